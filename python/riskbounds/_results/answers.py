"""From the checker's answers to a `Bound` and a `Spread`, with their notes."""

from dataclasses import replace
from typing import Any

import numpy as np

from riskbounds._dependence.question import Question
from riskbounds._dependence.search import remark
from riskbounds._input.tables import Risks
from riskbounds._measures import probe
from riskbounds._results import caveats
from riskbounds._results.bound import Bound
from riskbounds._results.evidence import Evidence
from riskbounds._results.spread import Spread
from riskbounds._support import sums
from riskbounds._support.progress import Watch
from riskbounds._support.quiet import quietly
from riskbounds._support.types import Case
from riskbounds._verify.checker import Answer


@quietly
def bound_of(question: Question, case: Case, answer: Answer) -> Bound:
    measure, portfolio, constraint = question.measure, question.portfolio, question.constraint
    evidence = Evidence(question, case, answer)
    lower, value, upper = evidence.ends
    note = caveats.of_infinity(answer)
    if constraint and not constraint.vacuous:
        note = note or remark(constraint, answer)
    notes = [note, *caveats.of(measure, portfolio, answer, explained=bool(note))]
    # With the marginals alone, a worst case reads only the levels above its own.
    only_tail = (case == "worst" and (not constraint or constraint.vacuous)) or portfolio.d == 1
    tail = value if measure._is_probability else measure._tail_mass
    notes += caveats.of_stand_ins(portfolio, 1 - tail if only_tail else 0.0)
    if constraint is None:
        notes += caveats.of_mixtures(portfolio)
    elif free := question.free.get(case):
        notes += caveats.of_knowledge(case, answer, free, question.options.rtol)
    text, given = " ".join(filter(None, notes)), question.knowledge
    names = portfolio.names
    return Bound(
        measure, case, names, lower, value, upper, answer.status, text, evidence, given=given
    )


def spread_of(question: Question, best: Bound, worst: Bound, *free: Bound) -> Spread:
    """`free` has the best and the worst case with the marginals alone, if something was given."""
    if question.constraint is not None and best.lower > worst.upper:
        raise ValueError(
            f"No joint law has {question.knowledge}: its {question.measure._label} would be at "
            f"least {best.lower:.7g}, and at most {worst.upper:.7g}. Raise a cap, or trust less."
        )
    comonotonic = question.comonotonic()
    if comonotonic is None:
        sign = question.problem("worst").sign  # the case in which the risks move together
        cases = (worst, *free[1:]) if sign > 0 else (best, *free[:1])
        comonotonic = sign * max(sign * each.value for each in cases)
    spread = Spread._between(best, comonotonic, worst)
    if question.constraint is None:
        return spread
    if (rtol := free[0]._evidence.answer.problem.rtol) > question.options.rtol:
        coarse = f"The range with the marginals alone is refined to {rtol:.0%}."
        free = tuple(replace(each, note=f"{each.note} {coarse}".strip()) for each in free)
    alone = Spread._between(free[0], comonotonic, free[1])
    return replace(spread, free=alone, observed=question.constraint.observed(question.measure))


@quietly
def with_observed(spread: Spread, risks: Any) -> Spread:
    """The range with the marginals alone gets a table's own figure."""
    if not (isinstance(risks, Risks) and risks.is_table):
        return spread
    if (own := spread.observed) is None:
        portfolio = spread.worst._evidence.question.portfolio
        totals = sums.of_rows(list(map(np.asarray, risks.values())))
        if not np.isfinite(totals).all():
            return spread
        weights, lower = risks.weights, int(len(totals) * (1 - spread.measure._tail_mass)) - 2
        if weights is None and lower > 0:  # the rows below the tail need no sort
            totals.partition(lower)
            totals, weights = (
                totals[lower:],
                np.append(lower + 1.0, np.ones(len(totals) - lower - 1)),
            )
        own = spread.measure._of_sums(totals, weights, portfolio.d, portfolio.cancelled)
    if spread.free is None:
        return replace(spread, observed=own)
    return replace(spread, free=replace(spread.free, observed=own))


def _solved(question: Question, case: Case, watch: Watch) -> Bound:
    answer = question.answer(case, watch)
    caveats.warn_if_undecidable(question.measure, question.portfolio, answer)
    caveats.warn_if_threshold_is_blurred(question.measure, question.portfolio)
    return bound_of(question, case, answer)


def bound(question: Question, case: Case, watch: Watch) -> Bound:
    probe.check_convex(question.measure, question.portfolio)
    return _solved(question, case, watch)


def spread(question: Question, watch: Watch) -> Spread:
    probe.check_convex(question.measure, question.portfolio)
    free: list[Bound] = []
    if question.constraint is not None:  # the free range is shown beside its own
        shares: dict[Case, float] = {"worst": 1 / 4, "best": 1 / 3}
        for case, share in shares.items():
            answer = question.free_answer(case, watch.part(share, f"free {case}"))
            free.insert(0, bound_of(question.given(None), case, answer))
    # The worst case is usually the quicker, and leaves the best the rest of its time.
    worst = _solved(question, "worst", watch.part(0.5, "worst"))
    return spread_of(question, _solved(question, "best", watch.part(1.0, "best")), worst, *free)
