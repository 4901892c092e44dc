"""Cantelli's outer end, in words."""

from collections.abc import Hashable, Sequence

from riskbounds._dependence.search import details, roles
from riskbounds._dependence.variance_cap.trusted import cantelli
from riskbounds._dependence.variance_cap.trusted.cantelli import Cantelli
from riskbounds._dependence.variance_cap.trusted.cap import Capped
from riskbounds._evidence.argument import Argument, explain, sign_of
from riskbounds._marginals.portfolio import Portfolio
from riskbounds._measures.objectives import Convex, Quantile
from riskbounds._support.exports import Table
from riskbounds._verify.problem import Problem


@explain.register
def _(certificate: Cantelli, problem: Problem) -> Argument:
    sign = 1 if isinstance(problem.objective, Convex) else sign_of(problem)
    mean, _, deviation = certificate.moments(problem)
    table = {"mean": [sign * mean], "deviation": [deviation]}
    if window := cantelli.window_of(problem):
        table["level"] = [window.rest if sign > 0 else window.mass]
        conclusion = (
            "its VaR and its ES are at most mean + deviation * sqrt(level / (1 - level))"
            if sign > 0
            else "its VaR is at least mean - deviation * sqrt((1 - level) / level)"
        )
        if isinstance(problem.objective, Quantile) and problem.portfolio.integral:
            conclusion += ", rounded inwards to a whole number"
    else:
        table["loss"] = [sign * problem.exceedance.goal]
        conclusion = (
            "the probability that it reaches the loss is at most deviation^2 / (deviation^2 + "
            "max(loss - mean, 0)^2)"
            if sign > 0
            else "the probability that it exceeds the loss is at least 1 - deviation^2 / "
            "(deviation^2 + max(mean - loss, 0)^2)"
        )
    statement = (
        f"The sum has the given mean, and at most the given standard deviation. So {conclusion}."
    )
    return Argument("cantelli", statement, "Cantelli's inequality", table)


@details.register
def _(constraint: Capped, portfolio: Portfolio) -> dict[str, Table]:
    said = constraint.statement
    if said.matrix is None:
        name, number = (
            ("variance", said.variance)
            if said.correlation is None
            else ("correlation", said.correlation)
        )
        return {"Variance cap": {name: [number]}}
    columns: Table = {
        f"with {name}": each for name, each in zip(portfolio.names, said.matrix, strict=True)
    }
    return {"Correlations": {"risk": list(portfolio.names), **columns}}


@roles.register
def _(constraint: Capped, portfolio: Portfolio) -> Sequence[Hashable]:
    """The cap speaks only of the sum."""
    return portfolio.sources
