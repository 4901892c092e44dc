"""The outer ends under a cap on the variance, in words."""

from collections.abc import Hashable, Sequence

from riskbounds._dependence.search import details, roles
from riskbounds._dependence.variance_cap.trusted import cantelli
from riskbounds._dependence.variance_cap.trusted.cantelli import Cantelli
from riskbounds._dependence.variance_cap.trusted.cap import Capped
from riskbounds._dependence.variance_cap.trusted.cross_moments import CrossMoments
from riskbounds._evidence.argument import Argument, explain, sign_of
from riskbounds._marginals.portfolio import Portfolio
from riskbounds._measures.objectives import Convex, Quantile
from riskbounds._support.exports import Table
from riskbounds._verify.problem import Problem, as_kind
from riskbounds._verify.window import Window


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


@explain.register
def _(certificate: CrossMoments, problem: Problem) -> Argument:
    quantile, upwards = isinstance(problem.objective, Quantile), certificate.upwards
    sign = sign_of(problem) if quantile else 1
    portfolio = problem.portfolio if upwards else problem.portfolio.negated
    needs, allows, prices = certificate.balance(problem)
    ends = portfolio.supports[portfolio.sources, 0] * (sign if upwards else -sign)
    mass, threshold = (
        as_kind(Window, cantelli.window_of(problem)).mass,
        sign * certificate.threshold,
    )
    u = "-y" if not upwards else "min(y, t)" if quantile else "y"
    statement = (
        "Let Y be a risk's distance from its origin, and t the distance of "
        f"{threshold:.12g} from the sum of the origins. The cap leaves at most {allows:.12g} for "
        "the sum of E Y_i Y_j over i != j. Let h_c(y) = 2 c min(y, c) - min(y, c)^2, and G = "
        f"h_b(Y) - h_a(Y) + k u(Y), with u(y) = {u}, a = {certificate.inside:.12g}, b = "
        f"{certificate.outside:.12g} and k = {certificate.multiplier:.12g}"
        f"{'; G is minus infinity where Y > t' if quantile and not upwards else ''}. If the "
        f"{'VaR' if quantile else 'ES'} were {threshold:.12g} or {'more' if sign > 0 else 'less'}, "
        f"then with m = {mass:.12g} that sum would be at least m k u(t) - m a^2 - (1 - m) b^2 plus "
        "each risk's E h_b(Y) - m price - E max(G - price, 0). That is "
        f"{needs:.12g}, which is too much."
    )
    table = {
        "risk": list(portfolio.names),
        "origin": ends + 0.0,
        "price": prices[portfolio.sources],
    }
    return Argument("cross moments", statement, "Lagrangian duality", table)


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
