"""`weights=`: a probability or likelihood ratio for each row of a table, or a column's name."""

from collections.abc import Hashable
from typing import Any

import numpy as np

from riskbounds._input import array_checks, doubts, frames, tables
from riskbounds._input.labels import aligned
from riskbounds._input.tables import Risks
from riskbounds._support.quiet import quietly
from riskbounds._support.types import Floats
from riskbounds._support.warn import doubt

# Up to this total, whole weights add up exactly.
_GREATEST_COUNT = 2.0**53
# So many rows clear most columns; and fewer than so many may be in proportion by chance.
_FIRST_ROWS, _FEWEST_PROPORTIONAL = 64, 10


def with_weights(table: Any, weights: Any, argument: str = "marginals") -> Any:
    """The table with its rows' weights checked and attached; without weights, the table itself."""
    if weights is None:
        return table
    try:
        risks = tables.unexamined_columns(table, argument)
    except TypeError as error:
        raise TypeError(
            f"weights= needs a table of joint scenarios. {error} For one weighted sample, use "
            "rb.Empirical(values, weights)."
        ) from error
    weights = frames.computed(weights)
    name = _column_named(weights, risks)
    rows, given = len(next(iter(risks.values()))), weights if name is None else risks[name]
    if name is not None and len(risks) == 1:
        raise ValueError(f"{argument} has no column but the weights, {name!r}.")
    risks = risks.ordered([each for each in risks if each != name])
    risks.weights, risks.weight_column = _checked(given, rows, risks.index), name
    for each, column in risks.items():
        if _repeats(np.asarray(column), risks.weights):
            doubt(
                f"The column {each!r} equals the weights, or a multiple of them, and counts as a "
                f"risk too. If it is no risk, drop it or pass weights={each!r}."
            )
    doubts.warn_if_doubtful_table(risks, risks.index, is_table=True)
    own_name = getattr(weights, "name", None) if name is None else name
    doubts.warn_if_doubtful_weights(risks.values(), risks.weights, own_name)
    return risks


@quietly
def _repeats(column: Floats, weights: Floats) -> bool:
    """Whether a column holds the weights, perhaps as they were before they were scaled."""
    head = slice(_FIRST_ROWS)
    if (column[head] == weights[head]).all() and (column == weights).all():
        return True
    scale = column[head].sum(dtype=np.float64) / weights[head].sum()
    return bool(
        scale > 0
        and len(weights) >= _FEWEST_PROPORTIONAL
        and all(np.allclose(column[s], scale * weights[s], 1e-6, 0) for s in (head, slice(None)))
        and np.ptp(weights) > 0
    )


def _column_named(weights: Any, risks: Risks) -> Hashable | None:
    is_name = isinstance(weights, str | int | np.integer) and not isinstance(weights, bool)
    if isinstance(weights, tuple) and any(isinstance(part, str) for part in weights):
        is_name = True
    if not is_name:
        return None
    # pandas pads a plain name with "" to the depth of a MultiIndex.
    padded = (weights, *[""] * (len(risks.levels) - 1))
    for name in (weights, padded):
        if name in risks:
            return name
    raise ValueError(
        f"weights names {weights!r}, which is not a column. The columns are {list(risks)!r:.200}."
    )


def _checked(weights: Any, rows: int, index: Any) -> Floats:
    if len(shape := np.shape(weights)) != 1 or shape[0] != rows:
        got = f"{shape[0]:,} entries" if len(shape) == 1 else f"the shape {shape}"
        raise ValueError(f"weights has {got}, but the table has {rows:,} rows. Give one for each.")
    checked = array_checks.masses("weights", aligned("weights", weights, index))
    if checked.min() < 0:
        raise ValueError(
            f"weights must not be negative, but the one at position {checked.argmin()} is "
            f"{checked.min():.6g}. If they are logarithms, pass their exponentials."
        )
    if not checked.any():
        raise ValueError("weights are all zero.")
    # A power of two changes no digit, and keeps their sum and their squares within range.
    # At 2**64 they are taken neither for probabilities that fall short of 1, nor for counts.
    in_range = 1e-100 < checked.max() < 1e100
    return np.asarray(checked if in_range else np.ldexp(checked, 64 - np.frexp(checked.max())[1]))


def total_count(weights: Floats) -> int | None:
    """The number of rows that whole weights stand for; None for other weights."""
    head = weights[:64]
    if (head != np.round(head)).any() or (weights != np.round(weights)).any():
        return None
    return int(total) if (total := float(weights.sum())) < _GREATEST_COUNT else None


def sampled_rows(n: int, weights: Floats | None) -> str:
    """What a bootstrap draws again, in words."""
    if weights is None:
        return f"the {n:,} rows, taken as independent"
    if count := total_count(weights):
        return f"the {count:,} rows that the whole weights count, taken as independent"
    return f"the {n:,} rows with their weights, taken as independent"
