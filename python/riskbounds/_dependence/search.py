"""The two things that a kind of knowledge registers for its constraint, beside its theorems."""

from collections.abc import Callable
from functools import singledispatch
from typing import TypeAlias

from riskbounds._search.bracket import Bracket
from riskbounds._verify.checker import Answer, Proposal
from riskbounds._verify.problem import Constraint

# Gives the answer with the marginals alone. It is solved once, on the first call.
Free: TypeAlias = Callable[[], Answer]


@singledispatch
def search(constraint: Constraint, bracket: Bracket, free: Free) -> Proposal:
    """Offer certificates to the bracket, whose problem has the constraint.

    By default those of the free answer: its outer end holds, and its coupling counts if it obeys.
    """
    proposal = free().proposal
    bracket.prove(proposal.outer)
    for certificate in filter(None, (proposal.coupling, proposal.inner)):
        bracket.attain(certificate)
    return bracket.proposal(bracket.best_guess)


@singledispatch
def remark(constraint: Constraint, answer: Answer) -> str:
    """What an answer under the constraint should be read with; often nothing."""
    return ""
