"""A measure, marginals and options, checked, and handed to the solver that fits."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from riskbounds._dependence.free import solver as _solvers
from riskbounds._dependence.knowledge import Constraint
from riskbounds._dependence.reading import read
from riskbounds._marginals.portfolio import Portfolio
from riskbounds._measures import probe
from riskbounds._measures.base import Measure
from riskbounds._results import caveats
from riskbounds._results.bound import Bound
from riskbounds._results.coupling import Coupling
from riskbounds._results.proof import Proof
from riskbounds._results.spread import Spread
from riskbounds._support.options import Options
from riskbounds._support.progress import Watch
from riskbounds._support.quiet import quietly
from riskbounds._support.types import Case
from riskbounds._verify.problem import Answer, Problem


@dataclass(frozen=True)
class Question:
    measure: Measure
    portfolio: Portfolio
    options: Options
    constraint: Constraint | None = None
    _free: dict[Case, Answer] = field(default_factory=dict, init=False, repr=False, compare=False)

    def __reduce__(self) -> tuple[Any, ...]:
        return Question, (self.measure, self.portfolio, self.options, self.constraint)

    @classmethod
    def of(
        cls,
        measure: Measure,
        marginals: Any,
        options: Options,
        *,
        only_worst: bool,
        given: Any = None,
    ) -> Self:
        """The worst case of a measure with a level needs only the tails of a table."""
        tail = 1 - measure._level if only_worst and measure._level else 1.0
        portfolio, constraint = read(marginals, given, tail, options.workers)
        return cls(measure, portfolio, options, constraint)

    def given(self, constraint: Constraint | None) -> Self:
        """The same question with other knowledge. The two share their free answers."""
        options = self.options
        if self.constraint and self.constraint.free_rtol > options.rtol:
            options = replace(options, rtol=self.constraint.free_rtol)
        question = replace(self, options=options, constraint=constraint)
        object.__setattr__(question, "_free", self._free)
        return question

    @property
    def knowledge(self) -> str:
        """What was given, in words."""
        return self.constraint.description if self.constraint else ""

    def _problem(self, case: Case, watch: Watch) -> Problem:
        sign = 1 if case == "worst" else -1
        return Problem(self.measure, self.portfolio, sign, self.options, watch)

    @quietly
    def free_answer(self, case: Case, watch: Watch) -> Answer:
        """The answer with the marginals alone."""
        if case not in self._free:
            self._free[case] = _solvers.solve(self.given(None)._problem(case, watch))
        return self._free[case]

    @quietly
    def answer(self, case: Case, watch: Watch) -> Answer:
        problem = self._problem(case, watch)
        if self.constraint is None:
            return self.free_answer(case, watch)
        return self.constraint.solve(
            problem, lambda: self.free_answer(case, watch.part(0.5, case).silent)
        )

    def bound(self, case: Case, watch: Watch) -> Bound:
        probe.check_convex(self.measure, self.portfolio)
        return self._bound(case, watch, warn=True)

    def _bound(self, case: Case, watch: Watch, warn: bool = False) -> Bound:
        answer = self.answer(case, watch)
        if warn:
            caveats.warn_if_undecidable(self.measure, self.portfolio, answer)
            caveats.warn_if_threshold_is_blurred(self.measure, self.portfolio)
        notes = [answer.note, *caveats.of(self.measure, self.portfolio, answer)]
        notes += caveats.of_stand_ins(self.measure, self.portfolio, case, answer)
        if self.constraint is None:
            notes += caveats.of_mixtures(self.portfolio)
        elif free := self._free.get(case):
            notes += caveats.of_knowledge(case, answer, free, self.options.rtol)
        return Bound(
            self.measure,
            case,
            self.portfolio.names,
            float(answer.lower),
            float(answer.value),
            float(answer.upper),
            answer.status,
            " ".join(filter(None, notes)),
            _Evidence(self, case, answer),
            given=self.knowledge,
        )

    @quietly
    def spread(self, watch: Watch) -> Spread:
        probe.check_convex(self.measure, self.portfolio)
        if self.constraint is not None:  # the free range is shown beside its own
            self.free_answer("worst", watch.part(1 / 4, "free worst"))
            self.free_answer("best", watch.part(1 / 3, "free best"))
        # The worst case is usually the quicker, and leaves the best the rest of its time.
        worst = self._bound("worst", watch.part(0.5, "worst"), warn=True)
        best = self._bound("best", watch.part(1.0, "best"), warn=True)
        comonotonic = _solvers.COMONOTONIC.get(self.measure._solver)
        together = comonotonic(self.measure, self.portfolio) if comonotonic else worst.value
        if self.constraint is None:
            return Spread._between(best, together, worst)
        alone = self.given(None)
        free_best, free_worst = alone._bound("best", watch), alone._bound("worst", watch)
        if alone.options.rtol > self.options.rtol:
            coarse = f"The range with the marginals alone is refined to {alone.options.rtol:.0%}."
            free_best, free_worst = (
                replace(each, note=f"{each.note} {coarse}".strip())
                for each in (free_best, free_worst)
            )
        if comonotonic is None:
            together = max(free_worst.value, worst.value)
        return replace(
            Spread._between(best, together, worst),
            free=Spread._between(free_best, together, free_worst),
            observed=self.constraint.observed(self.measure),
        )


@dataclass
class _Evidence:
    """A pickle leaves the answer's matrices out: the same seed makes them again."""

    question: Question
    case: Case
    known: Answer | None

    def __reduce__(self) -> tuple[Any, ...]:
        return _Evidence, (self.question, self.case, None)

    def _answer(self, question: Question) -> Answer:
        return question.answer(self.case, Watch.started(question.options.time_limit))

    @cached_property
    def answer(self) -> Answer:
        return self.known or self._answer(self.question)

    @cached_property
    def coupling(self) -> Coupling:
        answer, question = self.answer, self.question
        if answer.joint is None:  # a theorem gave the value
            answer = self._answer(
                replace(question, options=replace(question.options, theorems=False))
            )
            question.options.warn_if_limited(answer.status, "the coupling")
        assert answer.joint is not None
        names, attained = question.portfolio.names, float(answer.attained)
        return Coupling(names, attained, answer.joint, self, question.knowledge)

    @cached_property
    def proof(self) -> Proof:
        with np.errstate(all="ignore"):
            kind, statement, source, table = self.answer.outer.argument()
        question, end = self.question, float(self.answer.outer.value)
        plain = Proof._plain_table(table)
        return Proof(question.measure, kind, statement, source, end, plain, question.knowledge)
