"""Why an outer end holds, for a reader. Each kind of certificate registers its own argument."""

import inspect
from collections.abc import Hashable, Mapping
from functools import singledispatch
from typing import Any, NamedTuple

from riskbounds._verify import checker
from riskbounds._verify.problem import Outer, Problem


class Argument(NamedTuple):
    """The inequality in words, and the numbers that go into it."""

    kind: str
    statement: str
    source: str
    table: Mapping[str, Any]
    # More named tables, which only the exports hold.
    annex: Mapping[str, Any] = {}
    # For the pairs of risks whose caps the end rests on, its slope in the logarithm of those caps.
    pairs: Mapping[tuple[Hashable, Hashable], float] = {}


def sign_of(problem: Problem) -> int:
    """What turns the problem's sums into the user's."""
    return -1 if problem.objective.negated else 1


@singledispatch
def explain(certificate: Outer, problem: Problem) -> Argument:
    """By default, the certificate's own docstring."""
    statement = " ".join((inspect.getdoc(certificate) or "").split())
    end = checker.outer_end(certificate, problem).value
    return Argument(certificate.kind, statement, "", {"end": [sign_of(problem) * end]})
