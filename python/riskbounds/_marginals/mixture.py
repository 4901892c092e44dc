"""One risk's law over several states of the world."""

from collections.abc import Sequence

import numpy as np

from riskbounds._marginals.atomic import Atomic
from riskbounds._marginals.discrete import Discrete
from riskbounds._marginals.law import Law, Tail
from riskbounds._marginals.levels import Points, Span
from riskbounds._marginals.piecewise import LINEAR, Piecewise
from riskbounds._support.types import Floats

# Each law is read at these logits: 1/200 apart in the middle, and 1/20 apart at the ends.
_LOGITS = 3 * np.sinh(np.linspace(-3, 3, 3601))
# A power tail holds much of its moments further out, where it is read at these.
_REMOTE_LOGITS = np.arange(30.25, 300, 0.125)
# The table gives way to a power law at this logit.
_CUT_LOGIT = 30.0
# Gains are read until exp(-this) of their variance, or else of their mean, lies further out.
_LOST_MOMENT = 10.0
_MOST_LOSSES = 2**14
_LEAST_MASS = np.finfo(np.float64).smallest_normal


class Tabulated(Piecewise):
    """A mixture that is uniform between many losses. It is close to the true one, but no bound."""

    approximate = True

    def __init__(
        self, edges: Points, losses: Floats, laws: Sequence[Law], last_shape: float = LINEAR
    ) -> None:
        (pieces,) = np.nonzero(Span.between(edges).width > 0)  # the others are gaps
        below, above = (
            np.append(0.0, edges.below[pieces + 1]),
            np.append(1.0, edges.above[pieces + 1]),
        )
        below[-1], above[-1] = 1.0, 0.0
        shapes = np.append(np.full(len(pieces) - 1, LINEAR), last_shape)
        super().__init__(Points(below, above), losses[pieces], losses[pieces + 1], shapes)
        self._laws = laws

    @property
    def tails(self) -> tuple[Tail, Tail]:
        return _heaviest_tails(self._laws)

    def _size(self, mean: Floats, low: Floats, high: Floats) -> Floats:
        """A power tail's last losses are vast, but their masses have last bits of their own."""
        return np.abs(mean) + np.minimum(np.abs(low), np.abs(high))


def _heaviest_tails(laws: Sequence[Law]) -> tuple[Tail, Tail]:
    left, right = (
        max((law.tails[side] for law in laws), key=lambda t: (t.power, t.scale)) for side in (0, 1)
    )
    return left, right


def of(laws: Sequence[Law], weights: Floats) -> Law:
    if all(law.identity == laws[0].identity for law in laws):
        return laws[0]
    atomic = [law for law in laws if isinstance(law, Atomic)]
    mixture = _tabulated(laws, weights) if len(atomic) < len(laws) else _of_atoms(atomic, weights)
    mixture.stand_in_below = max(law.stand_in_below for law in laws)
    return mixture


def _of_atoms(laws: Sequence[Atomic], weights: Floats) -> Discrete:
    """Atoms whose weighted masses are too small for a double are kept by their logarithms."""
    own_values, own_masses = zip(*map(_atoms, laws), strict=True)
    values, masses = np.concatenate(own_values), np.concatenate(own_masses)
    shares = np.repeat(weights, [len(each) for each in own_masses])
    lost = (shares * masses < _LEAST_MASS) & (masses > 0)
    remote = [(values[lost], np.log(shares[lost]) + np.log(masses[lost]))]
    for law, weight in zip(laws, weights, strict=True):
        if isinstance(law, Discrete) and law.remote is not None:
            remote.append((law.remote[0], law.remote[1] + np.log(weight)))
    mixture = Discrete.of_sample(values[~lost], (shares * masses)[~lost])
    mixture.right_tail = _heaviest_tails(laws)[1]
    remote_values, logarithms = map(np.concatenate, zip(*remote, strict=True))
    if len(remote_values):
        mixture.remote = remote_values, logarithms
    return mixture


def _atoms(law: Atomic) -> tuple[Floats, Floats]:
    if isinstance(law, Discrete):
        return law.values, law.masses
    atoms = law.atoms(Points(0.0, 1.0))
    return atoms.values, atoms.masses


def _graph(law: Law) -> tuple[Floats, Floats, Floats]:
    """Ascending losses on the graph of the distribution function, and the mass on either side."""
    heavy = [
        0 < tail.power < 1 and not reach for tail, reach in zip(law.tails, law.reach, strict=True)
    ]
    # Vast gains blur every bound that reads them, so they go no further than a moment needs.
    gains, power = _REMOTE_LOGITS * heavy[0], law.tails[0].power
    gains = gains[gains * (1 - (2 if power < 0.5 else 1) * power) < _LOST_MOMENT]
    logits = np.concatenate([-gains, _LOGITS, _REMOTE_LOGITS * heavy[1]])
    edges = Points.merged([Points.from_logit(logits), *filter(None, [law.jumps])])
    losses = np.column_stack(law.cell_ends(Span.between(edges))).ravel()
    if heavy[1]:  # the mass beyond goes to its own mean, so that the mixture keeps that
        beyond = Span(edges.below[-1:], edges.above[-1:], 0.0)
        edges = Points(*(np.append(each, each[-1]) for each in (edges.below, edges.above)))
        losses = np.append(losses, [losses[-1], law.mean(beyond).value[0]])
    below, above = (np.repeat(mass, 2)[1:-1] for mass in (edges.below, edges.above))
    finite = np.isfinite(losses)
    return np.maximum.accumulate(losses[finite]), below[finite], above[finite]


def _tabulated(laws: Sequence[Law], weights: Floats) -> Law:
    graphs = [_graph(law) for law in laws]
    pooled = np.unique(np.concatenate([losses for losses, _, _ in graphs]))
    # An atom is a rise of the level at one loss. It needs that loss, and the double before it.
    atoms = np.concatenate([x[1:][(np.diff(x) == 0) & (np.diff(a) < 0)] for x, _, a in graphs])
    thinned = pooled[:: len(pooled) // _MOST_LOSSES + 1]
    losses = np.unique(np.concatenate([thinned, pooled[-1:], atoms, np.nextafter(atoms, -np.inf)]))
    below, above = np.zeros((2, len(losses)))
    for weight, (x, own_below, own_above) in zip(weights, graphs, strict=True):
        below += weight * np.interp(losses, x, own_below, 0.0, 1.0)
        above += weight * np.interp(losses, x, own_above, 1.0, 0.0)
    edges = Points(np.concatenate([[0], below, [1]]), np.concatenate([[1], above, [0]]))
    losses = np.concatenate([losses[:1], losses, losses[-1:]])
    return _with_power_tail(edges, losses, laws)


def _with_power_tail(edges: Points, losses: Floats, laws: Sequence[Law]) -> Tabulated:
    """Far out, one unbounded piece with the same mean takes the place of a power tail's table.

    A last cell that ends at a vast but finite loss would leave its moments all but unbounded.
    """
    whole, power = Tabulated(edges, losses, laws), _heaviest_tails(laws)[1].power
    cut = int(np.argmax(edges.logit > _CUT_LOGIT))
    if not (0 < power < 1 and losses[cut] > 0 and edges.above[cut] > 0):
        return whole
    beyond = Span(edges.below[[cut]], edges.above[[cut]], 0.0)
    shape = 1 - losses[cut] / float(whole.mean(beyond).value[0])
    if not 0 < shape < 1.01 * power:  # a state that is rarer still has greater losses
        return whole
    kept = np.append(np.arange(cut + 1), -1)
    return Tabulated(edges[kept], np.append(losses[: cut + 1], np.inf), laws, min(shape, power))
