"""The outer end for VaR and tail probabilities of atoms, from prices.

Theorem (weak duality of the linear program over all joint laws). Give each atom x of risk i a price
p_i(x) >= 0. A cell picks one atom of every risk, and costs the sum of their prices. Let c(t) be the
least cost of a cell whose sum is at least t. Whatever the dependence,

    P(S >= t)  <=  (E p_1(X_1) + ... + E p_d(X_d)) / c(t).

That is Markov's inequality for the cost, whose mean does not depend on the dependence. A sum of
atoms has the VaR t at the level 1 - m only if P(S >= t) > m. So that VaR is at most the greatest
sum of a cell that costs less than (the mean cost) / m. For the best VaR, in the window's sign,
P(S >= t) = m is enough, so a cell that costs just that much counts too.

Each risk's last atom in the window is free, and stands for all the atoms below it, which can only
give smaller sums. c(t) comes from the cells that no other beats in both sum and cost, built up risk
by risk. Sums are signed, as in the window.

Error: sums get `Portfolio.rounding`. A bound within `jumps.program_slack` of m counts as equal to
it.
"""

import math
from functools import partial

import numpy as np

from riskbounds._marginals import jumps
from riskbounds._support.allowances import EPSILON
from riskbounds._support.sums import cancelled
from riskbounds._support.types import Floats
from riskbounds._verify.certificate import Argument, End
from riskbounds._verify.window import Window

SOURCE = "Weak duality of the linear program over all joint laws; Markov's inequality"


def _feasible(window: Window, proposal: list[Floats]) -> tuple[list[Floats], float]:
    """Prices that obey the hypotheses, and the mean cost."""
    prices = [np.append(np.clip(np.nan_to_num(each[:-1]), 0.0, 1e100), 0.0) for each in proposal]
    terms = [atoms.masses * each for atoms, each in zip(window.atoms, prices, strict=True)]
    return prices, math.fsum(np.concatenate(terms))


def _frontier(window: Window, prices: list[Floats], most: float) -> tuple[Floats, Floats]:
    """The sums and costs, both falling, of the unbeaten cells that cost at most `most`."""
    sums, costs = np.zeros(1), np.zeros(1)
    for (values, _), each in zip(window.atoms, prices, strict=True):
        sums, costs = np.add.outer(values, sums).ravel(), np.add.outer(each, costs).ravel()
        order = np.flatnonzero(costs <= most)
        order = order[np.argsort(-sums[order], kind="stable")]
        cheapest_before = np.minimum.accumulate(np.append(np.inf, costs[order][:-1]))
        order = order[costs[order] < cheapest_before]
        sums, costs = sums[order], costs[order]
    ends = np.array([values[[-1, 0]] for values, _ in window.atoms])
    return sums + window.portfolio.rounding * (np.abs(sums) + 2 * cancelled(ends)), costs


def var_bound(window: Window, proposal: list[Floats]) -> End:
    """`proposal` has a price for each of `window.atoms`."""
    prices, mean_cost = _feasible(window, proposal)
    # The worst VaR needs more than the window's mass, and the best needs only as much.
    needed = window.mass + window.sign * jumps.program_slack(window.mass, window.rest)
    value = window.sign * float(_frontier(window, prices, mean_cost / needed)[0][0]) + 0.0
    side, extreme = ("most", "greatest") if window.sign > 0 else ("least", "least")
    claim = (
        "So by Markov's inequality, outcomes that cost "
        f"{'at least' if window.sign > 0 else 'more than'} the mean cost over {window.mass:.12g} "
        f"are too rare to reach the level, and the VaR is at {side} the {extreme} sum of the "
        "other outcomes. Costs that agree to 12 digits count as equal."
    )
    return End(value, value, partial(_argument, window, prices, claim))


def mass_bound(window: Window, proposal: list[Floats], goal: float) -> End:
    """The probability that the signed sum reaches `goal` is at most this."""
    prices, mean_cost = _feasible(window, proposal)
    # The solver's prices make the cells that matter cost about 1.
    sums, costs = _frontier(window, prices, 2.0)
    least_cost = float(np.min(costs[sums >= goal], initial=2.0))
    mass = min(mean_cost / least_cost, 1.0) if least_cost > 0 else 1.0
    event = f"{'above' if window.sign > 0 else 'at most'} the threshold"
    claim = (
        f"So by Markov's inequality, the probability of a sum {event} is at most the mean cost "
        "over the least cost of an outcome with such a sum."
        f"{'' if window.sign > 0 else ' The bound is 1 less that.'}"
    )
    upper = min(mass * (1 + (window.portfolio.d + 4) * EPSILON), 1.0)
    return End(upper, mass, partial(_argument, window, prices, claim))


def _argument(window: Window, prices: list[Floats], claim: str) -> Argument:
    statement = (
        "Give each loss its price; a risk's last row stands for that loss and all "
        f"{'smaller' if window.sign > 0 else 'greater'} ones. An outcome has one loss of each "
        "risk, and costs the sum of their prices. Whatever the dependence, the mean cost is the "
        f"sum of probability times price. {claim}"
    )
    atoms = window.atoms
    table = {
        "risk": [
            name for name, each in zip(window.portfolio.names, prices, strict=True) for _ in each
        ],
        "loss": window.sign * np.concatenate([each.values for each in atoms]) + 0.0,
        "probability": np.concatenate([np.diff([0, *each.depths[:-1], 1]) for each in atoms]),
        "price": np.concatenate(prices),
    }
    return Argument("tail prices", statement, SOURCE, table)
