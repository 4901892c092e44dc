"""What a kind of knowledge may register for its constraint, beside its theorems."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import replace
from functools import singledispatch
from typing import TypeAlias

from riskbounds._dependence.free import coarse
from riskbounds._marginals.portfolio import Portfolio
from riskbounds._search.bracket import Bracket
from riskbounds._support.exports import Table
from riskbounds._verify.checker import Answer, Proposal
from riskbounds._verify.groups import Partition
from riskbounds._verify.problem import Constraint

# Gives the answer with the marginals alone. It is solved once, on the first call.
Free: TypeAlias = Callable[[], Answer]


def offer_free(bracket: Bracket, free: Free) -> None:
    """The free answer's outer end holds, and its coupling counts if it obeys."""
    proposal = free().proposal
    bracket.prove(proposal.outer)
    for certificate in filter(None, (proposal.coupling, proposal.inner)):
        bracket.attain(certificate)


def no_wider_than_free(bracket: Bracket, found: Proposal, free: Free) -> Proposal:
    """With the free answer's outer end, if that is better. It is not sought if it cannot be, nor
    be near enough for a note that the knowledge narrows nothing."""
    if coarse.passes(bracket, bracket.upper + 2 * bracket.problem.rtol * abs(bracket.upper)):
        return found
    bracket.prove(free().proposal.outer)
    return replace(found, outer=bracket.outer)


@singledispatch
def search(constraint: Constraint, bracket: Bracket, free: Free) -> Proposal:
    """Offer certificates to the bracket, whose problem has the constraint."""
    offer_free(bracket, free)
    return bracket.proposal(bracket.best_guess)


@singledispatch
def remark(constraint: Constraint, answer: Answer) -> str:
    """What an answer under the constraint should be read with; often nothing."""
    return ""


@singledispatch
def details(constraint: Constraint, portfolio: Portfolio) -> dict[str, Table]:
    """What was given that its description leaves out, as named tables for the exports."""
    return {}


@singledispatch
def roles(constraint: Constraint, portfolio: Portfolio) -> Sequence[Hashable]:
    """A key for each risk. Those with one key can change places; by default, none can."""
    return range(portfolio.d)


def table_of_groups(groups: Partition, portfolio: Portfolio) -> Table:
    pairs = zip(groups.labels, groups.groups(portfolio.d), strict=True)
    labels, risks = zip(*((label, risk) for label, risks in pairs for risk in risks), strict=True)
    return {"group": list(labels), "risk": [portfolio.names[risk] for risk in risks]}
