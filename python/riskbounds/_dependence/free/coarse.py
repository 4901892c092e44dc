"""One coarse arrangement, which often shows that the marginals alone allow more than is known."""

import math

from riskbounds._dependence.free.arranger import Arranger, coupling_of
from riskbounds._dependence.free.convex_arranger import ConvexArranger
from riskbounds._dependence.free.var_arranger import VarArranger
from riskbounds._measures.objectives import Convex, Exceedance
from riskbounds._rearrangement.kernel import Stop
from riskbounds._search import tuning
from riskbounds._search.bracket import Bracket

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
    grid = arranger.grid(tuning.LEAST_ROWS)
    if arranger.bytes_for(grid.n) > bracket.options.memory_limit:
        return False
    stop = Stop(max_steps=_SWEEPS * problem.marginals.d, target=math.nextafter(value, math.inf))
    arranged = arranger.arrange(grid, arranger.start(grid), stop, arranger.lumpy)
    return arranger.bracket.attain(coupling_of([arranged])) > value
