"""What stands behind a bound. It all comes from the certificates, on first use."""

import math
import os
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from riskbounds._dependence.question import Question
from riskbounds._evidence import arguments, polygon  # noqa: F401
from riskbounds._evidence.argument import Argument, explain
from riskbounds._measures.objectives import Convex
from riskbounds._results.coupling import Coupling
from riskbounds._results.proof import Proof
from riskbounds._support.progress import Watch
from riskbounds._support.quiet import quietly
from riskbounds._support.types import Case, ConvergenceWarning
from riskbounds._support.warn import warn
from riskbounds._verify.checker import Answer, Opposite


@dataclass
class Evidence:
    question: Question
    case: Case
    answer: Answer

    def __reduce__(self) -> tuple[Any, ...]:
        return Evidence, (self.question, self.case, self.answer)

    def _figure(self, objective: float) -> float:
        """The best case is minus the maximum of its problem."""
        return float(objective if self.case == "worst" else 0.0 - objective) + 0.0

    @property
    def ends(self) -> tuple[float, float, float]:
        """The measure's lower end, value and upper end."""
        answer = self.answer
        inner, value, outer = map(self._figure, (answer.lower, answer.value, answer.upper))
        return (inner, value, outer) if self.case == "worst" else (outer, value, inner)

    @cached_property
    def coupling(self) -> Coupling:
        answer, question = self.answer, self.question
        names, given = question.portfolio.names, question.knowledge
        if polygon.spells_out(answer.proposal.inner, answer.problem):
            return Coupling(names, self._figure(answer.lower), answer, question, given)
        if answer.proposal.coupling is None and not isinstance(answer.proposal.inner, Opposite):
            # A theorem gave the value, so no coupling has been sought yet.
            options = replace(question.options, theorems=False)
            watch = Watch.started(options.time_limit)
            answer = replace(question, options=options).answer(self.case, watch)
            options.warn_if_limited(answer.status, "the coupling")
            if answer.status == "stalled" and math.isfinite(answer.attained):
                warn(
                    f"The coupling attains {self._figure(answer.attained):.7g}, which is not "
                    f"within rtol of the bound's {self.ends[1]:.7g}: finer grids no longer help. "
                    "The bound itself comes from a theorem, and holds.",
                    ConvergenceWarning,
                )
        if answer.proposal.coupling is None:
            raise ValueError(
                f"No joint law was found that obeys {question.knowledge or 'the marginals'}, so "
                "there is no coupling."
            )
        return Coupling(names, self._figure(answer.attained), answer, question, given)

    @cached_property
    @quietly
    def argument(self) -> Argument:
        return explain(self.answer.proposal.outer, self.answer.problem)

    @cached_property
    def proof(self) -> Proof:
        question, answer = self.question, self.answer
        kind, statement, source, table, annex, _ = self.argument
        if isinstance(answer.problem.objective, Convex) and answer.problem.objective.negated:
            statement = (
                f"The {question.measure._label} is minus the {answer.problem.measure._label} of "
                f"minus the sum. So all that follows is of the negated losses. {statement}"
            )
        end, plain = self._figure(answer.upper), Proof._plain_table(table)
        given, inputs = question.knowledge, {**question.inputs(), **annex}
        return Proof(question.measure, kind, statement, source, end, plain, given, _given=inputs)


@quietly
def save(path: str | os.PathLike[str], *bounds: Evidence) -> None:
    """The first has the question. A later one may leave what was given aside."""
    from riskbounds._storage import proof_file  # slow to import

    question = bounds[0].question
    saved = [
        proof_file.SavedBound(
            each.case,
            question.constraint is not None and each.question.constraint is None,
            each.answer.problem.rtol,
            *each.ends,
            each.answer.proposal,
        )
        for each in bounds
    ]
    given = question.constraint.statement if question.constraint else None
    proof_file.save(path, question.measure, question.portfolio, given, saved)
