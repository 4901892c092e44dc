"""The outer ends over states, in words and tables."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np

from riskbounds._dependence.regimes import joint_law  # noqa: F401
from riskbounds._dependence.regimes.trusted.convex_order import StateLaws
from riskbounds._dependence.regimes.trusted.prices import StatePrices
from riskbounds._dependence.regimes.trusted.share import ShareStatement
from riskbounds._dependence.regimes.trusted.states import InStates, State
from riskbounds._dependence.regimes.trusted.table import KnownTable
from riskbounds._dependence.regimes.trusted.tails import StateProbabilities, StateQuantiles
from riskbounds._dependence.search import details, roles, table_of_groups
from riskbounds._evidence import arguments
from riskbounds._evidence.argument import Argument, explain, sign_of
from riskbounds._marginals.portfolio import Portfolio
from riskbounds._support.exports import Table
from riskbounds._verify import checker, convex_prices
from riskbounds._verify.comonotonic import ComonotonicSum
from riskbounds._verify.convex_prices import ConvexPrices
from riskbounds._verify.convolution import GreatestSum
from riskbounds._verify.problem import Outer, Problem

_TOTAL_PROBABILITY = "The law of total probability, over the states' own bounds"
_LAWS = {
    "comonotonic": (
        "the risks move together, and with the given probability their sum runs from low to high "
        "with the given mean. The law shares that probability between low and high so as to keep "
        "the mean; an unbounded row stays at its mean."
    ),
    "only sum": "there is one risk, and the law takes its mean on each run of its levels.",
    "opposed": (
        "there are two risks, and the law takes the value mean with the given probability: the "
        "first risk's mean between the levels start and end, plus the second's between 1 - end "
        "and 1 - start."
    ),
    "majorant": (
        "some event of each probability holds the top of every risk, and a risk's term is the "
        "integral of its quantiles over that top and over as much of its bottom as fills the "
        "probability. Add the terms for each probability, and join those points, from 0, by "
        "straight lines. The law has their slopes as values, and their widths as probabilities. "
        + arguments.ON_WHOLE_NUMBERS
    ),
    "convex prices": (
        "an outcome has one loss of each risk, and its price is the sum of theirs. For each column "
        "of prices, the mean of h(sum) is at least the sum of probability times price, plus the "
        "least, over all outcomes, of h(sum) less their price."
    ),
}


def _stacked(
    states: Sequence[State], parts: Sequence[Argument], **columns: Sequence[Any]
) -> dict[str, list[Any]]:
    """The states' own tables, one below another. `columns` have an entry for each state."""
    names = list(dict.fromkeys(name for each in parts for name in each.table))
    heads: dict[str, Sequence[Any]] = {
        "state": [state.label for state in states],
        "weight": [state.probability for state in states],
        **columns,
        "kind": [each.kind for each in parts],
    }
    table: dict[str, list[Any]] = {name: [] for name in (*heads, *names)}
    for k, argument in enumerate(parts):
        rows = len(next(iter(argument.table.values())))
        for name, entries in heads.items():
            table[name] += [entries[k]] * rows
        for name in names:
            column = argument.table.get(name, [None] * rows)
            table[name] += column.tolist() if isinstance(column, np.ndarray) else column
    return table


def _kinds(parts: Sequence[Argument], reasons: dict[str, str]) -> str:
    present = dict.fromkeys(each.kind for each in parts if each.kind in reasons)
    return "".join(f" For the kind {kind!r}, {reasons[kind]}" for kind in present)


def _plain(kind: str) -> Argument:
    return Argument(kind, "", "", {"risk": [None]})


def _tail_reasons(sign: int) -> dict[str, str]:
    outside, extreme, others = (
        ("above end", "greatest", "smaller") if sign > 0 else ("below start", "least", "greater")
    )
    return {
        "convolution": (
            "a risk's term is the mean of its quantiles in that state between the levels start and "
            f"end. The probabilities {outside}, and once the width end - start, add up to no more "
            "than the mass, so by the convolution bound the sum of the terms is a bound; where all "
            "losses are whole numbers, it is rounded to one."
        ),
        "tail prices": (
            "an outcome has one loss of each risk, and costs the sum of their prices; a risk's "
            f"last row stands for all {others} losses too. By Markov's inequality the mass is at "
            "most the sum of probability times price, over the least cost of an outcome whose sum "
            "is beyond the bound."
        ),
        "count": "the sum's own law is known, and the mass is read from it.",
        "extreme": f"the bound is the sum of the terms, which are the risks' {extreme} losses.",
        "given up": "the mass is 1, and no bound is needed.",
        "evident": "the mass is 1, or no sum is beyond the bound.",
    }


def _of_quantile(part: Outer, problem: Problem | None) -> Argument:
    if problem is None:
        return _plain("given up")
    portfolio = problem.portfolio
    if portfolio.d == 1 and portfolio.atomic:
        return _plain("count")
    if isinstance(part, GreatestSum):
        terms = sign_of(problem) * portfolio.supports[portfolio.sources, 1]
        return Argument("extreme", "", "", {"risk": list(portfolio.names), "term": terms})
    return explain(part, problem)


@explain.register
def _(certificate: StateQuantiles, problem: Problem) -> Argument:
    sign, window, claims = sign_of(problem), problem.window, certificate.claims(problem)
    beyond, side = ("above", "most the greatest") if sign > 0 else ("below", "least the least")
    statement = (
        "Each state has the probability weight. Whatever the dependence within it, its sum is "
        f"{beyond} its bound with a probability of at most its mass. Over the states, weight times "
        f"mass adds up to {'no more' if window.strict else 'less'} than {window.mass:.12g}, so the "
        f"VaR is at {side} of the bounds."
    )
    parts = [_of_quantile(part, own) for _, part, own in claims]
    bounds = [own and sign * checker.outer_end(part, own).value for _, part, own in claims]
    states = [state for state, _, _ in claims]
    table = _stacked(states, parts, mass=certificate.masses.tolist(), bound=bounds)
    return Argument(
        "regimes", statement + _kinds(parts, _tail_reasons(sign)), _TOTAL_PROBABILITY, table
    )


@explain.register
def _(certificate: StateProbabilities, problem: Problem) -> Argument:
    sign, states = sign_of(problem), problem.known(InStates).states
    claims = [(part, s.problem(problem)) for s, part in zip(states, certificate.parts, strict=True)]
    parts = [explain(*claim) for claim in claims]
    parts = [_plain("evident") if each.kind == "evident" else each for each in parts]
    statement = (
        "Each state has the probability weight. Whatever the dependence within it, its sum is "
        f"{arguments.event(problem)}, which is its bound, with a probability of at most its mass. "
        f"So the probability that is asked for is at {'most' if sign > 0 else 'least'} the total, "
        f"over the states, of weight times {'mass' if sign > 0 else '(1 - mass)'}."
    )
    masses = [problem.exceedance.masses(checker.outer_end(*claim).value)[0] for claim in claims]
    table = _stacked(states, parts, mass=masses)
    return Argument(
        "regimes", statement + _kinds(parts, _tail_reasons(sign)), _TOTAL_PROBABILITY, table
    )


def _of_law(part: Outer, problem: Problem) -> Argument:
    if isinstance(part, ConvexPrices):
        return Argument("convex prices", "", "", arguments.table_of_prices(part, problem))
    if not isinstance(part, ComonotonicSum):
        found = explain(part, problem)
        return found._replace(kind="opposed") if found.kind == "countermonotonic" else found
    span, cells = part.sum_on_cells(problem)
    if problem.sign < 0:
        return Argument("only sum", "", "", {"probability": span.width, "mean": cells.mean})
    table = {"probability": span.width, "low": cells.low, "mean": cells.mean, "high": cells.high}
    return Argument("comonotonic", "", "", table)


def _of_laws(parts: Sequence[Outer], problem: Problem) -> tuple[str, dict[str, list[Any]]]:
    states = problem.known(InStates).states
    found = [_of_law(part, s.problem(problem)) for s, part in zip(states, parts, strict=True)]
    return _kinds(found, _LAWS), _stacked(states, found)


@explain.register
def _(certificate: StateLaws, problem: Problem) -> Argument:
    kinds, table = _of_laws(certificate.parts, problem)
    statement = (
        "Each state has the probability weight, and a law that is no "
        f"{'less' if problem.sign > 0 else 'more'} risky than its sum, whatever the dependence "
        f"within it. The bound is the {problem.measure._label} of the mixture of those laws."
    )
    return Argument("mixture", statement + kinds, "The convex order survives mixing", table)


@explain.register
def _(certificate: StatePrices, problem: Problem) -> Argument:
    if level := problem.measure._shortfall_level:
        claim = (
            "For a threshold t, let h(s) = max(s - t, 0). In each state, take the best lower bound "
            "on the mean of h(sum), or 0, at each t that is a possible sum there, and join those "
            "by straight lines; short of every sum, the line has the slope -1. Let L(t) be their "
            f"total, with the weights. The ES is at least the least of t + L(t) / {1 - level:.12g}."
        )
    else:
        expectation = convex_prices.expectation_at(problem, certificate.anchor)
        claim = (
            f"Let {expectation.formula}, and let E be the total, over the states, of weight times "
            f"a lower bound on the mean of h(sum). The {problem.measure._label} is at least "
            f"{expectation.inverse_formula}."
        )
    kinds, table = _of_laws(certificate.parts, problem)
    statement = (
        f"Each state has the probability weight. {claim} A state without prices has a law that is "
        f"no more risky than its sum.{kinds}"
    )
    return Argument("regime prices", statement, arguments.DUALITY, table)


@details.register
def _(constraint: InStates, portfolio: Portfolio) -> dict[str, Table]:
    labels, probabilities = zip(*((s.label, s.probability) for s in constraint.states), strict=True)
    return {"Regimes": {"state": list(labels), "probability": list(probabilities)}}


@details.register
def _(constraint: KnownTable, portfolio: Portfolio) -> dict[str, Table]:
    said, found = constraint.statement, dict[str, Table]()
    if said.below is not None:
        found["Trusted"] = {"below": [said.below]}
    if isinstance(said, ShareStatement):
        found["Trusted"] = {"share": [said.share]}
    if said.trusted is not None:  # by the fewer of the two kinds of row
        most = bool(said.trusted.mean() > 0.5)
        found["Trusted"] = {f"{'un' * most}trusted row": np.flatnonzero(said.trusted != most)}
    if said.codes is not None:
        rows = np.bincount(said.codes, minlength=len(said.labels))
        found["Factor"] = {"state": list(said.labels), "rows": rows}
    if said.groups is not None:
        found["Groups"] = table_of_groups(said.groups, portfolio)
    return found


@roles.register
def _(constraint: InStates, portfolio: Portfolio) -> Sequence[Hashable]:
    """A risk's law in each state. A table tells more of its columns than that."""
    if isinstance(constraint, KnownTable):
        return range(portfolio.d)
    return list(zip(*(state.portfolio.sources for state in constraint.states), strict=True))
