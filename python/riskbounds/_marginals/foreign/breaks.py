"""The levels at which a law's atoms begin and end, and at which it skips a gap.

A table's panels crowd around such places, so its nodes suggest where to look. The distribution
function F then gives the levels exactly: an atom at x spans F(x-) to F(x), and a gap lies at the
value that F keeps across it. A break that is missed costs accuracy only, since the error estimate
of its panel covers it.
"""

import numpy as np

from riskbounds._marginals.foreign.source import Source
from riskbounds._marginals.foreign.tabulated import MARKS, End, Table
from riskbounds._marginals.levels import Points, Span
from riskbounds._support.types import Floats

# A smaller leap of F cannot be told from the rounding of 1 - F.
LEAST_ATOM = 1e-11
# A gap must be this wide, relative to the losses at its ends.
_LEAST_GAP = 1e-9
# Levels that are this close are one break.
_SAME_LEVEL = 1e-13
# F(x-) and F(x) are read this many doubles from x, since a loc or a scale rounds the argument.
_DOUBLES = 4


def find_breaks(source: Source, table: Table) -> Points | None:
    """All the breaks now known, ascending; None if the table has them already."""
    values = table.panels.values
    rises = np.diff(values, axis=1)
    found = [_atoms(source, np.unique(values[:, 1:][rises == 0])), _gaps(source, values, rises)]
    known = 0 if table.breaks is None else len(table.breaks.below)
    if table.breaks is not None:
        found.append(table.breaks)
    return _merged(found, table.panels.start[0], table.panels.end[-1], known)


def usual_breaks(source: Source, ends: tuple[End, End]) -> Points | None:
    """Those of atoms at no loss and at the ends, which spare a first table its search for them."""
    losses = np.unique([0.0, source.loc, ends[0].bound, ends[1].bound])
    atoms = _atoms(source, losses[np.isfinite(losses)])
    return _merged([atoms], -MARKS[ends[0].marks - 1], MARKS[ends[1].marks - 1], known=0)


def _merged(found: list[Points], start: float, end: float, known: int) -> Points | None:
    """The distinct levels between two logits, if there are more than `known`."""
    levels = Points(*(np.concatenate(side) for side in zip(*map(_sides, found), strict=True)))
    inside = (levels.logit > start) & (levels.logit < end)
    levels = levels[inside & (np.minimum(levels.below, levels.above) > LEAST_ATOM)]
    if len(levels.below) <= known:
        return None
    levels = levels[np.argsort(levels.logit)]
    levels = levels[np.append(True, Span.between(levels).width > _SAME_LEVEL)]
    return levels if len(levels.below) > known else None


def _sides(points: Points) -> tuple[Floats, Floats]:
    return points.below, points.above


def _levels(source: Source, losses: Floats) -> Points:
    """F at two rows of losses."""
    flat = losses.ravel()
    below = source.mass(flat, np.zeros(len(flat), bool))
    above, top = 1 - below, below > 0.5
    above[top] = source.mass(flat[top], top[top])
    below = np.where(top, 1 - above, below)
    return Points(below.reshape(losses.shape), above.reshape(losses.shape))


def _atoms(source: Source, repeated: Floats) -> Points:
    step = _DOUBLES * np.spacing(np.abs(repeated) + abs(source.loc)) + 1e-300
    levels = _levels(source, np.array([repeated - step, repeated + step]))
    atom = levels[0].mass_until(levels[1]) > LEAST_ATOM
    return Points(levels.below[:, atom].ravel(), levels.above[:, atom].ravel())


def _gaps(source: Source, values: Floats, rises: Floats) -> Points:
    """Where F is flat across the middle third of a panel's largest rise."""
    largest = np.arange(len(values)), rises.argmax(axis=1)
    start, rise = values[largest], rises[largest]
    wide = rise > _LEAST_GAP * np.abs(start) + 1e-290
    levels = _levels(source, start[wide] + np.outer([1 / 3, 2 / 3], rise[wide]))
    return levels[0][levels[0].mass_until(levels[1]) == 0]
