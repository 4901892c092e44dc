"""Plots of the range between the bounds, along levels, time or a parameter."""

from __future__ import annotations

import datetime
import itertools
import math
import numbers
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from riskbounds._support import resources
from riskbounds._support.plots import style
from riskbounds._support.types import Floats, Names

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Up to this many points each get a marker, which shows where the line was computed.
_FEW_POINTS = 12
_MOST_TICKS = 8
# A longer legend would cover the lines, so it stands beside them.
_MOST_ENTRIES_INSIDE = 4
_DASHES = ("--", ":", "-.")


def band(
    ax: Axes | None,
    index: Sequence[Any],
    best: Floats,
    worst: Floats,
    lines: Mapping[str, Floats],
    labels: tuple[str, str],
    names: Names,
    *,
    free: tuple[Floats, Floats] | None = None,
    attained: tuple[Floats | None, Floats | None] = (None, None),
    given: str = "",
) -> Axes:
    """`labels` name the index and the measure; `free` is the range of the marginals alone.

    `attained` has the inner ends of the best and the worst case, where those are wide.
    """
    ax = style.axes(ax)
    along, measure = labels
    x = _positions(index)
    # Levels may be given in any order, but windows follow the rows.
    order = np.arange(len(x)) if along == "end" else np.argsort(x, kind="stable")
    x = [x[k] for k in order]

    def draw(values: Floats, label: str, colour: str, dashes: str = "-") -> None:
        if not np.isnan(values).all():
            _line(ax, x, np.asarray(values)[order], style.short(label, 40, 2), colour, dashes)

    def draw_case(case: str, outer: Floats, inner: Floats | None, limit: str, colour: str) -> None:
        draw(outer, case if inner is None else f"{case}, {limit}", colour)
        if inner is not None:
            draw(inner, f"{case}, attained", colour, ":")

    if free is not None:
        ax.fill_between(x, *np.asarray(free)[:, order], color=style.FREE_FILL)
        draw(free[1], f"worst, {style.FREE_LABEL}", style.FREE)
    ax.fill_between(x, best[order], worst[order], color=style.FILL)
    draw_case("worst", worst, attained[1], "at most", style.WORST)
    looks = itertools.cycle(itertools.product(_DASHES, style.OTHERS))
    for (label, values), (dashes, colour) in zip(lines.items(), looks, strict=False):
        draw(values, label, colour, dashes)
    draw_case("best", best, attained[0], "at least", style.BEST)
    if free is not None:
        draw(free[0], f"best, {style.FREE_LABEL}", style.FREE)

    ax.set_xlabel("end of window" if along == "end" else style.text(along))
    ax.set(ylabel=style.text(measure), title=style.sum_of(names, given))
    style.readable(ax.yaxis)
    if along == "level" and 0 < x[0] <= x[-1] < 1:
        _return_periods(ax, x)
    elif _are_dates(x):
        _dates(ax, x[0])
    elif not _are_numbers(index):
        step = math.ceil(len(x) / 5)
        ax.set_xticks(x[::step], [style.short(entry, 14, 2) for entry in index[::step]])
    elif along != "end":  # where the windows end may be years, which take no comma
        style.readable(ax.xaxis)
    crowded = len(ax.lines) > _MOST_ENTRIES_INSIDE
    place: dict[str, Any] = {"loc": "upper left", "bbox_to_anchor": (1, 1)} if crowded else {}
    # Set afterwards, since Matplotlib would leave out a label that begins with an underscore.
    legend = ax.legend(ax.lines, [""] * len(ax.lines), frameon=False, **place)
    for entry, line in zip(legend.get_texts(), ax.lines, strict=True):
        entry.set_text(str(line.get_label()))
    return ax


def _are_numbers(index: Sequence[Any]) -> bool:
    return all(isinstance(entry, numbers.Real) for entry in index)


def _are_dates(index: Sequence[Any]) -> bool:
    return all(hasattr(entry, "year") and entry == entry for entry in index)  # NaT is not itself


def _positions(index: Sequence[Any]) -> list[Any]:
    """Numbers and dates stand for themselves; any other labels are counted off."""
    x = [entry.to_timestamp() if hasattr(entry, "to_timestamp") else entry for entry in index]
    return x if _are_numbers(x) or _are_dates(x) else list(range(len(x)))


def _line(ax: Axes, x: list[Any], y: Floats, label: str, colour: str, dashes: str) -> None:
    """A line, with a marker on each point that has no neighbour to be joined to."""
    finite = np.isfinite(y)
    joined = np.append(finite[1:], False) | np.append(False, finite[:-1])
    marked = finite & (~joined | (len(y) <= _FEW_POINTS))
    if np.isinf(y).any():
        label += " (infinite)" if np.isinf(y).all() else " (infinite in part)"
    marker = {"marker": "o", "markersize": 3, "markevery": marked.tolist()} if marked.any() else {}
    ax.plot(x, y, linestyle=dashes, color=colour, label=label, **marker)


def _dates(ax: Axes, first: Any) -> None:
    """Ticks in the dates' own time zone. Matplotlib takes dates without one to be in UTC."""
    dates = resources.optional("matplotlib.dates", "plot")
    zone = getattr(first, "tzinfo", None) or datetime.UTC
    locator = dates.AutoDateLocator(tz=zone)
    ax.xaxis.set_major_locator(locator)
    ax.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator, tz=zone))


def _return_periods(ax: Axes, levels: list[float]) -> None:
    """Space the levels by the logarithm of 1 / (1 - level). The data stay levels."""
    ax.set_xscale("function", functions=(_log_period, _level))
    first, last = 1 / (1 - levels[0]), 1 / (1 - levels[-1])
    periods: list[float] = []
    for leading in ((1, 2, 5), (1,)):
        rounded = (digit * 10.0**power for power in range(16) for digit in leading)
        periods = [period for period in rounded if 0.999 * first <= period <= 1.001 * last]
        if len(periods) <= _MOST_TICKS:
            break
    periods = [period for period in periods if period > 1]
    if len(periods) < 2:
        periods = sorted({first, last})
    periods = periods[:: math.ceil(len(periods) / _MOST_TICKS)]
    ticks = [1 - 1 / period for period in periods]
    texts = [
        f"{style.number(period)}\n{100 * tick:.10g}%"
        for period, tick in zip(periods, ticks, strict=True)
    ]
    ax.set_xticks(ticks, texts)
    margin = 0.04 * math.log(last / first) or 0.5
    ax.set_xlim(*_level(np.log([first, last]) + np.array([-margin, margin])))
    ax.set_xlabel("return period, and level")


def _log_period(levels: Any) -> Any:
    return -np.log(np.maximum(1 - levels, np.finfo(float).tiny))


def _level(log_periods: Any) -> Any:
    return -np.expm1(-log_periods)


def between_bounds(ax: Axes | None, x: Floats, y: Floats, marks: Mapping[str, float]) -> Axes:
    """A copula's CVA against its correlation, and the worst, independent and best CVA."""
    ax = style.axes(ax)
    ax.axhspan(marks["best"], marks["worst"], color=style.FILL)
    ax.plot(x, y, "o-", color=style.OTHERS[1], label="ordered scenario copula")
    for label, value in marks.items():
        colour = {"worst": style.WORST, "best": style.BEST}.get(label)
        dashes = "-" if colour else "--"
        ax.axhline(value, color=colour or style.OTHERS[0], linestyle=dashes, label=label)
    ax.set(xlabel="correlation (positive is wrong-way)", ylabel="CVA")
    style.readable(ax.yaxis)
    ax.legend(frameon=False, loc="upper left", bbox_to_anchor=(0, 0.93))
    return ax


def within_budgets(
    ax: Axes | None, budgets: Floats, best: Floats, worst: Floats, independent: float
) -> Axes:
    """The best and worst CVA against the budget of entropy."""
    ax = style.axes(ax)
    ax.fill_between(budgets, best, worst, color=style.FILL)
    ax.plot(budgets, worst, "o-", color=style.WORST, label="worst")
    ax.axhline(independent, color=style.OTHERS[0], linestyle="--", label="independent")
    ax.plot(budgets, best, "o-", color=style.BEST, label="best")
    # The range opens as the root of the budget, so on this scale its edges start straight.
    ax.set_xscale(
        "function", functions=(lambda x: np.sign(x) * np.sqrt(np.abs(x)), lambda x: x * np.abs(x))
    )
    ax.set(xlabel="budget of relative entropy", ylabel="CVA", xlim=(0, 1.05 * budgets.max() or 1))
    ax.set_xticks([float(f"{x:.1g}") for x in budgets.max() * np.linspace(0, 0.95, 5) ** 2])
    ax.xaxis.set_major_formatter("{x:g}")
    style.readable(ax.yaxis)
    ax.legend(frameon=False, loc="upper left")
    return ax
