"""`worst`, `best` and `bounds`."""

import math
from dataclasses import dataclass, replace
from typing import Any, Literal, TypeAlias

import numpy as np

from riskbounds import _checks, _measures
from riskbounds._marginals.parse import portfolio_of
from riskbounds._marginals.portfolio import Portfolio
from riskbounds._measures import ConvexMeasure, Measure, TailProbability, VaR
from riskbounds._proofs import convex, tail_probability, var
from riskbounds._proofs.answers import Answer
from riskbounds._proofs.coupling import Coupling
from riskbounds._proofs.refinement import Options
from riskbounds._proofs.window import Window
from riskbounds._results import Bound, Spread
from riskbounds._types import Case, ConvergenceWarning, Seed

Method: TypeAlias = Literal["auto", "rearrangement"]

_FEW_OBSERVATIONS = 5


@dataclass(frozen=True)
class _Question:
    measure: Measure
    portfolio: Portfolio
    options: Options

    @classmethod
    def checked(
        cls,
        measure: Measure,
        marginals: Any,
        rtol: float,
        method: Method,
        rng: Seed,
        workers: int,
        memory_limit: float,
    ) -> "_Question":
        options = Options(
            _checks.real("rtol", _checks.positive("rtol", rtol), 0, 1),
            _checks.choice("method", method, "auto", "rearrangement") == "auto",
            _checks.seed(rng),
            _checks.workers(workers),
            _checks.memory_limit(memory_limit),
        )
        return cls(_measures.checked(measure), portfolio_of(marginals), options)

    @np.errstate(all="ignore")
    def answer(self, case: Case) -> Answer:
        measure, portfolio, options = self.measure, self.portfolio, self.options
        if isinstance(measure, VaR):
            answer = var.solve(Window.of_var(portfolio, measure.level, case), options)
        elif isinstance(measure, TailProbability):
            sign = 1 if case == "worst" else -1
            answer = tail_probability.solve(portfolio, measure.threshold, sign, options)
        else:
            assert isinstance(measure, ConvexMeasure)
            answer = (convex.worst if case == "worst" else convex.best)(measure, portfolio, options)
        if not answer.lower <= answer.upper:
            raise ValueError(
                f"The two ends cross ({answer.lower:.17g} and {answer.upper:.17g}), so some "
                "marginal is less accurate than it seems. Check the quantile functions."
            )
        if answer.status == "limit":
            _checks.warn(
                f"The interval for the {case} {measure} holds, but is wider than rtol="
                f"{options.rtol:g}: a finer grid would exceed memory_limit="
                f"{options.memory_limit:.3g}. Raise memory_limit, or rtol.",
                ConvergenceWarning,
            )
        return answer

    def bound(self, case: Case) -> Bound:
        answer = self.answer(case)
        return Bound(
            self.measure,
            case,
            self.portfolio.names,
            float(answer.lower),
            float(answer.value),
            float(answer.upper),
            answer.status,
            " ".join(filter(None, [answer.note, *self._caveats(answer)])),
            _Recipe(self, case, answer.coupling),
        )

    @np.errstate(all="ignore")
    def _caveats(self, answer: Answer) -> list[str]:
        laws, label, caveats = self.portfolio.laws, self.portfolio.label, []
        if level := getattr(self.measure, "level", None):
            counts = [(law.observations or math.inf) * (1 - level) for law in laws]
            if min(counts) < _FEW_OBSERVATIONS - 1e-9:
                caveats.append(
                    f"The sample of {label(counts.index(min(counts)))} has fewer than "
                    f"{_FEW_OBSERVATIONS} values beyond this level, and cannot tell what lies "
                    "there. Give it a tail with rb.fit_tail."
                )
        if isinstance(self.measure, ConvexMeasure) and math.isfinite(answer.value):
            reaches = [max(law.reach) for law in laws]
            if max(reaches) > 0:
                caveats.append(
                    f"The tail of {label(reaches.index(max(reaches)))} is extrapolated within "
                    f"{max(reaches):.0e} of its end."
                )
        return caveats


@dataclass
class _Recipe:
    """Gives the coupling. A pickle leaves the matrices out: the same seed makes them again."""

    question: _Question
    case: Case
    coupling: Coupling | None

    def __call__(self) -> Coupling:
        if self.coupling is None:
            question = replace(self.question, options=replace(self.question.options, theorems=False))
            self.coupling = question.answer(self.case).coupling
        assert self.coupling is not None
        return self.coupling

    def __reduce__(self) -> tuple[Any, ...]:
        return _Recipe, (self.question, self.case, None)


def worst(
    measure: Measure,
    marginals: Any,
    *,
    rtol: float = 1e-3,
    method: Method = "auto",
    rng: Seed = 0,
    workers: int = -1,
    memory_limit: float = _checks.MEMORY_LIMIT,
) -> Bound:
    """The greatest risk of the sum over every dependence, within an interval that provably holds.

    Parameters
    ----------
    measure
        Such as ``VaR(0.995)`` or ``ES(0.975)``. Losses are positive.
    marginals
        A sequence, a mapping from names, a data frame or a 2-D array (a column a risk). Each is a
        SciPy distribution, a sample, `Empirical`, `fit_tail` or a quantile function.
    rtol
        Refine until the ends are this close, relative to the value.
    method
        "rearrangement" forgoes the theorems of sharpness, and always builds the coupling.
    rng, workers, memory_limit
        The seed; the threads, which never change the result; and the bytes that grids may use.

    Examples
    --------
    >>> from scipy import stats
    >>> bound = worst(VaR(0.99), [stats.lomax(2)] * 8)
    >>> round(bound.value, 6), bound.status
    (141.666295, 'exact')
    """
    question = _Question.checked(measure, marginals, rtol, method, rng, workers, memory_limit)
    return question.bound("worst")


def best(
    measure: Measure,
    marginals: Any,
    *,
    rtol: float = 1e-3,
    method: Method = "auto",
    rng: Seed = 0,
    workers: int = -1,
    memory_limit: float = _checks.MEMORY_LIMIT,
) -> Bound:
    """The least risk of the sum over every dependence. The arguments are those of `worst`."""
    question = _Question.checked(measure, marginals, rtol, method, rng, workers, memory_limit)
    return question.bound("best")


def bounds(
    measure: Measure,
    marginals: Any,
    *,
    rtol: float = 1e-3,
    method: Method = "auto",
    rng: Seed = 0,
    workers: int = -1,
    memory_limit: float = _checks.MEMORY_LIMIT,
) -> Spread:
    """The best, comonotonic and worst risk of the sum. The arguments are those of `worst`."""
    question = _Question.checked(measure, marginals, rtol, method, rng, workers, memory_limit)
    low, high = question.bound("best"), question.bound("worst")
    if isinstance(measure, VaR):
        together = var.comonotonic(question.portfolio, measure.level)
    elif isinstance(measure, TailProbability):
        together = tail_probability.comonotonic(question.portfolio, measure.threshold)
    else:
        together = high.value
    return Spread.between(low, together, high)
