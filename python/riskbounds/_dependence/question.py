"""A measure, marginals, knowledge and options: from the search's proposal to the checker."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from riskbounds._dependence.free import solver, tail_probability, var
from riskbounds._dependence.reading import read
from riskbounds._dependence.search import details, roles, search
from riskbounds._marginals.portfolio import Portfolio
from riskbounds._measures.base import Measure
from riskbounds._measures.objectives import Exceedance, Quantile
from riskbounds._search.bracket import Bracket
from riskbounds._support.exports import Table
from riskbounds._support.options import Options
from riskbounds._support.progress import Watch
from riskbounds._support.quiet import quietly
from riskbounds._support.types import Case, Floats
from riskbounds._verify import checker
from riskbounds._verify.checker import Answer
from riskbounds._verify.problem import Constraint, Problem


@dataclass(frozen=True)
class Question:
    measure: Measure
    portfolio: Portfolio
    options: Options
    constraint: Constraint | None = None
    # The answers with the marginals alone, so far.
    free: dict[Case, Answer] = field(default_factory=dict, init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        if self.constraint is not None:  # it may come from a pickle, which imports only its class
            import riskbounds._dependence.kinds  # noqa: F401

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
        """The worst case may need only the tails of a table."""
        tail = measure._tail_mass if only_worst else 1.0
        portfolio, constraint = read(marginals, given, tail, options.workers)
        return cls(measure, portfolio, options, constraint)

    def given(self, constraint: Constraint | None) -> Self:
        """The same question with other knowledge. The two share their free answers."""
        options = self.options
        if self.constraint and self.constraint.free_rtol > options.rtol:
            options = replace(options, rtol=self.constraint.free_rtol)
        question = replace(self, options=options, constraint=constraint)
        object.__setattr__(question, "free", self.free)
        return question

    @property
    def knowledge(self) -> str:
        """What was given, in words."""
        return self.constraint.description if self.constraint else ""

    def observed(self) -> float | None:
        """The measure of a table's own row sums, if the table obeys what was given."""
        return self.constraint.observed(self.measure) if self.constraint else None

    def inputs(self) -> dict[str, Table]:
        """The details of what was given, for the exports."""
        found = details(self.constraint, self.portfolio) if self.constraint else {}
        if (weights := self.portfolio.header.weights) is None:
            return found
        column, total = self.portfolio.header.weight_column, float(weights.sum())
        return found | {"Weights": {"column": [column], "rows": [len(weights)], "total": [total]}}

    def shared_by_alike(self, figures: Floats) -> Floats:
        """Each risk gets the mean of those that can change places with it: doing so at random gives
        another dependence that is just as extreme."""
        keys: Sequence[Hashable] = self.portfolio.sources
        if self.constraint and not self.constraint.vacuous:
            keys = roles(self.constraint, self.portfolio)
        numbers: dict[Hashable, int] = {}
        alike = [numbers.setdefault(key, len(numbers)) for key in keys]
        return np.asarray((np.bincount(alike, figures) / np.bincount(alike))[alike])

    @quietly
    def problem(self, case: Case) -> Problem:
        free = Problem.of(self.measure, case, self.portfolio, self.options.rtol)
        constraints = (self.constraint,) if self.constraint else ()
        return replace(free, constraints=constraints, workers=self.options.workers)

    @quietly
    def free_answer(self, case: Case, watch: Watch) -> Answer:
        if case not in self.free:
            alone = self.given(None)
            problem = alone.problem(case)
            proposal = solver.solve(Bracket(problem, alone.options, watch))
            self.free[case] = checker.check(problem, proposal)
        return self.free[case]

    @quietly
    def answer(self, case: Case, watch: Watch) -> Answer:
        if (constraint := self.constraint) is None:
            return self.free_answer(case, watch)
        problem = self.problem(case)
        if constraint.vacuous:
            return checker.check(problem, self.free_answer(case, watch).proposal)

        def free() -> Answer:
            return self.free_answer(case, watch.part(0.5, case).silent)

        bracket = Bracket(problem, self.options, watch)
        return checker.check(problem, bracket.solved(lambda own: search(constraint, own, free)))

    @quietly
    def comonotonic(self) -> float | None:
        """The measure of the comonotonic sum; None for a convex one, whose worst case that is."""
        problem = self.problem("worst")
        if isinstance(problem.objective, Quantile):
            return var.comonotonic(problem.window)
        if isinstance(problem.objective, Exceedance):
            return tail_probability.comonotonic(problem)
        return None
