"""Probabilities and return periods, where losses are expected."""

import re
from collections.abc import Hashable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from riskbounds._input.doubts.glance import ROWS, UNNAMED, Glance, direction, whole, words

_WEIGHT_NAME = re.compile(r"(.* )?(weights?|weighting|likelihood( ?ratios?)?)")
# These may as well name a loss or a loss ratio, so the values must agree.
_PROBABILITY_NAME = re.compile(r"(.* )?(p|probs?|probability|probabilities|pmf)|w|wts?|wgt|lr")
_RATE_NAME = re.compile(r"((event|annual|occurrence) ?)?(rate|freq|frequency)|lambda")
_PERIOD_NAME = re.compile(r"(.* )?(return ?periods?|rp)( years)?")
_LEVEL_NAME = re.compile(r"(.* )?(level|percentile|quantile)s?")
# Loose enough for float32. On an index that is a grid of losses, a cut-off tail may be missing too.
_SUM_TOLERANCE, _CUT_OFF = 1e-6, 0.02
# An FFT leaves masses a little below 0.
_ROUND_OFF = 1e-10
# Anything longer is no table of return periods or percentiles.
_MOST_QUANTILES = 100_000
# Fewer weights are in order by chance. Their order is judged to so many digits, for round-off.
_FEWEST_WEIGHTS, _DIGITS = 5, 9
# The mean of likelihood ratios is within so many standard errors of 1.
_STANDARD_ERRORS = 4
# Counts and relative weights come near 1 or pass it; the annual rates of events stay below this.
_GREATEST_RATE = 0.1
_ANNUAL_LOSS = (
    "A year may have several events, so pass the law of the annual loss: simulated years, or a "
    "compound Poisson law."
)


def among(table: Glance) -> dict[Hashable, str]:
    """A warning for each column that looks like weights, event rates or return periods."""
    found, adding_up = {}, _adding_up_to_one(table)
    for name, column, seen in zip(table.names, table.columns, table.rows, strict=True):
        spelt = words(name)
        if spelt == UNNAMED and name not in adding_up:
            continue
        if _are_weights(spelt, column, seen) or name in adding_up:
            found[name] = (
                f"The column {name!r} looks like probabilities or weights, but counts as a risk. "
                f"To weight the rows by it, pass weights={name!r}."
            )
        elif _RATE_NAME.fullmatch(spelt) and 0 < seen.min() <= seen.max() <= 1:
            found[name] = (
                f"The column {name!r} looks like the annual rates of events, but counts as a "
                f"risk. {_ANNUAL_LOSS}"
            )
        elif _PERIOD_NAME.fullmatch(spelt) and seen.min() >= 1 and direction(column):
            found[name] = (
                f"The column {name!r} looks like return periods, but counts as a risk. Pass "
                "rb.Quantiles.from_return_periods(periods, losses) for each risk."
            )
    return found


def _are_weights(spelt: str, column: NDArray[Any], seen: NDArray[Any]) -> bool:
    if _WEIGHT_NAME.fullmatch(spelt):
        return bool(seen.min() >= -_ROUND_OFF)
    if not _PROBABILITY_NAME.fullmatch(spelt) or seen.min() < -_ROUND_OFF:
        return False
    error = _STANDARD_ERRORS * column.std() / np.sqrt(len(column))
    are_ratios = len(column) >= ROWS and abs(column.mean() - 1) <= error
    return bool(are_ratios) or _are_probabilities(column, _CUT_OFF)


def _adding_up_to_one(table: Glance) -> set[Hashable]:
    """The columns that are probabilities under any name. A lone one is left to `of_series`."""
    if len(table.names) < 2 or table.length < ROWS:
        return set()
    medians = np.sort(table.rows, axis=1)[:, table.rows.shape[1] // 2]
    small = np.flatnonzero((medians > 0) & (medians <= ROWS / table.length))
    return {table.names[k] for k in small if _are_probabilities(table.columns[k], _SUM_TOLERANCE)}


def of_series(subject: str, values: NDArray[Any], index: Any, name: Hashable) -> list[str]:
    """A warning if `values` and their pandas `index` together describe a law."""
    if index is None or len(values) < 2 or getattr(index.dtype, "kind", "") not in ("f", "i", "u"):
        return []
    if found := _described_law(values, index, name):
        content, call = found
        return [f"{subject} looks like {content}, but is taken as a sample. Pass {call}."]
    return []


def of_vector(subject: str, values: NDArray[Any]) -> list[str]:
    """A warning for a long vector without labels that adds up to 1, as from an FFT."""
    if len(values) < ROWS or not _are_probabilities(values, _SUM_TOLERANCE):
        return []
    return [
        f"{subject} looks like probabilities, as it adds up to 1, but is taken as a sample. Pass "
        "rb.Empirical(losses, probabilities)."
    ]


def of_weighted(values: NDArray[Any], weights: NDArray[Any]) -> list[str]:
    """A warning if losses and weights have changed places, or the weights are running sums."""
    if len(values) < _FEWEST_WEIGHTS or weights.sum() <= 1 + _CUT_OFF:
        return []
    if _are_probabilities(values, _SUM_TOLERANCE) and (np.diff(weights) > 0).all():
        return [
            "The values add up to 1 and the weights ascend, so they seem to have changed places. "
            "Pass rb.Empirical(losses, probabilities)."
        ]
    if not 1 - _CUT_OFF <= weights.max() <= 1 + _SUM_TOLERANCE:
        return []
    steps = np.diff(weights[np.argsort(values[:ROWS], kind="stable")].round(_DIGITS))
    if steps.min() < 0 < steps.max():  # the first rows spare most samples a sort
        return []
    ordered = weights[np.argsort(values, kind="stable")].round(_DIGITS)
    if len(np.unique(ordered)) < _FEWEST_WEIGHTS or not (rises := direction(ordered)):
        return []
    kind, levels = ("cumulative", "weights") if rises > 0 else ("exceedance", "1 - weights")
    return [
        f"The weights look like {kind} probabilities, but are taken as those of each value. "
        f"Pass their differences, or rb.Quantiles({levels}, values)."
    ]


def of_rates(weights: NDArray[Any], name: Hashable, *, has_rest: bool) -> list[str]:
    """A warning if the weights are those of an event loss table, or are return periods."""
    if _PERIOD_NAME.fullmatch(words(name)) and weights.min() >= 1:
        return [
            f"The weights {name!r} look like return periods, but make the rarest losses the "
            "likeliest. Pass rb.Quantiles.from_return_periods(periods, losses) for each risk."
        ]
    named, events = bool(_RATE_NAME.fullmatch(words(name))), weights.sum()
    if has_rest:
        are_rates = named and events < 1 - _CUT_OFF
    else:  # weights that sum to less than 1 have a warning of their own
        are_rates = events > 1 + _CUT_OFF and (named or weights.max() <= _GREATEST_RATE)
    if not (are_rates and weights.max() < 1):
        return []
    otherwise = "" if has_rest else " If they are not rates, divide them by their sum."
    return [
        f"The weights sum to {events:.4g} and look like the annual rates of events, but are taken "
        f"as the probabilities of one loss. {_ANNUAL_LOSS}{otherwise}"
    ]


def of_shortfall(weights: NDArray[Any]) -> list[str]:
    """A warning if probabilities leave some outcomes out, as a year loss table's quiet years."""
    if weights.max() >= 1 or not 0 < weights.sum() < 1 - _SUM_TOLERANCE:
        return []
    return [
        f"The weights sum to {weights.sum():.7g}, and are scaled up to 1. If they are "
        "probabilities, add the loss that has the remainder (a row of zeros for years without a "
        "loss, or rest=0 in rb.Empirical), or lengthen an FFT's grid. If not, divide them by "
        "their sum."
    ]


def _described_law(values: NDArray[Any], index: Any, name: Hashable) -> tuple[str, str] | None:
    # Rows picked from a table have whole labels at uneven steps; a grid of losses seldom has.
    steps = np.diff(np.asarray(index[:ROWS], np.float64))
    is_grid = index.dtype.kind == "f" or (steps[0] > 1 and (steps == steps[0]).all())
    counted = name == "count" and whole(values) and values.min() >= 1 and direction(values) < 0
    if _are_probabilities(values, _CUT_OFF if is_grid else _SUM_TOLERANCE) or (
        counted and not (index[0] == 0 and (steps == 1).all())
    ):
        return "the probabilities of the losses in its index", "rb.Empirical(s.index, s)"
    if not 3 <= len(values) <= _MOST_QUANTILES or not (rises := direction(values)):
        return None
    if _PERIOD_NAME.fullmatch(words(name)) and values.min() >= 1:
        return "return periods", "rb.Quantiles.from_return_periods(s, losses)"
    labels = np.asarray(index, np.float64)
    agreement = rises * direction(labels)
    if agreement and 0 <= labels.min() < labels.max() <= 1:
        levels = "s.index" if agreement > 0 else "1 - s.index"
        return "losses by level", f"rb.Quantiles({levels}, s)"
    if agreement > 0 and _LEVEL_NAME.fullmatch(words(index.name)) and labels.max() <= 100:
        return "losses by percentile", "rb.Quantiles(s.index / 100, s)"
    if agreement > 0 and (_PERIOD_NAME.fullmatch(words(index.name)) or _are_periods(labels)):
        return "losses by return period", "rb.Quantiles.from_return_periods(s.index, s)"
    if agreement and is_grid and values.min() >= 0 and 1 - _CUT_OFF <= values.max() <= 1:
        levels = "s" if agreement > 0 else "1 - s"
        return "cumulative probabilities", f"rb.Quantiles({levels}, s.index)"
    return None


def _are_probabilities(values: NDArray[Any], shortfall: float) -> bool:
    """A single 1 among zeros is rather a sample of defaults."""
    first = values[:ROWS]
    if not -_ROUND_OFF <= first.min() <= first.max() <= 1:
        return False
    adds_up = 1 - shortfall <= values.sum(dtype=np.float64) <= 1 + _SUM_TOLERANCE
    return bool(adds_up and values.min() >= -_ROUND_OFF and np.count_nonzero(values) > 1)


def _are_periods(labels: NDArray[Any]) -> bool:
    """Return periods start above a year, span a factor of ten, and are unevenly spaced."""
    steps = np.abs(np.diff(labels))
    round_or_fractional = np.mean(labels % 5 == 0) >= 0.6 or not whole(labels)
    spans = labels.min() >= 1 and labels.max() >= max(10 * labels.min(), 50)
    return bool(spans and round_or_fractional and steps.max() >= 2 * steps.min())
