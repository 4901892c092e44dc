"""One coarse arrangement, which often settles a question that a search would take long over."""

import math

from riskbounds._dependence.free.arranger import Arranger, coupling_of
from riskbounds._dependence.free.convex_arranger import ConvexArranger
from riskbounds._dependence.free.var_arranger import VarArranger
from riskbounds._marginals.levels import EVERY_LEVEL_ROW
from riskbounds._measures.objectives import Convex, Exceedance
from riskbounds._rearrangement.kernel import Stop
from riskbounds._search import tuning
from riskbounds._search.bracket import Bracket
from riskbounds._verify.problem import Inner

_SWEEPS = 3


def passes(bracket: Bracket, value: float) -> bool:
    """Whether a joint law is found that takes the objective beyond `value`, obeying nothing."""
    problem, objective = bracket.problem.free, bracket.problem.objective
    if not (problem.marginals.atomic and math.isfinite(value)):
        return False
    if isinstance(objective, Exceedance):
        if not min(masses := objective.masses(value)) > 0:
            return False
        problem, value = problem.at(*masses), objective.short
    arranger: Arranger
    if not isinstance(objective, Convex):
        arranger = VarArranger(bracket.within(problem, 0.0))
    elif objective.sign < 0:
        arranger = ConvexArranger(bracket.within(problem, 0.0))
    else:
        return False
    return _arranged(arranger, value).lower > value


def sure_to_reach(bracket: Bracket) -> Inner | None:
    """A joint law whose sum always reaches the goal of a tail probability, if one is found."""
    problem, goal = bracket.problem, bracket.problem.exceedance.goal
    portfolio = problem.portfolio
    if not portfolio.atomic:
        return None
    least, greatest = portfolio.supports.T
    # One risk's least value is too low, whatever the others are; or else the mean is.
    if portfolio.total(greatest) - (greatest - least).max() < goal:
        return None
    if portfolio.total(portfolio.mean(EVERY_LEVEL_ROW).value)[0] < goal:
        return None
    tried = _arranged(VarArranger(bracket.within(problem.at(1.0, 0.0), 0.0)), goal)
    return tried.coupling if tried.lower >= goal else None


def _arranged(arranger: Arranger, target: float) -> Bracket:
    bracket, grid = arranger.bracket, arranger.grid(tuning.LEAST_ROWS)
    if arranger.bytes_for(grid.n) <= bracket.options.memory_limit:
        stop = Stop(
            max_steps=_SWEEPS * arranger.portfolio.d, target=math.nextafter(target, math.inf)
        )
        arranged = arranger.arrange(grid, arranger.start(grid), stop, arranger.lumpy)
        bracket.attain(coupling_of([arranged]))
    return bracket
