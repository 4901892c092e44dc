"""From a file and the marginals to both ends of each bound, compared with the file's claims."""

from dataclasses import replace

import numpy as np

from .files import read
from .laws import Regimes, law_of, pooled
from .objectives import worst_case
from .problem import Log, Problem, handles
from .states import States

# Where the method is fixed, the ends differ by the allowances for rounding and for integration.
SAME = 1e-7


def check(path, marginals, weights=None):
    """Returns the kinds of record that it rechecked."""
    return check_bounds(read(path), marginals, weights)


def check_bounds(saved, marginals, weights=None):
    objective, negated = worst_case(saved["measure"]["name"], saved["measure"]["parameters"])
    worst = _problem(saved, marginals, _weights(saved, marginals, weights), objective)
    worst = worst.negated() if negated else worst
    assert saved["bounds"]
    for bound in saved["bounds"]:
        problem = {"worst": worst, "best": worst.opposite()}[bound["case"]]
        problem = problem.on(problem.risks) if bound["free"] else problem
        problem.part("proposal", bound["proposal"], bound)
    return worst.log.kinds


def _weights(saved, marginals, weights):
    if not saved.get("weights"):
        assert weights is None
        return None
    if weights is None:
        (name,) = saved["weights"]["column"]
        weights = marginals[name]
    weights = np.array(weights, float)
    figure = np.average(np.sin(np.arange(1, len(weights) + 1) ** 2), weights=weights)
    assert weights.min() >= 0
    assert abs(figure - saved["weights"]["figure"]) <= 1e-9
    return weights


def _problem(saved, marginals, weights, objective):
    names = saved["names"]
    if isinstance(marginals, Regimes):
        assert saved["given"] is None
        states = [(p, list(map(law_of, _ordered(own, names)))) for p, own in marginals if p > 0]
        probabilities, laws = zip(*states, strict=True)
        risks = [pooled(probabilities, each) for each in zip(*laws, strict=True)]
        return Problem(objective, risks, States(states))
    if weights is not None and isinstance(marginals, dict):
        marginals = {k: x for k, x in marginals.items() if k not in saved["weights"]["column"]}
    columns, given = _ordered(marginals, names), saved["given"]
    free = Problem(objective, [law_of(column, weights) for column in columns])
    return replace(free, given=given and free.run("given", given, columns, weights))


def _ordered(marginals, names):
    assert len(marginals) == len(names)
    return [marginals[name] for name in names] if isinstance(marginals, dict) else list(marginals)


@handles("part", "proposal")
def proposal(record, problem, bound):
    lower, upper = bound["lower"], bound["upper"]
    assert lower <= bound["value"] <= upper
    claims = (lower, upper) if bound["case"] == "worst" else (-upper, -lower)
    for role, side, claim in zip(("inner", "outer"), (-1, 1), claims, strict=True):
        own = replace(problem, log=Log(problem.log.kinds))
        found = getattr(own, role)(record[role])
        if claim != found:
            spare = side * (claim - found) / max(abs(claim), 1e-3)
            near = bound["rtol"] if own.log.rough else SAME
            what = f"{bound['case']}, {role} {record[role]['kind']}: {claim!r}, but {found!r}"
            assert -SAME <= spare <= near, what
    if record["coupling"]:
        attained = problem.inner(record["coupling"])
        assert attained <= claims[1] or attained - claims[1] <= SAME * max(abs(attained), 1e-3)


@handles("outer", "trivial")
def nothing_above(record, problem):
    return 1 - problem.objective.offset if hasattr(problem.objective, "offset") else float("inf")


@handles("inner", "trivial")
def nothing_below(record, problem):
    return -getattr(problem.objective, "offset", float("inf"))


@handles("inner", "opposite")
def opposite(record, problem):
    return -problem.opposite().outer(record["outer"])
