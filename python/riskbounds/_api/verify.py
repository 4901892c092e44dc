"""The checker alone, on a saved bound on the risk of a sum."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import replace
from typing import Any

from riskbounds._dependence import kinds  # noqa: F401
from riskbounds._dependence.question import Question
from riskbounds._dependence.regimes.regimes import Regimes
from riskbounds._input.tables import Risks, by_name, unexamined_columns
from riskbounds._input.weights import with_weights
from riskbounds._marginals.parse import portfolio_of
from riskbounds._measures import probe
from riskbounds._measures.base import Measure
from riskbounds._results import answers
from riskbounds._results.bound import Bound
from riskbounds._results.spread import Spread
from riskbounds._storage import fingerprint, proof_file
from riskbounds._storage.proof_file import SavedBound, SavedProof, SavedWeights
from riskbounds._storage.records import label
from riskbounds._support.options import Options
from riskbounds._verify import checker, tolerance


def verified(
    saved: SavedProof, marginals: Any, weights: Any, measure: Measure | None
) -> Bound | Spread:
    return checked(saved, _risks(saved.weights, marginals, weights), measure)


def _risks(saved: SavedWeights | None, marginals: Any, weights: Any) -> Risks | Regimes:
    if saved is None:
        if weights is not None:
            raise ValueError("It was saved for other marginals, without weights. Pass none.")
        return marginals if isinstance(marginals, Regimes) else by_name(marginals)
    try:
        table = unexamined_columns(marginals, "marginals")
    except TypeError as error:
        raise ValueError(f"It was saved for other marginals: a weighted table. {error}") from error
    risks: Risks = with_weights(table, _column(saved, table) if weights is None else weights)
    assert risks.weights is not None
    if not abs(fingerprint.of_weights(risks.weights) - saved.figure) <= fingerprint.SAME:
        raise ValueError(
            "It was saved for other marginals: the rows had other weights, or another order."
        )
    return risks


def _column(saved: SavedWeights, table: Risks) -> Hashable:
    if not saved.column:
        raise ValueError(
            "It is for a table with weights, which the file does not hold. Pass them as weights=."
        )
    for name in table:
        if label(name) == label(saved.column[0]):
            return name
    raise ValueError(
        f"Its weights were the column {saved.column[0]!r:.60}, which the marginals lack. Add it, "
        "or pass them as weights=."
    )


def checked(saved: SavedProof, risks: Any, measure: Measure | None) -> Bound | Spread:
    question = _question(saved, risks, proof_file.measure_of(saved.measure, measure))
    probe.check_convex(question.measure, question.portfolio)
    if len(saved.bounds) > 1 and (len(saved.bounds) > 2) != (question.constraint is not None):
        raise ValueError("It was saved for other marginals: with regimes, or without.")
    # The free bounds come first, since the others' notes speak of them.
    bounds = [_bound(question, each) for each in saved.bounds[::-1]][::-1]
    return bounds[0] if len(bounds) == 1 else answers.spread_of(question, *bounds)


def _question(saved: SavedProof, risks: Any, measure: Measure) -> Question:
    options = Options.checked(rtol=saved.bounds[0].rtol)
    tail = proof_file.tail_read(measure, saved.bounds)
    if isinstance(risks, Regimes):
        portfolio, constraint = risks._ordered(fingerprint.order(saved.names, risks._names))._read()
        if saved.given:
            raise ValueError("It was saved for other marginals, which were not regimes.")
        fingerprint.compare(saved.figures, portfolio, tail)
    else:
        risks = risks.ordered(fingerprint.order(saved.names, list(risks)))
        portfolio = portfolio_of(risks, tail, options.workers)
        fingerprint.compare(saved.figures, portfolio, tail)
        try:
            constraint = saved.given.applied(risks, portfolio) if saved.given else None
        except TypeError as error:
            raise ValueError(f"It was saved for other marginals. {error}") from error
    return Question(measure, portfolio, options, constraint)


def _bound(question: Question, saved: SavedBound) -> Bound:
    if saved.free:
        question = question.given(None)
    problem = replace(question.problem(saved.case), rtol=saved.rtol)
    answer = checker.check(problem, saved.proposal)
    if saved.free:
        question.free[saved.case] = answer
    bound = answers.bound_of(question, saved.case, answer)
    for name in ("lower", "upper", "value"):
        claimed, found = getattr(saved, name), getattr(bound, name)
        if claimed != found:
            size = max(abs(found), tolerance.scale(problem, found, found))
            if not abs(claimed - found) <= fingerprint.SAME * size < float("inf"):
                what = "value" if name == "value" else f"{name} end"
                raise ValueError(
                    f"It claims {claimed:.12g} as the {what} of the {saved.case} case, but its "
                    f"certificates give {found:.12g}. The file has been changed, or it was saved "
                    "for other marginals, for rows in another order, or for another measure."
                )
    return bound
