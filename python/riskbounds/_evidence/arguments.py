"""The arguments of the outer ends with the marginals alone, in the user's signs."""

from typing import Any

import numpy as np

from riskbounds._evidence.argument import Argument, explain, sign_of
from riskbounds._marginals.families import Family
from riskbounds._marginals.levels import Span
from riskbounds._measures.objectives import Convex, Exceedance
from riskbounds._verify import checker, convex_prices, least_sum, majorant
from riskbounds._verify.checker import Trivial
from riskbounds._verify.comonotonic import ComonotonicSum, Shortfall
from riskbounds._verify.convex_prices import ConvexPrices
from riskbounds._verify.convolution import Convolution, GreatestSum, QuantileShort
from riskbounds._verify.countermonotonic import Countermonotonic
from riskbounds._verify.entropic import NormalSum, RemoteAtoms
from riskbounds._verify.least_sum import KnownLeastSum, LeastSum, MissingMoment
from riskbounds._verify.majorant import Majorant
from riskbounds._verify.problem import Outer, Problem
from riskbounds._verify.tail_prices import TailPrices

ON_WHOLE_NUMBERS = (
    "Where all losses are whole numbers, each value of that law is first shared between the whole "
    "numbers on either side of it, so as to keep its mean."
)
DUALITY = "Weak duality of the linear program over all joint laws"
_CONVOLUTION = (
    'Blanchet, Lam, Liu and Wang, "Convolution bounds on quantile aggregation", arXiv:2007.09320'
)
_COMONOTONIC = "The comonotonic sum is the greatest in convex order: Thomas (2017), Proposition 2.5"


def event(problem: Problem) -> str:
    """Where the user's sum is when the problem's reaches its goal."""
    side = "at or above" if problem.exceedance.inclusive else "above"
    return f"{'not ' * problem.objective.negated}{side} the threshold"


def _evident(certificate: Outer, problem: Problem, statement: str) -> Argument:
    sign = problem.sign if isinstance(problem.objective, Convex) else 1
    end = sign * sign_of(problem) * checker.outer_end(certificate, problem).value + 0.0
    return Argument("evident", statement, "", {"end": [end]})


@explain.register(Trivial)
@explain.register(MissingMoment)
def _(certificate: Outer, problem: Problem) -> Argument:
    if isinstance(problem.objective, Exceedance):
        return _evident(certificate, problem, "A probability lies between 0 and 1.")
    found = isinstance(problem.objective, Convex) and least_sum.divergence(problem)
    return _evident(certificate, problem, found.reason if found else "No finite bound was found.")


@explain.register
def _(certificate: GreatestSum, problem: Problem) -> Argument:
    if isinstance(problem.objective, Exceedance):
        return _evident(certificate, problem, "Every possible sum is on one side of the threshold.")
    return _evident(certificate, problem, "No sum is beyond that of the risks' extreme losses.")


@explain.register
def _(certificate: Convolution, problem: Problem) -> Argument:
    window, sign = problem.window, sign_of(problem)
    depths, width = certificate.feasible(window)
    span = window.span(depths, width) if sign > 0 else window.span(depths, width).mirrored()
    term = "mean of its quantiles between the levels start and end"
    if width == 0:
        term = "quantile at the level start"
        if window.strict == (sign < 0):
            term = "upper quantile at the level start, which is its next value just above it"
    elif width < 1e-12:  # too narrow for the table's digits
        where = "below the level end" if sign > 0 else "above the level start"
        term = f"next value just {where} (read all its digits, since it may lie beside a jump)"
    name = "VaR" if window.strict or sign < 0 else "upper VaR"
    level, side, outside = (
        (window.rest, "at most", "above end")
        if sign > 0
        else (window.mass, "at least", "below start")
    )
    statement = (
        f"Whatever the dependence, the {name} of the sum at the level {level:.12g} is {side} the "
        f"sum of the terms, where a risk's term is the {term}. That holds because the risks' "
        f"probabilities {outside}, together with the width end - start that they share, add up to "
        f"no more than {window.mass:.12g}."
    )
    if window.portfolio.integral:
        direction = "down" if sign > 0 else "up"
        statement += f" All the losses are whole numbers, so the sum is rounded {direction} to one."
    table = {"risk": list(window.portfolio.names), "start": span.below, "end": span.end.below}
    table["term"] = sign * certificate.terms(problem)[0] + 0.0
    return Argument("convolution", statement, _CONVOLUTION, table)


@explain.register
def _(certificate: QuantileShort, problem: Problem) -> Argument:
    found = explain(certificate.bound, certificate.quantile(problem))
    side = "least" if problem.objective.negated else "most"
    verb = "reaching" if problem.exceedance.inclusive else "exceeding"
    probability = abs(problem.exceedance.value(certificate.mass, certificate.rest))
    conclusion = (
        f" That sum is {event(problem.opposite)}, so the probability of {verb} the threshold is at "
        f"{side} {probability:.12g}."
    )
    return found._replace(statement=found.statement + conclusion)


@explain.register
def _(certificate: TailPrices, problem: Problem) -> Argument:
    sign, (atoms, prices, _) = sign_of(problem), certificate.priced(problem.portfolio)
    if isinstance(problem.objective, Exceedance):
        claim = (
            f"the probability of a sum {event(problem)} is at most the mean cost over the least "
            f"cost of an outcome with such a sum.{'' if sign > 0 else ' The bound is 1 less that.'}"
        )
    else:
        window, side = problem.window, "most the greatest" if sign > 0 else "least the least"
        claim = (
            f"outcomes that cost {'at least' if window.strict else 'more than'} the mean cost over "
            f"{window.mass:.12g} are too rare to reach the level, and the VaR is at {side} sum of "
            "the other outcomes. Costs that agree to 12 digits count as equal."
        )
    statement = (
        "Give each loss its price; a risk's last row stands for that loss and all "
        f"{'smaller' if sign > 0 else 'greater'} ones. An outcome has one loss of each risk, and "
        "costs the sum of their prices. Whatever the dependence, the mean cost is the sum of "
        f"probability times price. So by Markov's inequality, {claim}"
    )
    named = zip(problem.portfolio.names, prices, strict=True)
    table = {
        "risk": [name for name, each in named for _ in each],
        "loss": sign * np.concatenate([each.values for each in atoms]) + 0.0,
        "probability": np.concatenate([np.diff([0, *each.depths[:-1], 1]) for each in atoms]),
        "price": np.concatenate(prices),
    }
    return Argument("tail prices", statement, f"{DUALITY}; Markov's inequality", table)


def _levels(span: Span) -> dict[str, Any]:
    return {"start": span.below, "end": span.end.below, "probability": span.width}


@explain.register
def _(certificate: ComonotonicSum, problem: Problem) -> Argument:
    label, (span, cells) = problem.measure._label, certificate.sum_on_cells(problem)
    if problem.sign < 0:
        statement = (
            f"Its {label} is at least that of the law which takes the value mean with the given "
            "probability, where mean is the mean of its quantiles between the levels start and end."
        )
        return Argument("cell means", statement, _COMONOTONIC, _levels(span) | {"mean": cells.mean})
    statement = (
        f"Whatever the dependence, the {label} of the sum is at most that of the risks moving "
        "together. Between the levels start and end their sum then runs from low to high, with the "
        "given mean. So the bound is the measure of the law that shares each row's probability "
        "between low and high, so as to keep its mean. A row with an infinite end stays at its "
        "mean; if so remote a row still matters, the bound adds an extrapolation."
    )
    table = _levels(span) | {"low": cells.low, "mean": cells.mean, "high": cells.high}
    return Argument("comonotonic", statement, _COMONOTONIC, table)


@explain.register
def _(certificate: Shortfall, problem: Problem) -> Argument:
    level, portfolio = problem.measure._shortfall_level, problem.portfolio
    statement = (
        f"Whatever the dependence, the ES of the sum at the level {level:.12g} is at most the "
        "sum of the terms, where a risk's term is its own ES: the mean of its quantiles "
        "between the levels start and end. Risks that move together attain that."
    )
    if problem.sign < 0:
        statement = "Its ES is the sum of the terms: the means of its quantiles from start to end."
    ends = {"start": np.full(portfolio.d, level), "end": np.ones(portfolio.d)}
    table = {"risk": list(portfolio.names), **ends, "term": certificate.terms(problem)[0]}
    return Argument("shortfall", statement, _COMONOTONIC, table)


@explain.register
def _(certificate: NormalSum, problem: Problem) -> Argument:
    statement = (
        "The bound is the entropic risk of a normal sum with this mean and standard deviation: "
        "mean + aversion * deviation ** 2 / 2. In the worst case the risks move together, so their "
        "standard deviations add up."
    )
    law, aversion = certificate.law(problem), problem.measure._exponential_rate
    table = {"mean": [law.loc], "deviation": [law.scale], "aversion": [aversion]}
    return Argument("normal", statement, _COMONOTONIC, table)


@explain.register
def _(certificate: RemoteAtoms, problem: Problem) -> Argument:
    statement = (
        "The risks are worst when they move together. Their sum then takes each loss with the "
        "probability exp(log probability), and the bound is the entropic risk of that law."
    )
    sums, logarithms = certificate.law(problem)
    return Argument("atoms", statement, _COMONOTONIC, {"loss": sums, "log probability": logarithms})


@explain.register
def _(certificate: KnownLeastSum, problem: Problem) -> Argument:
    evaluation, least = certificate.reduced(problem)
    found, law, d = explain(evaluation, least), least.portfolio.laws[0], problem.portfolio.d
    if least.marginals is problem.marginals:
        why, source = "At most one risk varies, so there is only one sum.", ""
    elif isinstance(law, LeastSum):
        source = "Thomas (2017), Theorem 2.13"
        why = (
            f"The d = {d} risks are identical, with a falling density and the quantile function q. "
            "Their least risky sum has the quantile q(1 - u / d) + (d - 1) q((d - 1) u / d) at the "
            f"level 1 - u, for u up to {d * law.root:.12g}, and below that the constant which "
            "keeps its mean."
        )
    else:
        centre, scale = (law.loc, law.scale) if isinstance(law, Family) else (law.support[0], 0.0)
        source = "The riskbounds manual, Methods: known least sums"
        why = (
            "The risks are symmetric and of one shape, so the largest is offset by the others at "
            f"best. The least risky sum has that shape, with the centre {centre:.12g} and the "
            f"scale {scale:.12g}."
        )
    return found._replace(statement=f"{why} {found.statement}", source=source)


@explain.register
def _(certificate: Countermonotonic, problem: Problem) -> Argument:
    statement = (
        f"Two risks have their least {problem.measure._label} when one is high just as the other "
        "is low. That is at least the measure of the law which takes the value mean with the "
        "given probability, where mean is the first risk's mean between the levels start and "
        "end, plus the second's between 1 - end and 1 - start."
    )
    source = "Opposed risks have the least sum in convex order: Thomas (2017), Proposition 2.6"
    span, cells = certificate.sum_on_cells(problem)
    return Argument("countermonotonic", statement, source, _levels(span) | {"mean": cells.mean})


@explain.register
def _(certificate: Majorant, problem: Problem) -> Argument:
    statement = (
        "Whatever the dependence, for each probability some event of that size holds the top of "
        "every risk, since the tops add up to no more. On that event a risk contributes at least "
        "its term: the integral of its quantiles from the level 1 - top to 1, plus that from 0 to "
        "probability - top. Add the terms for each probability, and join those points, from 0, by "
        "straight lines. The slopes of the lines, each with its width as probability, are a law "
        f"that is no riskier than the sum, and the bound is its {problem.measure._label}."
    )
    portfolio = problem.portfolio
    if portfolio.integral:
        statement += f" {ON_WHOLE_NUMBERS}"
    events = certificate.heights(portfolio, problem.accuracy)
    corners = events.where(majorant.law(events)[1])
    table = {
        "probability": np.repeat(corners.masses, portfolio.d),
        "risk": list(portfolio.names) * len(corners.masses),
        "top": corners.depths.ravel(),
        "term": corners.terms.ravel(),
    }
    return Argument("majorant", statement, "The riskbounds manual, Methods: majorant", table)


def table_of_prices(certificate: ConvexPrices, problem: Problem) -> dict[str, Any]:
    atoms = convex_prices.possible_sums(problem.portfolio).atoms
    columns = {"price": certificate.sets[-1]}
    if problem.measure._shortfall_level:
        columns = {f"price {k}": each for k, each in enumerate(certificate.sets, 1)}
    named = zip(problem.portfolio.names, atoms, strict=True)
    return {
        "risk": [name for name, each in named for _ in each.values],
        "loss": np.concatenate([each.values for each in atoms]),
        "probability": np.concatenate([each.masses for each in atoms]),
        **{name: np.concatenate(prices.finite()) for name, prices in columns.items()},
    }


@explain.register
def _(certificate: ConvexPrices, problem: Problem) -> Argument:
    statement = (
        "Give each loss its price. An outcome has one loss of each risk, and its price is the sum "
        "of theirs. Whatever the dependence, the mean price is the sum of probability times price. "
    )
    if level := problem.measure._shortfall_level:
        statement += (
            "So for each column of prices and each t, the mean of max(sum - t, 0) is at least the "
            "mean price plus the least, over all outcomes, of max(sum - t, 0) less their price. "
            "Let L(t) be the greatest of those bounds and 0. The ES is at least the least, over "
            f"all possible sums t, of t + L(t) / {1 - level:.12g}."
        )
    else:
        expectation = convex_prices.expectation_at(problem, certificate.anchor)
        statement += (
            "So the mean of h(sum) is at least the mean price plus the least, over all outcomes, "
            f"of h(sum) less their price. Here {expectation.formula}, and the "
            f"{problem.measure._label} is at least {expectation.inverse_formula}, where E is that "
            "bound."
        )
    return Argument("convex prices", statement, DUALITY, table_of_prices(certificate, problem))
