"""Plots with a row for each figure, so that no labels collide."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from riskbounds._support.plots import style
from riskbounds._support.plots.ends import are_wide, drawn_ends
from riskbounds._support.types import Floats, Names

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_DRIVERS = 40
# Their common bar is left out if it is this many times the longest, which it would dwarf.
_LONGEST_OTHERS = 2
# An uplift below this share of the standalone figure is written as 0.
_ROUND_OFF = 1e-9


def spread(
    ax: Axes | None,
    best: tuple[float, float, float],
    worst: tuple[float, float, float],
    marks: Mapping[str, float],
    measure: str,
    names: Names,
    *,
    free: tuple[float | Floats, float | Floats] | None = None,
    given: str = "",
) -> Axes:
    """`best` and `worst` are (lower, value, upper); `free` is the range of the marginals alone.

    A wide interval is marked and labelled at its proven end.
    """
    if not all(map(math.isfinite, (best[1], worst[1]))):
        raise ValueError(f"The range of {measure} is infinite, so it cannot be drawn.")
    least, greatest = map(float, drawn_ends(best, worst))
    middle = sorted(marks.items(), key=lambda mark: (math.isnan(mark[1]), mark[1]))
    rows = [
        ("best", least, style.BEST),
        *((label, value, style.OTHERS[0]) for label, value in middle),
        ("worst", greatest, style.WORST),
    ]
    ends = [0, len(rows) - 1]
    if free is not None:
        rows.insert(0, (f"best, {style.FREE_LABEL}", float(free[0]), style.FREE))
        rows.append((f"worst, {style.FREE_LABEL}", float(free[1]), style.FREE))
        ends = [1, len(rows) - 2]
    ax = style.axes(ax, (6.4, 1.3 + 0.4 * len(rows)))
    if free is not None and all(map(math.isfinite, free)):
        ax.axvspan(*map(float, free), color=style.FREE_FILL)
    # An infinite end is drawn as far as any figure goes, and written at the edge.
    figures = [x for x in (*best, *worst, *(value for _, value, _ in rows)) if math.isfinite(x)]
    edges = min(figures), max(figures)
    ax.axvspan(*np.clip([least, greatest], *edges), color=style.FILL)
    wide = dict(zip(ends, are_wide(best, worst), strict=True))
    for row, (_, value, colour) in enumerate(rows):
        if not math.isfinite(value):
            _write_at_edge(ax, value, row)
            continue
        ax.plot([value], [row], "o", color=colour)
        if not wide.get(row):
            _write(ax, style.number(value), value, row)
        elif row == ends[0]:  # its interval lies to the right
            _write(ax, f"≥ {style.number(value)}", value, row, leftwards=True)
        else:
            _write(ax, f"≤ {style.number(value)}", value, row)
    lower, _, upper = np.clip([best, worst], *edges).T
    ax.hlines(ends, lower, upper, colors=[style.BEST, style.WORST])
    ax.set_yticks(range(len(rows)), [style.short(label, 26, 3) for label, _, _ in rows])
    ax.margins(x=0.26 if any(wide.values()) else 0.18)
    title = style.sum_of(names, given)
    ax.set(ylim=(len(rows) - 0.5, -0.5), xlabel=style.text(measure), title=title)
    _finish(ax)
    return ax


def drivers(
    ax: Axes | None, names: Names, standalone: ArrayLike, uplift: ArrayLike, label: str
) -> Axes:
    """Each risk's standalone figure and its uplift, the largest uplift in size first.

    Beyond 40 risks, those with the least uplift share the last row, or a line of text.
    """
    parts = np.array([standalone, uplift], np.float64)
    if not np.isfinite(parts).all():
        raise ValueError(f"Some parts of the {label} are infinite, so they cannot be drawn.")
    order = np.lexsort((-parts[0], -np.abs(parts[1])))
    parts, labels = parts[:, order], [style.short(names[k], 34) for k in order]
    if len(labels) > _MOST_DRIVERS:
        kept = _MOST_DRIVERS - 1
        labels[kept:] = [f"{len(labels) - kept:,} other risks"]
        parts, others = parts[:, :kept], parts[:, kept:].sum(axis=1)
        if np.abs(others).sum() > _LONGEST_OTHERS * np.abs(parts).sum(axis=0).max():
            alone, added = (style.number(each, 3) for each in others)
            label += f"\nNot drawn: {labels.pop()}, with {alone} standalone and {added} of uplift"
        else:
            parts = np.column_stack([parts, others])
    (alone, added), rows = parts, np.arange(len(labels))
    ax = style.axes(ax, (7.2, 1.7 + 0.24 * len(rows)))
    ax.barh(rows, alone, 0.8, color=style.FILL, edgecolor=style.BEST, lw=0.5, label="standalone")
    # Thinner, so that a negative uplift does not hide the bar that it lies on.
    colour = style.WORST if added.sum() >= 0 else style.BEST
    ax.barh(rows, added, 0.5, left=alone, color=colour, label="uplift")
    for row, (start, size) in enumerate(parts.T.tolist()):
        size = 0 if abs(size) < _ROUND_OFF * abs(start) else size
        _write(ax, "+" * (size > 0) + style.number(size, 3), max(start, start + size, 0), row)
    ax.set_yticks(rows, labels)
    ax.use_sticky_edges = False
    ax.margins(x=0.16)
    ax.set_xlim(left=min(0, alone.min(), (alone + added).min()))
    ax.set(ylim=(len(rows) - 0.4, -0.6), xlabel=style.text(label))
    ax.legend(frameon=False, ncols=2, loc="lower left", bbox_to_anchor=(0, 1), borderaxespad=0)
    _finish(ax)
    return ax


def _write(ax: Axes, words: str, x: float, row: float, leftwards: bool = False) -> None:
    offset, align = (-7, "right") if leftwards else (7, "left")
    ax.annotate(words, (x, row), (offset, 0), textcoords="offset points", ha=align, va="center")


def _write_at_edge(ax: Axes, value: float, row: float) -> None:
    x, align = (0, "left") if value < 0 else (1, "right")
    ax.text(x, row, style.number(value), transform=ax.get_yaxis_transform(), ha=align, va="center")


def _finish(ax: Axes) -> None:
    ax.locator_params(axis="x", nbins=5)
    style.readable(ax.xaxis)
