"""The outer end under caps on pairs, in words and tables."""

from collections.abc import Hashable
from itertools import combinations

import numpy as np

from riskbounds._dependence.pairs.solver import is_raised
from riskbounds._dependence.pairs.trusted.caps import Paired
from riskbounds._dependence.pairs.trusted.squares import Squares, window_of
from riskbounds._dependence.search import details, remark
from riskbounds._evidence.argument import Argument, explain
from riskbounds._marginals.portfolio import Portfolio
from riskbounds._measures.objectives import Convex, Quantile
from riskbounds._support.exports import Table
from riskbounds._verify.checker import Answer
from riskbounds._verify.convolution import QuantileShort
from riskbounds._verify.problem import Problem

# A pair binds if it has this share of the weightiest one's figure. A note names so many.
_BINDING, _NAMED = 1e-3, 3
# With less than this share of all the figures, they are first only by chance.
_STANDING_OUT = 0.01


def binding(certificate: Squares, problem: Problem) -> dict[tuple[Hashable, Hashable], float]:
    """Each pair's part of K, as far as its caps are below the width."""
    known, steps, names = problem.known(Paired), certificate.steps, problem.marginals.names
    shares, (d, levels) = known.greatest / certificate.terms(problem).width, known.depths.shape
    parts = np.einsum("ak,bk->ab", steps, steps) * np.where(
        np.isfinite(known.limit) & (shares < 1), shares, 0
    )
    by_pair = 2 * parts.reshape(d, levels, d, levels).sum(axis=(1, 3))
    pairs = sorted(combinations(range(d), 2), key=lambda pair: -by_pair[pair])
    least = _BINDING * by_pair.max()
    return {(names[i], names[j]): float(by_pair[i, j]) for i, j in pairs if by_pair[i, j] > least}


def _annex(certificate: Squares, problem: Problem) -> dict[str, Table]:
    """All that a spreadsheet needs beside the losses."""
    known, names = problem.known(Paired), problem.marginals.names
    levels, events = known.statement.levels.tolist(), list(range(1, known.depths.size + 1))
    return {
        "Steps": {
            "event": events,
            "risk": [name for name in names for _ in levels],
            "level": levels * len(names),
            "threshold": known.thresholds.ravel(),
            **{f"step {k}": own for k, own in enumerate(certificate.steps.T, 1)},
        },
        "Caps": {"event": events, **{f"with {k}": own for k, own in enumerate(known.greatest, 1)}},
        "Squares": {
            "square": list(range(1, len(certificate.centres) + 1)),
            "centre": certificate.centres,
        },
    }


@explain.register
def _(certificate: Squares, problem: Problem) -> Argument:
    terms, names = certificate.terms(problem), problem.marginals.names
    name = "VaR" if isinstance(problem.objective, Quantile) else "ES"
    statement = (
        f"The {name} of the sum at the level {window_of(problem).rest:.12g} is at most the sum of "
        f"the terms. Let w = {terms.width:.12g}. For each square, with the centre c, let g(x) be "
        "the total of a risk's steps whose thresholds its loss x exceeds; and let h(x) be the "
        "total of g(x)^2 - 2 c g(x) over the squares. A risk's term is floor + "
        "E[max(X + h(X) - floor, 0)] / w, where its levels above end count as 0. A square's term "
        "is c^2 + the sum, over each two events in either order, of the product of their steps and "
        "min(cap / w, 1). That holds because (the total of the risks' g - c)^2 is never negative. "
        "The exports have the steps, the caps and the centres."
    )
    if name == "VaR" and problem.portfolio.integral:
        statement += " All the losses are whole numbers, so the sum is rounded down to one."
    blank = [None] * len(certificate.centres)
    table = {
        "risk": [*names, *(f"square {k + 1}" for k in range(len(blank)))],
        "end": [*(1 - certificate.depths).tolist(), *blank],
        "floor": [*certificate.floors.tolist(), *blank],
        "term": np.append(terms.risks, certificate.centres**2 + terms.pairs),
    }
    annex, pairs = _annex(certificate, problem), binding(certificate, problem)
    return Argument("squares", statement, "", table, annex, pairs)


def _most_binding(pairs: dict[tuple[Hashable, Hashable], float]) -> str:
    first = list(pairs)[:_NAMED]
    if sum(pairs[each] for each in first) < _STANDING_OUT * sum(pairs.values()):
        return f"The caps of {len(pairs):,} pairs bind, and none of them stands out."
    named = "; ".join(f"{one!r} with {other!r}" for one, other in first)
    return f"The caps that bind most are those of {named}."


@remark.register
def _(constraint: Paired, answer: Answer) -> str:
    problem, outer = answer.problem, answer.proposal.outer
    if isinstance(outer, QuantileShort):
        problem, outer = outer.quantile(problem), outer.bound
    notes = []
    if isinstance(outer, Squares) and (pairs := binding(outer, problem)):
        notes.append(_most_binding(pairs))
    if answer.status in ("exact", "converged"):
        return "".join(notes)
    if not is_raised(problem):
        return (
            "Caps on pairs do little to keep a sum from being even, so this outer end is that of "
            "the marginals alone. It is also the value: the inner end only shows that the caps can "
            "be kept."
        )
    if isinstance(problem.objective, Convex) and not problem.measure._shortfall_level:
        return (
            "Caps on pairs are used to prove a VaR, an ES or a tail probability. For this measure "
            "the outer end, which is the value, is that of the marginals alone."
        )
    notes.append(
        "The value is the outer end. Under caps on pairs that is proven, but may be beyond what "
        "any dependence attains."
    )
    return " ".join(notes)


@details.register
def _(constraint: Paired, portfolio: Portfolio) -> dict[str, Table]:
    said, count = constraint.statement, len(constraint.statement.levels)
    found: dict[str, Table] = {
        "Pairs": {"level": said.levels, "times": [said.times] * count, "df": [said.df] * count}
    }
    if said.correlation is not None:
        rows = zip(portfolio.names, said.correlation, strict=True)
        columns: Table = {f"with {name}": each for name, each in rows}
        found["Pairs' correlations"] = {"risk": list(portfolio.names), **columns}
    return found
