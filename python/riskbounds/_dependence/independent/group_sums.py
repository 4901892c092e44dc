"""Certificates for one group's greatest or least sum in convex order, at a given fineness.

The greatest is q_1(U) + ... + q_d(U). The least of two risks is q_1(U) + q_2(1 - U). That of more
lies between the majorant, or a known least sum, and an even arrangement.
"""

from dataclasses import replace

import numpy as np

from riskbounds._dependence.free import events, partition
from riskbounds._dependence.free.arranger import coupling_of
from riskbounds._dependence.free.convex_arranger import ConvexArranger
from riskbounds._marginals import spacing
from riskbounds._marginals.levels import Points
from riskbounds._measures.base import ConvexMeasure
from riskbounds._rearrangement.kernel import Stop
from riskbounds._search import tuning
from riskbounds._search.bracket import Bracket
from riskbounds._support.allowances import ROUNDING
from riskbounds._verify import comonotonic, least_sum
from riskbounds._verify.coupling import ConvexOrderBound, Coupling
from riskbounds._verify.layers import FACTOR
from riskbounds._verify.least_sum import KnownLeastSum
from riskbounds._verify.majorant import Majorant

# The masses of a group's majorant run from this logit up, and further down they thin out fast.
_LOWEST_MASS, _REMOTE_MASSES = -20.0, np.array([-64.0, -48.0, -36.0, -28.0, -24.0])
_LAYERS, _SWEEPS = 5, 20
# With so many cells for each atom, few straddle two, and a deeper layer would gain little.
_CELLS_PER_ATOM = 3
# A mass that holds more atoms than this is not worth trying beside the next whole number of them.
_FEW_ATOMS = 32


def levels(measure: ConvexMeasure, step: float) -> Points:
    remotest = comonotonic.remotest_logit(measure)
    return spacing.levels(step, remotest, remotest)


def extreme(bracket: Bracket, step: float, rows: int) -> tuple[ConvexOrderBound, Coupling]:
    problem, group = bracket.problem, bracket.problem.portfolio
    if problem.sign > 0 or group.d == 1:
        return (cells := partition.at_step(problem, step)), cells
    if group.d == 2:
        # Each risk's own range counts against the upper law, even where they cancel.
        remotest = comonotonic.remotest_logit(problem.measure)
        return (opposed := partition.opposed(group, step / 8, remotest)), opposed
    if least := least_sum.problem_of(problem):
        return KnownLeastSum(partition.at_step(least, step)), _arranged(bracket, rows)
    return _majorant(bracket, step), _arranged(bracket, rows)


def _majorant(bracket: Bracket, step: float) -> Majorant:
    problem, group = bracket.problem, bracket.problem.portfolio
    logits = spacing.levels(step, -_LOWEST_MASS, events.HIGHEST_LOGIT).logit
    masses = Points.from_logit(np.append(_REMOTE_MASSES, logits)).below
    if group.denominator:  # with atoms the corners are at whole cells
        cells = masses * group.denominator
        masses = np.append(masses[cells < _FEW_ATOMS], np.ceil(cells) / group.denominator)
        masses = masses[(masses < 1) & (masses * 2 * group.denominator * group.d > 1)]
    masses = np.unique(masses)
    search = events.DepthSearch(problem, float(masses[0]) / 100, bracket.options.memory_limit)
    return Majorant(masses, search(masses))


def _arranged(bracket: Bracket, rows: int) -> Coupling:
    """An even arrangement, with its widest rows cut finer a few times."""
    arranger, d = ConvexArranger(bracket), bracket.problem.portfolio.d
    grid, stop = arranger.grid(rows), Stop(rtol=ROUNDING, max_steps=_SWEEPS * d)
    whole_atoms = grid.n >= arranger.atoms_per_grid() - 1
    layers = [arranger.arrange(grid, arranger.start(grid), stop, arranger.few_values)]
    if whole_atoms and grid.n * d <= tuning.POLISHED_CELLS:
        layers = [arranger.arrange(grid, layers[0].layer.rows.copy(), replace(stop, blocks=True))]
    while not whole_atoms and len(layers) < _LAYERS:
        if layers[-1].layer.grid.resolution > _CELLS_PER_ATOM * arranger.atoms_per_grid():
            break
        layers = arranger.deepened(layers, layers[-1].largest_errors(1 / FACTOR), stop)
    layers[-1].layer.grid.forget()
    return coupling_of(layers)
