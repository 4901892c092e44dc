"""A sum of independent variables, bounded in the increasing convex order.

Theorem (Shaked and Shanthikumar, "Stochastic Orders", Theorems 3.A.12 and 4.A.8). If each of some
independent variables is replaced by an independent one that is greater in convex order, or in
increasing convex order, so is their sum. Every `ConvexMeasure` that rises with the losses follows.
`Variance` does not rise with them, and must not come here: independent variances simply add.

The sum of two discrete laws has an outcome for each pair of theirs. To keep those few, runs of
neighbouring outcomes are replaced by their mean, which lowers the law, or by the two-point law on
their ends, which raises it (see `two_point`). Any runs give a valid end.

Error: each law's own errors are first added to its values, on the safe side. After that, masses are
only multiplied and added, so that even the remotest keep their digits; there is no FFT. Each of the
k - 1 sums is allowed ROUNDING of the size of the values. Masses below 1e-300 are left out, which is
beyond REMOTEST_LOGIT, from where `two_point.ceiling` allows for a tail.
"""

from collections.abc import Callable, Hashable, Sequence
from typing import NamedTuple, TypeVar

import numpy as np

from riskbounds._marginals.levels import Points
from riskbounds._measures.base import ConvexMeasure, mass_above
from riskbounds._support.allowances import REMOTEST_LOGIT_FOR_MEANS, ROUNDING
from riskbounds._support.sums import cumulative
from riskbounds._support.types import Floats
from riskbounds._verify import two_point
from riskbounds._verify.certificate import Argument, End
from riskbounds._verify.floors import Floors
from riskbounds._verify.two_point import Outcomes
from riskbounds._verify.window import Window

Term = TypeVar("Term")

SOURCE = (
    'The convex order survives independent sums: Shaked and Shanthikumar, "Stochastic Orders", '
    "Theorem 3.A.12"
)
_LEAST_MASS = 1e-300
# Stands for the mean of gains that have none. Only ES is asked about those, and never reads it.
_ENDLESS_GAIN = -1e200
# The size of a law is that of its quantiles with this mass beyond them.
_SIZE_MASS = 1e-3


class Finite(NamedTuple):
    """A discrete law, with ascending values."""

    values: Floats
    masses: Floats

    @classmethod
    def of(cls, values: Floats, masses: Floats) -> "Finite":
        held = masses > _LEAST_MASS
        ordered = Floors.of(np.maximum(values[held], _ENDLESS_GAIN), masses[held])
        return cls(ordered.values, ordered.masses)

    @classmethod
    def beside(cls, outcomes: Outcomes, side: int) -> "Finite":
        """The outcomes, moved down (-1) or up (+1) by their errors."""
        errors = np.where(np.isfinite(outcomes.values), outcomes.errors, 0.0)
        return cls.of((outcomes.values + side * errors).ravel(), outcomes.weights.ravel())

    def quantile(self, levels: Points) -> Floats:
        from_below = np.searchsorted(np.cumsum(self.masses)[:-1], levels.below)
        from_above = np.searchsorted(-mass_above(self.masses)[:-1], -levels.above)
        return np.asarray(self.values[np.where(levels.above < 0.5, from_above, from_below)])


def in_pairs(terms: Sequence[Term], add: Callable[[Term, Term], Term]) -> Term:
    """The sum of the terms, as a balanced tree. A pair that recurs is added once."""
    while len(terms) > 1:
        pairs = list(zip(terms[::2], terms[1::2], strict=False))
        distinct = {(id(first), id(second)): (first, second) for first, second in pairs}
        sums = {key: add(*pair) for key, pair in distinct.items()}
        terms = [sums[id(first), id(second)] for first, second in pairs] + [
            *terms[2 * len(pairs) :]
        ]
    return terms[0]


def thinned(law: Finite, logits: Floats, side: int) -> Finite:
    """A law below (-1) or above (+1) this one, with runs that end near the proposed logits."""
    values, masses = law
    if len(values) <= len(logits):
        return law
    between = np.log(np.cumsum(masses)[:-1]) - np.log(np.cumsum(masses[::-1])[::-1][1:])
    # The nearest cut, so that a heavy atom gets one on each side.
    nearest = np.searchsorted((between[1:] + between[:-1]) / 2, logits)
    firsts = np.unique(np.append(0, nearest + 1))
    counts = np.diff(firsts, append=len(values))
    mass = np.add.reduceat(masses, firsts)
    if side < 0:
        return Finite.of(np.add.reduceat(values * masses, firsts) / mass, mass)
    # A run goes to its own first value and to the next run's.
    nodes = np.append(values[firsts], values[-1])
    low, high = np.repeat(nodes[:-1], counts), np.repeat(nodes[1:], counts)
    width = np.where(high > low, high - low, 1.0)
    up = np.add.reduceat(masses * ((values - low) / width), firsts)
    down = np.add.reduceat(masses * np.where(high > low, (high - values) / width, 1.0), firsts)
    return Finite.of(nodes, np.append(down, 0.0) + np.append(0.0, up))


def added(first: Finite, second: Finite, logits: Floats, side: int) -> Finite:
    values = np.add.outer(first.values, second.values).ravel()
    masses = np.multiply.outer(first.masses, second.masses).ravel()
    return thinned(Finite.of(values, masses), logits, side)


def total(laws: Sequence[Finite], logits: Floats, side: int) -> Outcomes:
    """A law below (-1) or above (+1) the sum of independent variables with these laws."""
    distinct = {id(law): law for law in laws}
    thin = {key: thinned(law, logits, side) for key, law in distinct.items()}
    values, masses = in_pairs(
        [thin[id(law)] for law in laws], lambda first, second: added(first, second, logits, side)
    )
    ends = Points.at([_SIZE_MASS, 1 - _SIZE_MASS])
    sizes = {key: np.abs(law.quantile(ends)).max() for key, law in thin.items()}
    size = sum(sizes[id(law)] for law in laws)
    return Outcomes(values, masses / masses.sum(), len(laws) * ROUNDING * (np.abs(values) + size))


def measured(measure: ConvexMeasure, outcomes: Outcomes, side: int) -> tuple[float, bool]:
    """The end that a `total` gives, and whether it took an extrapolation."""
    if side > 0:
        return two_point.ceiling(measure, outcomes)
    return measure._bound(outcomes.values, outcomes.weights, outcomes.errors, -1), False


def _table(labels: Sequence[Hashable], laws: Sequence[Finite], sign: int) -> dict[str, object]:
    return {
        "group": [label for label, law in zip(labels, laws, strict=True) for _ in law.values],
        "loss": sign * np.concatenate([law.values for law in laws]),
        "probability": np.concatenate([law.masses for law in laws]),
    }


def bound(
    measure: ConvexMeasure,
    labels: Sequence[Hashable],
    laws: Sequence[Finite],
    logits: Floats,
    sign: int,
) -> End:
    """The outer end, from laws above (+1) or below (-1) every sum that each group can have."""
    value, guessed = measured(measure, total(laws, logits, sign), sign)
    relation, side = ("less", "at most") if sign > 0 else ("more", "at least")

    def argument() -> Argument:
        statement = (
            f"Whatever the dependence within a group, its sum is {relation} risky, in convex "
            "order, than the law that the table gives it. That order survives independent sums. "
            f"So the {measure._label} is {side} that of the sum of independent variables with "
            "these laws."
        )
        return Argument("independent", statement, SOURCE, _table(labels, laws, +1))

    return End(value, value, argument, guessed)


_ABOVE = (
    "Whatever the dependence within a group, its sum is less risky, in convex order, than the law "
    "that the table gives it, which is that of its risks moving together. That order survives "
    "independent sums. Let T be the sum of independent variables with these laws. "
)


def var_bound(
    window: Window, labels: Sequence[Hashable], laws: Sequence[Finite], logits: Floats
) -> End:
    """A quantile is at most the mean beyond it. `laws` are above the groups' signed sums."""
    outcomes = total(laws, logits, +1)
    within = np.clip(window.mass - mass_above(outcomes.weights), 0.0, outcomes.weights)
    mean = float(np.sum((within * (outcomes.values + outcomes.errors))[within > 0]) / within.sum())
    if window.portfolio.integral:  # a sum of whole numbers has a whole VaR
        mean = float(np.floor(mean))
    side, part = ("at most", "top") if window.sign > 0 else ("at least", "bottom")
    statement = _ABOVE + f"The VaR is {side} the mean of T over its {part} {window.mass:.12g}"
    statement += ", rounded inwards to a whole number." if window.portfolio.integral else "."
    value = window.sign * mean + 0.0
    return End(
        value,
        value,
        lambda: Argument("independent", statement, SOURCE, _table(labels, laws, window.sign)),
    )


def probability_bound(
    goal: float, sign: int, labels: Sequence[Hashable], laws: Sequence[Finite], logits: Floats
) -> End:
    """Markov's inequality: P(S >= goal) <= E max(S - r, 0) / (goal - r), for every r below it."""
    outcomes = total(laws, logits, +1)
    values = np.maximum.accumulate(outcomes.values + outcomes.errors)
    layers = np.diff(values) * mass_above(outcomes.weights)[:-1]
    premiums = np.append(cumulative(layers[::-1])[::-1], 0.0)
    ratios = np.where(values < goal, premiums / (goal - values), np.inf)
    at = int(np.argmin(ratios))
    # A group's outermost cells may have no end, and its law only their mean. They count in full.
    endless = 2 * len(laws) * float(np.exp(-REMOTEST_LOGIT_FOR_MEANS))
    mass = min(float(ratios[at]) * (1 + ROUNDING) + endless, 1.0)
    r, t = sign * float(values[at]), sign * goal
    statement = _ABOVE + (
        f"With r = {r!r} and t = {t!r}, the probability is "
        + (
            "at most E max(T - r, 0) / (t - r)"
            if sign > 0
            else "at least 1 - E max(r - T, 0) / (r - t)"
        )
        + ", by Markov's inequality."
    )
    value = mass if sign > 0 else 1 - mass
    return End(
        value, value, lambda: Argument("independent", statement, SOURCE, _table(labels, laws, sign))
    )
