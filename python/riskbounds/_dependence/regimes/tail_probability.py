"""A tail probability over regimes: each state has its own extreme, and they add up.

P(S >= goal) = p_1 P_1(S >= goal) + ... + p_K P_K(S >= goal)
"""

from riskbounds._dependence.free import solver
from riskbounds._dependence.regimes.shared import StateWork
from riskbounds._dependence.regimes.trusted.states import Mixture, total
from riskbounds._dependence.regimes.trusted.tails import StateProbabilities
from riskbounds._search.bracket import Bracket
from riskbounds._verify.checker import Proposal


def solve(bracket: Bracket) -> Proposal:
    work = StateWork(bracket)
    brackets = [work.bracket(work.problem(state)) for state in work.states]
    found = work.each(solver.solve, brackets)
    bracket.inherit_limits(*brackets)
    bracket.prove(StateProbabilities(tuple(each.outer for each in found)))
    if len(couplings := [each.coupling for each in found if each.coupling]) == len(found):
        bracket.attain(Mixture(tuple(couplings)))
    if any(each.inner is not each.coupling for each in found):
        bracket.attain(Mixture(tuple(each.inner for each in found)))
    estimate = total(work.states, [each.estimate for each in found])
    return bracket.proposal(estimate, sharp=all(each.sharp for each in found))
