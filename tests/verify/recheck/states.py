"""Trusted rows, factors, groups and regimes: states, within which the dependence is free."""

from dataclasses import dataclass, replace

import numpy as np

from .laws import JUMP, Atoms
from .objectives import Exceedance, Quantile
from .problem import Knowledge, handles


@dataclass(frozen=True)
class States(Knowledge):
    """Pairs of a probability and risks. `observed` is one such state: a table's own row sums.

    `rows` has the probability of each of a table's rows within each state.
    """

    states: list
    observed: list = ()
    vacuous: bool = False
    rows: list = ()
    all_rows: np.ndarray = None

    def negated(self):
        states, observed = (
            [(p, [risk.negated() for risk in risks]) for p, risks in each]
            for each in (self.states, self.observed)
        )
        return replace(self, states=states, observed=observed)

    def check(self, record, problem):
        assert record["kind"] == "mixture"


@handles("part", "partition")
def partition(record, problem):
    assert sorted(record["members"]) == list(range(len(problem.risks)))
    assert record["sizes"].min() > 0
    assert record["sizes"].sum() == len(problem.risks)
    return np.split(record["members"], np.cumsum(record["sizes"])[:-1])


@handles("given", "table")
def table(record, problem, columns, weights):
    columns = np.array(columns, float)
    d, n = columns.shape
    weights = np.ones(n) if weights is None else weights
    groups = problem.part("partition", record["groups"]) if record["groups"] else np.c_[:d]
    fixed = np.zeros(n, bool) if record["trusted"] is None else record["trusted"]
    if record["below"]:
        limits = [[risk.left(record["below"])] for risk in problem.risks]
        fixed = (columns <= limits).all(axis=0)
    codes = np.zeros(n, int) if record["codes"] is None else record["codes"]
    assert fixed.shape == codes.shape == (n,)
    masses, held = weights / weights.sum(), weights > 0
    columns, weights, fixed, codes = (x[..., weights > 0] for x in (columns, weights, fixed, codes))
    alone = np.array([np.sum(~fixed & (codes == code)) == 1 for code in codes])
    fixed = fixed | alone | (len(groups) == 1)

    def state(rows, groups):
        risks = [Atoms(columns[group].sum(axis=0)[rows], weights[rows]) for group in groups]
        return weights[rows].sum() / weights.sum(), risks

    everything = [np.arange(d)]
    parts = [(fixed, everything)] if fixed.any() else []
    parts += [(~fixed & (codes == code), groups) for code in np.unique(codes[~fixed])]
    states, within = [state(*each) for each in parts], np.zeros((len(parts), n))
    within[:, held] = [weights * rows / weights[rows].sum() for rows, _ in parts]
    vacuous = len(states) == 1 and len(states[0][1]) == d
    return States(states, [state(weights > 0, everything)], vacuous, list(within), masses)


@handles("given", "trusted share")
def trusted_share(record, problem, columns, weights):
    rest, share = table(record, problem, columns, weights), record["share"]
    assert 0 <= share <= 1
    states = [(share, rest.observed[0][1]), *(((1 - share) * p, x) for p, x in rest.states)]
    rows = [own for own, (p, _) in zip([rest.all_rows, *rest.rows], states, strict=True) if p]
    states = [each for each in states if each[0]]
    return replace(rest, states=states, rows=rows, vacuous=rest.vacuous and not share)


def each_state(record, problem):
    """The probability, the problem and the part of each."""
    known = problem.known(States)
    states = known.observed if record.get("observed") else known.states
    assert len(states) == len(record["parts"])
    return [(p, problem.on(x), part) for (p, x), part in zip(states, record["parts"], strict=True)]


def mixed(role):
    def mixture(record, problem, *side):
        laws = [(p, *own.run(role, part, *side)) for p, own, part in each_state(record, problem)]
        return np.hstack([x for _, x, _ in laws]), np.hstack([p * masses for p, _, masses in laws])

    return mixture


handles("floors", "mixture")(mixed("floors"))
handles("law", "mixture")(mixed("law"))
handles("extreme", "state laws")(mixed("extreme"))


@handles("inner", "mixture")
def mixture(record, problem):
    if isinstance(problem.objective, Exceedance):
        return sum(p * own.inner(part) for p, own, part in each_state(record, problem))
    return problem.attained(record)


@handles("outer", "state probabilities")
def state_probabilities(record, problem):
    assert isinstance(problem.objective, Exceedance)
    return sum(p * own.outer(part) for p, own, part in each_state(record, problem))


@handles("outer", "state quantiles")
def state_quantiles(record, problem):
    states, masses, objective = each_state(record, problem), record["masses"], problem.objective
    assert 0 <= masses.min() <= masses.max() <= 1
    total = masses @ [p for p, _, _ in states]
    assert total <= objective.mass + JUMP if objective.left else total < objective.mass
    ends = [
        (mass, own.of(Quantile(mass, left=True)).outer(part))
        for (_, own, part), mass in zip(states, masses, strict=True)
        if mass < 1 or part["kind"] == "trivial"
    ]
    return max(end for mass, end in ends if mass < 1)


@handles("outer", "state prices")
def state_prices(record, problem):
    states, measure, anchor = (
        each_state(record, problem),
        problem.objective.measure,
        record["anchor"],
    )
    assert problem.objective.sign < 0
    if measure.level:
        lines = [(p, *_excesses(part, own)) for p, own, part in states]
        t = np.hstack([corners for _, corners, _ in lines])
        excess = sum(p * (np.interp(t, x, y) + np.maximum(x[0] - t, 0)) for p, x, y in lines)
        return -(t + excess / (1 - measure.level)).min()

    def h(sums):
        return measure.h(sums, problem.mean, anchor)

    return -measure.from_h(sum(p * _least_mean(part, own, h) for p, own, part in states), anchor)


def _excesses(part, problem):
    if part["kind"] == "convex prices":
        return problem.run("excesses", part)
    values, masses = problem.run("extreme", part)
    t = np.unique(values)
    return t, np.maximum(values - t[:, None], 0) @ masses


def _least_mean(part, problem, h):
    if part["kind"] == "convex prices":
        return problem.run("least mean", part, h)
    values, masses = problem.run("extreme", part)
    return masses @ h(values)
