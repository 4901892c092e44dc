"""The entropic risk of a comonotonic sum, where it rests on levels too remote for a double.

`comonotonic` and `least_sum` say why that sum is the extreme one. With the aversion a,

    log E exp(a X) / a = mean + a * deviation**2 / 2      for a normal X.

For laws of atoms, E exp(a S) is a finite sum, which can be taken in logarithms.

Error: ROUNDING of the terms' sizes. An error of LOG_MASS in the logarithm of every mass moves
log E exp(a S) by no more than that, and so the measure by LOG_MASS / a.
"""

import numpy as np

from riskbounds._marginals.atomic import Atomic
from riskbounds._marginals.discrete import Discrete
from riskbounds._marginals.families import Normal
from riskbounds._marginals.levels import Points
from riskbounds._support.allowances import LOG_MASS, ROUNDING
from riskbounds._support.deferred import scipy
from riskbounds._support.types import Floats
from riskbounds._verify.comonotonic import ComonotonicSum, Ends, collapsed
from riskbounds._verify.problem import Problem, as_kind
from riskbounds._verify.record import remembered, require


def _aversion(problem: Problem) -> float:
    require(problem.measure._exponential_rate, "the measure is no entropic risk")
    return problem.measure._exponential_rate or 0.0


class NormalSum(ComonotonicSum, kind="normal sum"):
    """All the risks are normal."""

    def law(self, problem: Problem) -> Normal:
        total = collapsed(problem.portfolio)
        require(total.d == 1, "the risks are not all normal")
        return as_kind(Normal, total.laws[0])

    def ends(self, problem: Problem) -> Ends:
        law = self.law(problem)
        value = law.loc + _aversion(problem) * law.scale * law.scale / 2
        error = ROUNDING * (abs(value) + abs(law.loc))
        return Ends(value - error, value, value + error)


class RemoteAtoms(ComonotonicSum, kind="remote atoms"):
    """Bounded laws of atoms, of which some know their masses only as logarithms."""

    @remembered
    def law(self, problem: Problem) -> tuple[Floats, Floats]:
        """The sums, and the logarithms of their masses."""
        portfolio = problem.portfolio
        bounded = portfolio.atomic and not any(right.scale for _, right in portfolio.tails)
        require(bounded, "the risks are not bounded laws of atoms")
        laws = [_with_logarithms(law) for law in portfolio.atomic_laws]
        # The logarithm of the mass from each atom on. Each of these starts a cell of the sum.
        starts = [np.logaddexp.accumulate(logs[::-1]) for _, logs in laws]
        starts = [each - each[-1] for each in starts]
        edges = np.unique(np.concatenate(starts))
        pairs = zip(laws, starts, strict=True)
        values = [own[::-1][np.searchsorted(each, edges)] for (own, _), each in pairs]
        log_masses = edges + np.log(-np.expm1(np.append(-np.inf, edges[:-1]) - edges))
        return portfolio.total(np.array(values)), log_masses

    def ends(self, problem: Problem) -> Ends:
        aversion, (sums, log_masses) = _aversion(problem), self.law(problem)
        value = float(scipy.special.logsumexp(log_masses + aversion * sums)) / aversion
        error = LOG_MASS / aversion + ROUNDING * float(np.abs(sums).max())
        return Ends(value - error, value, value + error)


def _with_logarithms(law: Atomic) -> tuple[Floats, Floats]:
    """All the values, ascending, and the logarithms of their masses."""
    atoms = law.atoms(Points.at(0.0))
    held = atoms.masses > 0
    values, logs = atoms.values[held][::-1], np.log(atoms.masses[held])[::-1]
    if isinstance(law, Discrete) and law.remote is not None:
        values, logs = np.append(values, law.remote[0]), np.append(logs, law.remote[1])
        order = np.argsort(values, kind="stable")
        return values[order], logs[order]
    return values, logs
