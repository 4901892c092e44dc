"""The entropic risk of a comonotonic sum, where it rests on levels too remote for a double.

`comonotonic` and `least_sum` say why that sum is the extreme one. With the aversion a,

    log E exp(a X) / a = mean + a * deviation**2 / 2      for a normal X.

For laws of atoms, E exp(a S) is a finite sum, which can be taken in logarithms.

Error: ROUNDING of the terms' sizes. An error of LOG_MASS in the logarithm of every mass moves
log E exp(a S) by no more than that, and so the measure by LOG_MASS / a.
"""

import numpy as np
import scipy

from riskbounds._marginals.atomic import Atomic
from riskbounds._marginals.discrete import Discrete
from riskbounds._marginals.families import Normal
from riskbounds._marginals.levels import Points
from riskbounds._marginals.portfolio import Portfolio
from riskbounds._measures.expectations import Entropic
from riskbounds._support.allowances import LOG_MASS, ROUNDING
from riskbounds._support.types import Floats
from riskbounds._verify import comonotonic
from riskbounds._verify.certificate import Argument, End


def _ends(value: float, error: float, argument: Argument) -> tuple[End, float, End]:
    lower, upper = (End(value + side * error, value, lambda: argument) for side in (-1, 1))
    return lower, value, upper


def of_normal(measure: Entropic, portfolio: Portfolio) -> tuple[End, float, End] | None:
    """The lower end, the value and the upper end, if the sum is one normal law."""
    if portfolio.d > 1 or not isinstance(law := portfolio.laws[0], Normal):
        return None
    value = law.loc + measure.aversion * law.scale * law.scale / 2
    statement = (
        "The bound is the entropic risk of a normal sum with this mean and standard deviation: "
        "mean + aversion * deviation ** 2 / 2. In the worst case the risks move together, so their "
        "standard deviations add up."
    )
    table = {"mean": [law.loc], "deviation": [law.scale], "aversion": [measure.aversion]}
    argument = Argument("normal", statement, comonotonic.SOURCE, table)
    return _ends(value, ROUNDING * (abs(value) + abs(law.loc)), argument)


def of_remote_atoms(measure: Entropic, portfolio: Portfolio) -> tuple[End, float, End] | None:
    """The same, for bounded laws of atoms, of which some know their masses only as logarithms."""
    if not portfolio.atomic or any(law.tails[1].scale for law in portfolio.laws):
        return None
    laws = [_with_logarithms(law) for law in portfolio.atomic_laws]
    # The logarithm of the mass from each atom on. Each of these starts a cell of the sum.
    starts = [np.logaddexp.accumulate(logs[::-1]) for _, logs in laws]
    starts = [each - each[-1] for each in starts]
    edges = np.unique(np.concatenate(starts))
    log_masses = edges + np.log(-np.expm1(np.append(-np.inf, edges[:-1]) - edges))
    values = [
        own[::-1][np.searchsorted(each, edges)] for (own, _), each in zip(laws, starts, strict=True)
    ]
    sums = portfolio.total(np.array(values))
    value = float(scipy.special.logsumexp(log_masses + measure.aversion * sums)) / measure.aversion
    statement = (
        "The risks are worst when they move together. Their sum then takes each loss with the "
        "probability exp(log probability), and the bound is the entropic risk of that law."
    )
    table = {"loss": sums, "log probability": log_masses}
    error = LOG_MASS / measure.aversion + ROUNDING * float(np.abs(sums).max())
    return _ends(value, error, Argument("atoms", statement, comonotonic.SOURCE, table))


def _with_logarithms(law: Atomic) -> tuple[Floats, Floats]:
    """All the values, ascending, and the logarithms of their masses."""
    atoms = law.atoms(+1, Points.at(0.0))
    held = atoms.masses > 0
    values, logs = atoms.values[held][::-1], np.log(atoms.masses[held])[::-1]
    if isinstance(law, Discrete) and law.remote is not None:
        values, logs = np.append(values, law.remote[0]), np.append(logs, law.remote[1])
        order = np.argsort(values, kind="stable")
        return values[order], logs[order]
    return values, logs
