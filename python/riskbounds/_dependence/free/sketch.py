"""A piecewise-quadratic likeness of a window, for the searches in C++. It proves nothing.

Each law's quantile function is read once, on cells that thin out towards the tail. A law of few
atoms is copied exactly; `cpp/search/atom_sketch.cpp` does all laws of atoms.
"""

import math
from functools import lru_cache
from typing import TypeAlias

import numpy as np

from riskbounds import _core
from riskbounds._marginals.atomic import AtomReader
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
# Integrals from an end average single atoms out. Their sketch copies this many jumps at the default
# rtol, and overlooks bends that are so many times greater.
_JUMPS_FOR_MEANS, _ROUGHER_FOR_MEANS = 512, 30

# What a cell takes here and in the core, twice over: the rest of the search needs memory too.
_BYTES_PER_CELL = 200
# Elsewhere, cells are split at a jump or a kink: where the function bends by this share of its fall
# over the cell, and by this share of rtol times its fall over the window.
_BEND, _NEGLIGIBLE_BEND = 0.12, 0.1
# No cell is split that is narrower than this share of rtol times its depth.
_NARROWEST = 0.01
_SPLIT, _SPLIT_ROUNDS = 8, 6
# The searches end with readings this many cells apart, at the default rtol.
_FINEST_STRIDE = 1 / 8
_USUAL_CELLS = 256
_GREATEST_VALUE = 1e300


def sketch(
    window: Window, rtol: float, memory_limit: float, least_depth: float | None = None
) -> _core.Sketches:
    """`least_depth` is for integrals from the top: it takes the sketch further into the tail,
    extrapolated or not."""
    portfolio, for_means = window.portfolio, least_depth is not None
    reach = window.reach if least_depth is None else np.zeros(len(portfolio.laws))
    if least_depth is None:
        least_depth = max(_LEAST_SHARE * window.mass, 4 * window.slack)
    grid = _grid(window.mass, window.rest, rtol, least_depth)
    most = min(_MOST_JUMPS, max(memory_limit / _BYTES_PER_CELL / len(portfolio.laws), len(grid)))
    sketches = _core.Sketches(portfolio.sources)
    for rows, stack in portfolio.stacks(_USUAL_CELLS):
        if isinstance(stack, AtomReader):
            sketches.add_atoms(
                stack.sorted_for(window.points(np.array([0.0, window.mass]))),
                window.rest,
                window.mass,
                grid[1:],
                int(
                    min(most, _JUMPS_FOR_MEANS * tuning.DEFAULT_RTOL / rtol) if for_means else most
                ),
                int(most),
                _BEND,
                _negligible_bend(
                    rtol * (_ROUGHER_FOR_MEANS if for_means else 1), len(portfolio.laws)
                ),
                _NARROWEST * rtol,
            )
        else:
            member = portfolio.laws[rows.start if isinstance(rows, slice) else rows]
            edges = np.append(first := np.max(reach[rows]), grid[grid > first])
            sketches.add_tables(*_refined(window, stack, member, edges, rtol, most))
    return sketches


def finest_stride(rtol: float) -> float:
    return _FINEST_STRIDE * math.sqrt(min(rtol / tuning.DEFAULT_RTOL, 1.0))


@lru_cache(maxsize=8)
def _grid(mass: float, rest: float, rtol: float, least_depth: float) -> Floats:
    """Depths from 0 to the window's mass, in even steps of their logit."""
    step = _STEP * min(max(rtol, 1e-9) / tuning.DEFAULT_RTOL, 1.0) ** 0.25
    coarse = _COARSENING * step
    deepest = math.log(mass / rest) if rest else tuning.TAIL_LOGIT
    fine_from = min(deepest, 0.0) - FINE_LOGITS
    fine_until = deepest if rest else FINE_LOGITS
    logits = np.concatenate(
        [
            np.arange(math.log(least_depth), fine_from - step, coarse),
            np.arange(fine_from, fine_until - step / 2, step),
            np.arange(fine_until, deepest, coarse),
        ]
    )
    depths = logistic.expit(logits)
    edges = np.concatenate([[0, mass], depths[depths >= least_depth]])
    grid: Floats = np.unique(edges, return_counts=True)[0]  # without counts, it imports numpy.ma
    grid.flags.writeable = False
    return grid


def _refined(
    window: Window, stack: Law, member: Law, edges: Floats, rtol: float, most: float
) -> Tables:
    """A stack's members have the same jumps. Those are edges, if they are few."""
    if member.jumps is not None:
        depths = member.jumps.above
        depths = depths[(depths > edges[1]) & (depths < window.mass)]
        edges = np.unique(np.append(edges, depths)) if len(depths) <= most else edges
    tables = _read(stack, edges)
    if member.shape.complete:  # a known family has no surprises
        return tables
    for _ in range(_SPLIT_ROUNDS):
        finer = _split_at_bends(tables, rtol)
        if not len(tables[0]) < len(finer) <= most:
            break
        tables = _read(stack, finer)
    return tables


def _read(stack: Law, edges: Floats) -> Tables:
    span = Span(1 - edges[1:], np.diff(edges), edges[:-1])
    middles = np.atleast_2d(stack.floor(span.inside(0.5)))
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


def _negligible_bend(rtol: float, laws: int) -> float:
    """The errors of many laws mostly cancel in their sum."""
    return _NEGLIGIBLE_BEND * rtol * math.sqrt(laws)


def _split_at_bends(tables: Tables, rtol: float) -> Floats:
    """More edges, within each cell in whose middle some law is far from the chord."""
    edges, tops, middles, bottoms = tables
    widths, bend = np.diff(edges), np.abs(middles - (tops + bottoms) / 2)
    # What matters is set by the fall over most of the window.
    near_top, near_bottom = np.searchsorted(edges[1:-1], edges[-1] * np.array([0.01, 0.99]))
    scale = np.abs(tops[:, [near_top]] - bottoms[:, [near_bottom]])
    negligible = _negligible_bend(rtol, len(tops)) * scale
    bent = bend > np.maximum(_BEND * (tops - bottoms), negligible)
    (split,) = np.nonzero(bent.any(axis=0) & (widths > _NARROWEST * rtol * edges[1:]))
    shares = np.arange(1, _SPLIT) / _SPLIT
    return np.unique(np.append(edges, edges[split, None] + widths[split, None] * shares))
