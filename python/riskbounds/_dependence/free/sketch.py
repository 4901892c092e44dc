"""A piecewise-quadratic likeness of a window, for the searches in C++. It proves nothing.

Each law's quantile function is read once, on cells that thin out towards the tail. Where the
edges include all its jumps, a law of atoms is copied exactly.
"""

import math
from typing import TypeAlias

import numpy as np

from riskbounds import _core
from riskbounds._marginals.atomic import Atomic
from riskbounds._marginals.law import Law
from riskbounds._marginals.levels import Span
from riskbounds._search import tuning
from riskbounds._support import logistic
from riskbounds._support.types import Floats
from riskbounds._verify.window import Window

# Shared edges, and for each of some laws a row each of the cells' tops, middles and bottoms.
Tables: TypeAlias = tuple[Floats, Floats, Floats, Floats]

# The step between edges in the logit, at the default rtol. It falls as rtol ** (1/4). The edges are
# that close for so many logits into a tail, and further out so many times wider.
_STEP, FINE_LOGITS, _COARSENING = 0.125, 12.0, 4
# The least depth that is sketched, as a share of the window.
_LEAST_SHARE = 1e-12
# A law with no more jumps than this in the window has them all as edges.
_MOST_JUMPS = 4096
# What a cell takes here and in the core, twice over: the rest of the search needs memory too.
_BYTES_PER_CELL = 200
# Elsewhere, cells are split at a jump or a kink: where the function bends by this share of its fall
# over the cell, and by this share of rtol times its fall over the window.
_BEND, _NEGLIGIBLE_BEND = 0.12, 0.1
_SPLIT, _SPLIT_ROUNDS = 8, 6
# The searches end with readings this many cells apart, at the default rtol.
_FINEST_STRIDE = 1 / 8
_USUAL_CELLS = 256
_GREATEST_VALUE = 1e300
_SLIVER = 1e-9


def sketch(
    window: Window, rtol: float, memory_limit: float, least_depth: float | None = None
) -> _core.Sketches:
    """`least_depth` takes the sketch further into the tail, extrapolated or not."""
    portfolio = window.portfolio
    reach = window.reach if least_depth is None else np.zeros(len(portfolio.laws))
    if least_depth is None:
        least_depth = max(_LEAST_SHARE * window.mass, 4 * window.slack)
    grid = _grid(window, rtol, least_depth)
    most = min(_MOST_JUMPS, max(memory_limit / _BYTES_PER_CELL / len(portfolio.laws), len(grid)))
    tables: list[Tables] = []
    for rows, stack in portfolio.stacks(_USUAL_CELLS):
        members = portfolio.laws[rows] if isinstance(rows, slice) else [stack]
        if isinstance(stack, Atomic) and not stack.equal_atoms:
            tables += [_of_atoms(window, law, grid, rtol, most) for law in members]  # type: ignore[arg-type]
        else:
            depths = grid[grid > np.max(reach[rows])]
            tables.append(
                _of_stack(
                    window, stack, members[0], np.append(np.max(reach[rows]), depths), rtol, most
                )
            )
    return _core.Sketches(tables, portfolio.sources)


def finest_stride(rtol: float) -> float:
    return _FINEST_STRIDE * math.sqrt(min(rtol / tuning.DEFAULT_RTOL, 1.0))


def _grid(window: Window, rtol: float, least_depth: float) -> Floats:
    """Depths from 0 to the window's mass, in even steps of their logit."""
    step = _STEP * min(max(rtol, 1e-9) / tuning.DEFAULT_RTOL, 1.0) ** 0.25
    coarse = _COARSENING * step
    deepest = math.log(window.mass / window.rest) if window.rest else tuning.TAIL_LOGIT
    fine_from = min(deepest, 0.0) - FINE_LOGITS
    fine_until = deepest if window.rest else FINE_LOGITS
    logits = np.concatenate(
        [
            np.arange(math.log(least_depth), fine_from - step, coarse),
            np.arange(fine_from, fine_until - step / 2, step),
            np.arange(fine_until, deepest, coarse),
        ]
    )
    depths = logistic.expit(logits)
    edges = np.concatenate([[0, window.mass], depths[depths >= least_depth]])
    return np.unique(edges, return_counts=True)[0]  # without counts, it imports numpy.ma


def _of_atoms(window: Window, law: Atomic, grid: Floats, rtol: float, most: float) -> Tables:
    depths = grid[:0] if window.rest else law.jumps.above
    if depths.size == 1 and grid[1] <= depths[0] < 1:  # as loans are
        steps = np.array([law.support[::-1]])
        return np.array([0.0, depths[0], 1.0]), steps, steps, steps
    values, depths = law.atoms(window.points(window.mass))
    # The atoms shallower than the grid count as one.
    first = min(int(np.searchsorted(depths, grid[1])), len(depths) - 1)
    if len(depths) - first > most:
        return _refined(window, law, law, grid, rtol, most)
    edges, kept = np.unique(depths[first:], return_index=True)
    steps = values[None, first + kept]
    return np.append(0.0, edges), steps, steps, steps


def _of_stack(
    window: Window, stack: Law, member: Law, edges: Floats, rtol: float, most: float
) -> Tables:
    """A stack's members have the same jumps."""
    own = _jumps_within(window, member, edges, most)
    if own is not None and isinstance(member, Atomic):
        # The cell beyond the mass holds the left quantile, when the level is on a jump.
        beyond = window.mass + min(_SLIVER * window.mass, window.rest)
        tables = _read(window, stack, np.append(own, beyond), flat=bool(member.equal_atoms))
        return _without_ties(tables) if member.equal_atoms and not window.rest else tables
    if own is not None:
        edges = np.unique(np.append(edges, own))
    return _refined(window, stack, member, edges, rtol, most)


def _without_ties(tables: Tables) -> Tables:
    """Flat cells, joined wherever no law steps."""
    edges, values = tables[:2]
    firsts = np.flatnonzero(np.append(True, (values[:, 1:] != values[:, :-1]).any(axis=0)))
    steps = values.take(firsts, axis=1)
    return np.append(edges[firsts], edges[-1]), steps, steps, steps


def _refined(
    window: Window, stack: Law, member: Law, edges: Floats, rtol: float, most: float
) -> Tables:
    size = member.equal_atoms
    tables = _read(window, stack, _on_atoms(edges, size, window))
    if member.shape.complete and not isinstance(member, Atomic):  # a known family has no surprises
        return tables
    for _ in range(_SPLIT_ROUNDS):
        finer = _on_atoms(_split_at_bends(tables, rtol), size, window)
        if not len(tables[0]) < len(finer) <= most:
            break
        tables = _read(window, stack, finer)
    return tables


def _jumps_within(window: Window, law: Law, edges: Floats, most: float) -> Floats | None:
    """The first edge and the jumps beyond it, as depths; None if there are none or too many."""
    if size := law.equal_atoms:
        count = math.floor(window.mass * size * (1 + 1e-12))
        return np.arange(min(count + 1, size)) / size if count <= most else None
    if law.jumps is None:
        return None
    depths = law.jumps.above[::-1]
    depths = depths[(depths > edges[1]) & (depths < window.mass)]
    return np.unique(np.append(edges[0], depths)) if len(depths) <= most else None


def _on_atoms(edges: Floats, size: int | None, window: Window) -> Floats:
    """The edges, moved to the jumps of a sample of this size."""
    if size is None:
        return edges
    inner = np.unique(np.round(edges * size)) / size
    return np.append(inner[inner < window.mass * (1 - 1e-12)], window.mass)


def _read(window: Window, stack: Law, edges: Floats, flat: bool = False) -> Tables:
    """`flat` says that each cell is one atom."""
    span = Span(1 - edges[1:], np.diff(edges), edges[:-1])
    tops = middles = bottoms = np.atleast_2d(stack.floor(span.inside(0.5)))
    if not flat:
        bottoms, tops = map(np.atleast_2d, stack.cell_ends(span))
    # Cells with an infinite end are left out. They can only be at the ends.
    (finite,) = np.nonzero((np.abs(tops) + np.abs(bottoms) < _GREATEST_VALUE).all(axis=0))
    if len(finite) == 0:
        raise ValueError("The quantiles at this level overflow. Rescale the losses.")
    first, last = finite[0], finite[-1] + 1
    return (
        edges[first : last + 1],
        tops[:, first:last],
        middles[:, first:last],
        bottoms[:, first:last],
    )


def _split_at_bends(tables: Tables, rtol: float) -> Floats:
    """More edges, within each cell in whose middle some law is far from the chord."""
    edges, tops, middles, bottoms = tables
    widths, bend = np.diff(edges), np.abs(middles - (tops + bottoms) / 2)
    # What matters is set by the fall over most of the window.
    near_top, near_bottom = np.searchsorted(edges[1:-1], edges[-1] * np.array([0.01, 0.99]))
    scale = np.abs(tops[:, [near_top]] - bottoms[:, [near_bottom]])
    # The errors of many laws mostly cancel in their sum.
    negligible = _NEGLIGIBLE_BEND * rtol * scale * math.sqrt(len(tops))
    bent = bend > np.maximum(_BEND * (tops - bottoms), negligible)
    (split,) = np.nonzero(bent.any(axis=0) & (widths > rtol * edges[1:] / 100))
    shares = np.arange(1, _SPLIT) / _SPLIT
    return np.unique(np.append(edges, edges[split, None] + widths[split, None] * shares))
