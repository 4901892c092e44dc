"""Probabilities and return periods, where losses are expected."""

import re
from collections.abc import Hashable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from riskbounds._input.doubts.glance import ROWS, Glance, whole, words

_PROBABILITY_NAME = re.compile(r"(.* )?(p|probs?|probability|probabilities|pmf|weights?)")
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


def among(table: Glance) -> dict[Hashable, str]:
    """A warning for each column that is named, and looks, like weights or return periods."""
    found = {}
    for name, column, seen in zip(table.names, table.columns, table.rows, strict=True):
        spelt = words(name)
        if _PROBABILITY_NAME.fullmatch(spelt) and _are_probabilities(column, _CUT_OFF):
            found[name] = (
                f"The column {name!r} looks like probabilities, but counts as a risk. To weight "
                "the rows, pass rb.Empirical(losses, probabilities) for each risk."
            )
        elif _PERIOD_NAME.fullmatch(spelt) and seen.min() >= 1 and _direction(column):
            found[name] = (
                f"The column {name!r} looks like return periods, but counts as a risk. Pass "
                "rb.Quantiles.from_return_periods(periods, losses) for each risk."
            )
    return found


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
    ordered = weights[np.argsort(values, kind="stable")].round(_DIGITS)
    if len(np.unique(ordered)) < _FEWEST_WEIGHTS or not (rises := _direction(ordered)):
        return []
    kind, levels = ("cumulative", "weights") if rises > 0 else ("exceedance", "1 - weights")
    return [
        f"The weights look like {kind} probabilities, but are taken as those of each value. "
        f"Pass their differences, or rb.Quantiles({levels}, values)."
    ]


def _described_law(values: NDArray[Any], index: Any, name: Hashable) -> tuple[str, str] | None:
    # Rows picked from a table have whole labels at uneven steps; a grid of losses seldom has.
    steps = np.diff(np.asarray(index[:ROWS], np.float64))
    is_grid = index.dtype.kind == "f" or (steps[0] > 1 and (steps == steps[0]).all())
    counted = name == "count" and whole(values) and values.min() >= 1 and _direction(values) < 0
    if _are_probabilities(values, _CUT_OFF if is_grid else _SUM_TOLERANCE) or (
        counted and not (index[0] == 0 and (steps == 1).all())
    ):
        return "the probabilities of the losses in its index", "rb.Empirical(s.index, s)"
    if not 3 <= len(values) <= _MOST_QUANTILES or not (rises := _direction(values)):
        return None
    if _PERIOD_NAME.fullmatch(words(name)) and values.min() >= 1:
        return "return periods", "rb.Quantiles.from_return_periods(s, losses)"
    labels = np.asarray(index, np.float64)
    agreement = rises * _direction(labels)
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


def _direction(values: NDArray[Any]) -> int:
    """+1 if the values never fall, -1 if they never rise, and 0 if they do both or neither."""
    for part in (values[:ROWS], values):
        rises, falls = (part[1:] > part[:-1]).any(), (part[1:] < part[:-1]).any()
        if rises and falls:
            return 0
    return int(rises) - int(falls)
