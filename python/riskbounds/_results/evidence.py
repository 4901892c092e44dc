"""What stands behind a bound. It all comes from the certificates, on first use."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from riskbounds._dependence.question import Question
from riskbounds._evidence import arguments  # noqa: F401
from riskbounds._evidence.argument import explain
from riskbounds._results.coupling import Coupling
from riskbounds._results.proof import Proof
from riskbounds._storage import proof_file
from riskbounds._storage.archive import Path
from riskbounds._storage.proof_file import SavedBound
from riskbounds._support.progress import Watch
from riskbounds._support.quiet import quietly
from riskbounds._support.types import Case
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
        if answer.proposal.coupling is None and not isinstance(answer.proposal.inner, Opposite):
            # A theorem gave the value, so no coupling has been sought yet.
            options = replace(question.options, theorems=False)
            watch = Watch.started(options.time_limit)
            answer = replace(question, options=options).answer(self.case, watch)
            options.warn_if_limited(answer.status, "the coupling")
        if answer.proposal.coupling is None:
            raise ValueError(
                f"No joint law was found that obeys {question.knowledge or 'the marginals'}, so "
                "there is no coupling."
            )
        value = self._figure(answer.attained)
        return Coupling(question.portfolio.names, value, answer, question.knowledge)

    @cached_property
    def proof(self) -> Proof:
        question, answer = self.question, self.answer
        with np.errstate(all="ignore"):
            kind, statement, source, table = explain(answer.proposal.outer, answer.problem)
        end, plain = self._figure(answer.upper), Proof._plain_table(table)
        return Proof(question.measure, kind, statement, source, end, plain, question.knowledge)


@quietly
def save(path: Path, *bounds: Evidence) -> None:
    """The first has the question. A later one may leave what was given aside."""
    question = bounds[0].question
    saved = [
        SavedBound(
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
