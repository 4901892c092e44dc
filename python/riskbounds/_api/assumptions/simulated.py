"""The measure under a copula, from scrambled Sobol' sequences."""

import math
from collections.abc import Hashable
from typing import Any

import numpy as np
import scipy

from riskbounds._api.assumptions.copula import Copula
from riskbounds._api.assumptions.figure import Figure
from riskbounds._input import correlations
from riskbounds._input.correlations import Uniform
from riskbounds._input.tables import Risks
from riskbounds._marginals.discrete import Discrete
from riskbounds._marginals.levels import Points
from riskbounds._marginals.parse import portfolio_of
from riskbounds._marginals.portfolio import Portfolio
from riskbounds._measures.base import ConvexMeasure, Measure
from riskbounds._measures.checks import missing_moment
from riskbounds._measures.expectations import StopLoss
from riskbounds._measures.objectives import Convex
from riskbounds._measures.quantile import TailProbability, VaR
from riskbounds._results import caveats
from riskbounds._support.quiet import quietly
from riskbounds._support.types import ConvergenceWarning, DataWarning, Floats
from riskbounds._support.warn import warn

SCRAMBLES = 16
# A level is known to so many standard errors, which move a smooth law's VaR by less than _LEAP.
_LEVEL_ERRORS, _LEAP, _SIDES = 3, 7, (np.less, np.less_equal)
# The share of the value that one scenario in each scramble may account for.
_DECISIVE = 0.03
# Two risks mirror each other if their opposite quantiles add up to one constant at these logits,
# to this share of their size.
_MIRROR_LOGITS = np.linspace(-36, 36, 145)
_MIRROR_RTOL = 1e-11
# Making a rounded matrix semi-definite moves its entries: by so much for a note, and for a warning.
_NOTED_CHANGE, _DOUBTFUL_CHANGE = 1e-4, 0.01


@quietly
def figure(
    measure: Measure,
    risks: Risks,
    correlation: Floats | Uniform | None,
    df: float | None,
    size: int,
    generator: np.random.Generator,
) -> Figure:
    """Independent risks without `correlation`; else a Gaussian copula, or with `df` a t copula."""
    if correlation is not None:
        correlations.require_semidefinite(correlation)
    portfolio = portfolio_of(risks)
    notes = caveats.of_stand_ins(portfolio)
    if correlation is not None and (missing := missing_moment(measure, portfolio)):
        rest = _without_mirror_images(portfolio, correlations.full(correlation))
        if rest is not portfolio and not missing_moment(measure, rest):
            notes.append(
                f"The value is finite although {missing}: its mirror image, at a correlation of "
                "exactly -1, cancels that tail. Check that this correlation is meant."
            )
            warn(notes[-1], DataWarning)
        portfolio = rest
    if missing := missing_moment(measure, portfolio):  # a simulation would come out finite
        note = f"The value is infinite: {missing}."
        if correlation is not None and _may_cancel(
            measure, portfolio, correlations.full(correlation)
        ):
            note += " But it is finite if a negatively correlated risk cancels that tail."
            warn(note, DataWarning)
        return Figure(-math.inf if measure._reads_low_levels else math.inf, math.nan, "", note)

    dependence: Floats | float | None = None
    if isinstance(correlation, Uniform):
        dependence = max(correlation.value, -1 / (correlation.d - 1))
        notes += _notes_on_change(dependence - correlation.value)
    elif correlation is not None:
        dependence = factor = _factor(correlation)
        notes += _notes_on_change(float(np.abs(factor @ factor.T - correlation).max()))
    copula = Copula(portfolio, dependence, df, size)
    parts = [copula.totals(size // SCRAMBLES, generator) for _ in range(SCRAMBLES)]
    pooled = np.sort(np.concatenate(parts))
    if not np.isfinite(pooled).all():
        raise ValueError("Some simulated losses overflow. Rescale the losses, or raise df.")
    caveats.warn_if_threshold_is_blurred(measure, portfolio)
    own = for_sum_of(measure, portfolio)
    error, value = _standard_error([own(part) for part in parts]), own(pooled)
    if isinstance(measure, VaR) and (leap := _leap(measure, parts, pooled, value)) > _LEAP * error:
        error = leap / 2
        notes.append(
            "The level is at a jump of the sum's law, or too near one to tell the side, so the "
            f"value may be off by {leap:,.4g}."
        )
    if _rests_on_few(own, pooled, value, error, portfolio):
        notes.append(
            f"{measure} rests on the {SCRAMBLES} most extreme of {size:,} scenarios, or on "
            "none, so it may be off by more than its standard error. Raise size."
        )
        warn(notes[-1], ConvergenceWarning)
    uncertainty = (
        f"The standard error covers the simulation of {size:,} scenarios; not errors in the "
        "marginals or the copula."
    )
    return Figure(value, error, uncertainty, " ".join(notes))


def for_sum_of(measure: Measure, portfolio: Portfolio) -> Measure:
    """The measure for sums of these risks, which are rounded unless the losses are whole."""
    if not measure._is_probability or portfolio.integral:
        return measure
    cancelled = portfolio.cancelled
    return measure._for_sums(portfolio.d, cancelled if math.isfinite(cancelled) else 0.0)


def _standard_error(figures: list[Any]) -> float:
    return float(np.std(figures, ddof=1)) / math.sqrt(SCRAMBLES)


def _leap(measure: VaR, parts: list[Floats], ascending: Floats, value: float) -> float:
    """How far the VaR moves with the error of its level. At a jump, more scenarios do not help."""
    if np.count_nonzero(ascending == value) < 2:  # no atom, so the scrambles' spread tells all
        return 0.0
    errors = [_standard_error([np.mean(side(part, value)) for part in parts]) for side in _SIDES]
    if not (reach := _LEVEL_ERRORS * max(errors)):
        return 0.0
    ranks = (len(ascending) * (measure.level + np.array([-reach, reach]))).astype(np.int64)
    return float(np.abs(ascending.take(ranks, mode="clip") - value).max())


def _without_mirror_images(portfolio: Portfolio, correlation: Floats) -> Portfolio:
    """The portfolio with constants for each pair of risks whose sum is constant.

    At a correlation of -1, one risk is at level u when the other is at 1 - u.
    """
    quantiles = portfolio.quantile(Points.from_logit(_MIRROR_LOGITS))[portfolio.sources]
    names, median = portfolio.names, len(_MIRROR_LOGITS) // 2
    constants: dict[Hashable, list[float]] = {}
    for i, j in np.argwhere(np.triu(correlation <= -1)):
        one, other = quantiles[i], quantiles[j, ::-1]
        total = one[median] + other[median]
        mirrored = np.abs(one + other - total) <= _MIRROR_RTOL * (np.abs(one) + np.abs(other))
        unpaired = names[i] not in constants and names[j] not in constants
        if unpaired and mirrored.all() and np.isfinite(one + other).all():
            constants |= {names[i]: [total], names[j]: [0.0]}
    laws = dict(zip(names, portfolio.risks, strict=True))
    laws |= {name: Discrete(np.array(value), np.ones(1)) for name, value in constants.items()}
    return Portfolio(list(laws.values()), names) if constants else portfolio


def _may_cancel(measure: Measure, portfolio: Portfolio, correlation: Floats) -> bool:
    """Whether a tail of losses that makes the measure infinite tends to meet gains to match."""
    objective = measure._worst_case(portfolio)
    assert isinstance(objective, Convex)
    laws = (portfolio.negated if objective.negated else portfolio).risks
    gains, losses = np.array(
        [[bool(objective.measure._diverges(tail, +1)) for tail in law.tails] for law in laws]
    ).T
    # Any unbounded gains can tip the balance of a tail that is only exponential.
    exponential = np.array([math.isfinite(law.tails[1].scale) for law in laws])
    unbounded = np.isinf([law.support[0] for law in laws])
    matched = losses[:, None] & (gains | exponential[:, None] & unbounded)
    return bool((correlation < -1e-9)[matched].any())


def _rests_on_few(
    measure: Measure, ascending: Floats, value: float, error: float, portfolio: Portfolio
) -> bool:
    size = abs(value)
    if isinstance(measure, StopLoss | TailProbability):
        if value == 0:
            return any(math.isinf(law.support[1]) for law in portfolio.laws)
    elif isinstance(measure, ConvexMeasure):  # a value near 0 is no yardstick
        size = max(size, measure._magnitude(float(scipy.stats.iqr(ascending))))
    limits = (
        (ascending[SCRAMBLES], None)
        if measure._reads_low_levels
        else (None, ascending[-SCRAMBLES - 1])
    )
    return abs(value - measure(np.clip(ascending, *limits))) > max(_DECISIVE * size, error)


def _factor(correlation: Floats) -> Floats:
    """A matrix F with F F' equal to the correlations, once negative eigenvalues are set to 0."""
    values, vectors = np.linalg.eigh(correlation)
    # The first Sobol' coordinates are the most even, so they get the greatest components.
    factor: Floats = (vectors * np.sqrt(np.maximum(values, 0)))[:, ::-1]
    return np.asarray(factor / np.linalg.norm(factor, axis=1, keepdims=True))


def _notes_on_change(change: float) -> list[str]:
    note = (
        "The correlations are positive semi-definite only up to their rounding, so the copula has "
        f"others, which differ by up to {change:.2g}."
    )
    if change > _DOUBTFUL_CHANGE:
        warn(f"{note} Give them with more digits, or check them.", DataWarning)
    return [note] if change > _NOTED_CHANGE else []
