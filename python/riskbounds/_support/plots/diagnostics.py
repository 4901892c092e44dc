"""Plots of what lies behind a figure: a search, a fit, a coupling."""

from __future__ import annotations

import itertools
import math
from collections.abc import Hashable, Mapping
from typing import TYPE_CHECKING

import numpy as np

from riskbounds._support import resources
from riskbounds._support.plots import style
from riskbounds._support.types import Floats

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis

# Levels crowd if so many times their even share is above this one.
_TAIL, _CROWDED = 0.95, 3
_MARKS = np.array([0.01, 0.1, 0.5, *(1 - 10.0 ** -np.arange(1, 9))])


def convergence(ax: Axes | None, runs: Mapping[str, tuple[Floats, int]]) -> Axes:
    """Each run's history of the objective, over its number of steps."""
    ax = style.axes(ax)
    colours = itertools.cycle((style.BEST, style.WORST, *style.OTHERS))
    for (label, (history, steps)), colour in zip(runs.items(), colours, strict=False):
        x = np.linspace(0, steps, len(history) + 1)[1:]
        ax.plot(x, history, color=colour, label=label, marker="o" if len(x) == 1 else "")
    ax.set(xlabel="steps", ylabel="objective")
    style.readable(ax.xaxis, ax.yaxis)
    ax.legend(frameon=False)
    return ax


def quantiles(ax: Axes | None, fitted: Floats, observed: Floats, name: Hashable = None) -> Axes:
    """The Q-Q plot of the tail of the risk `name`."""
    ax = style.axes(ax, (4.8, 4.4))
    ends = [min(fitted[0], observed[0]), max(fitted[-1], observed[-1])]
    ax.plot(ends, ends, color=style.OTHERS[0], linewidth=1)
    ax.plot(fitted, observed, ".", color=style.BEST)
    if ends[0] > 0 and ends[1] > 20 * ends[0]:
        ax.set(xscale="log", yscale="log")
        if ends[1] < 1000 * ends[0]:  # or there might be one tick alone
            ticker = resources.optional("matplotlib.ticker", "plot")
            for scale in (ax.xaxis, ax.yaxis):
                scale.set_major_locator(ticker.LogLocator(subs=(1, 3)))
    else:
        ax.locator_params(nbins=5)
    title = "Losses above the threshold"
    if name is not None:
        title = style.short(f"{name}: {title.lower()}", 40, 3)
    ax.set(xlabel="fitted quantile", ylabel="observed loss", title=title)
    style.readable(ax.xaxis, ax.yaxis)
    return ax


def pairs(ax: Axes | None, levels: Mapping[Hashable, Floats]) -> Axes:
    """One scatter of levels for each pair, in a triangle of panels inside `ax`."""
    names, side = list(levels), len(levels) - 1
    inches = max(6.4, 1.3 * side)
    ax = style.axes(ax, (inches, inches - 0.4))
    if side > 1:
        ax.set_axis_off()
    width = round(9.5 * inches / side)  # in characters
    for row in range(side):
        for column in range(row + 1):
            box = (column / side, 1 - (row + 0.88) / side, 0.88 / side, 0.88 / side)
            panel = ax.inset_axes(box) if side > 1 else ax
            across, up = names[column], names[row + 1]
            panel.plot(levels[across], levels[up], ".", color=style.BEST, ms=1.5)
            for scale, name in ((panel.xaxis, across), (panel.yaxis, up)):
                _level_axis(panel, scale, levels[name], 4 if side == 1 else 3)
            panel.tick_params(labelbottom=row == side - 1, labelleft=column == 0, labelsize=8)
            panel.tick_params(axis="x", labelrotation=45 if side > 2 else 0)
            panel.set_xlabel(style.short(across, width, 3) if row == side - 1 else "", size=9)
            panel.set_ylabel(style.short(up, width, 3) if column == 0 else "", size=9)
    ax.set_title("Levels of the risks on the outcomes that decide")
    return ax


def _level_axis(panel: Axes, scale: Axis, levels: Floats, ticks: int) -> None:
    """Levels that crowd at the top are spaced by their logit, or the tail would be a speck."""
    inner = levels[(levels > 0) & (levels < 1)]
    if len(inner) and np.mean(inner > _TAIL) > _CROWDED * (1 - _TAIL):
        axis = "x" if scale is panel.xaxis else "y"
        panel.set(**{f"{axis}scale": "logit"})
        marks = _MARKS[(inner.min() <= _MARKS) & (inner.max() >= _MARKS)]
        scale.set_ticks(marks[:: math.ceil(len(marks) / ticks) or 1])
        scale.set_ticks([], minor=True)
    else:
        scale.set_major_locator(
            resources.optional("matplotlib.ticker", "plot").MaxNLocator(ticks - 1)
        )
    scale.set_major_formatter(_percent)


def _percent(level: float, position: float) -> str:
    return f"{100 * level:.10g}%"
