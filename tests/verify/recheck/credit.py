"""A saved credit bound: the losses from its terms and the values, and both ends from those."""

import numpy as np
from scipy import special

from .problem import handles

SAME, MISFIT = 1e-9, 2e-12


def check_bounds(saved, values):
    """Returns the kinds of record that it rechecked."""
    terms, kinds = saved["terms"], {saved["terms"]["kind"]}
    for bound in saved["bounds"]:
        sign = {"worst": 1, "best": -1}[bound["case"]]
        problem = TERMS[terms["kind"]](terms, np.array(values, float), sign)
        for masses in problem["marginals"]:
            assert masses.min() >= 0
            assert abs(masses.sum() - 1) <= MISFIT
        assert bound["lower"] <= bound["value"] <= bound["upper"]
        claims = sorted([sign * bound["lower"], sign * bound["upper"]])
        for role, claim in zip(("inner", "outer"), claims, strict=True):
            record = bound[role]
            found = ENDS[role, record["kind"]](record, problem)
            near = SAME * max(abs(found), np.abs(problem["gains"]).mean())
            assert abs(claim - found) <= near, f"{role} {record['kind']}: {claim}, but {found}"
            kinds.add(record["kind"])
    return kinds


@handles("credit", "cva terms")
def cva(terms, values, sign):
    def losses(exposures, recovery):
        ends = (1 - recovery) * terms["discount"] * exposures
        if terms["times"][0] > 0:
            ends = np.column_stack([ends[:, 0], ends])
        late = {"start": 0, "average": 0.5, "end": 1}[terms["exposure"]]
        return np.pad((1 - late) * ends[:, :-1] + late * ends[:, 1:], ((0, 0), (0, 1)))

    lost = losses(np.maximum(values, 0), terms["recovery"])
    marginals = [terms["weights"], terms["default_masses"]]
    if terms["own_default_masses"] is None:
        return {"gains": sign * lost, "marginals": marginals, "budget": terms["entropy"]}
    owed = losses(np.minimum(values, 0), terms["own_recovery"])
    theirs, ours = np.indices([lost.shape[1]] * 2)
    they_go_first = theirs <= ours if sign > 0 else theirs < ours
    return {
        "gains": sign * np.where(they_go_first, lost[:, :, None], owed[:, None, :]),
        "marginals": [*marginals, terms["own_default_masses"]],
        "by first default": sign * np.hstack([lost[:, :-1], owed]),
    }


@handles("credit", "portfolio terms")
def portfolio(terms, exposures, sign):
    assert sign > 0
    states, loading, tail = terms["states"], terms["asset_correlation"], 1 - terms["level"]
    factor = special.ndtri((np.arange(states) + 0.5) / states)[:, None]
    distance = (special.ndtri(terms["pd"]) - np.sqrt(loading) * factor) / np.sqrt(1 - loading)
    loss = (exposures * terms["lgd"]) @ special.ndtr(distance).T
    loss[:, int(np.ceil(states * tail)) + 1 :] = 0
    marginals = [terms["weights"], np.full(states, 1 / states)]
    return {"gains": loss, "marginals": marginals, "tail": tail}


def shortfall(values, masses, tail):
    return min(t + masses @ np.maximum(values - t, 0) / tail for t in values)


def entropy(plan, p, q):
    return special.kl_div(plan, np.outer(p, q)).sum()


def objective(plan, problem):
    assert plan.min() >= 0
    for axis, wanted in enumerate(problem["marginals"]):
        held = np.moveaxis(plan, axis, 0).reshape(len(wanted), -1).sum(axis=1)
        assert (np.abs(held - wanted) <= MISFIT * wanted).all()
    if problem.get("budget") is not None:
        assert entropy(plan, *problem["marginals"]) <= problem["budget"] + 1e-14
    if "tail" in problem:
        return shortfall(problem["gains"][plan > 0], plan[plan > 0], problem["tail"])
    return np.sum(plan * problem["gains"])


@handles("credit", "transport plan")
def listed_plan(record, problem):
    plan = np.zeros(problem["gains"].shape)
    np.add.at(plan, tuple(record["cells"]), record["masses"])
    return objective(plan, problem)


@handles("credit", "transport prices")
def priced(record, problem):
    if "by first default" in problem:
        p, theirs, ours = problem["marginals"]
        alpha, beta, gamma = np.maximum(record["prices"], 0).reshape(3, -1)
        later = np.cumsum(gamma[::-1])[::-1]
        u = (problem["by first default"] - np.r_[alpha - later, beta - later, 0]).max(axis=1)
        defaulted = np.maximum(theirs.cumsum(), ours.cumsum())[:-1]
        return p @ u + alpha @ theirs[:-1] + beta @ ours[:-1] - gamma @ defaulted
    gains, (p, q), v = problem["gains"], problem["marginals"], record["prices"]
    if record["of_rows"]:
        gains, p, q = gains.T, q, p
    u = (gains - v)[:, q > 0].max(axis=1)
    if "tail" in problem:
        return shortfall(u, p, problem["tail"]) + shortfall(v, q, problem["tail"])
    return p @ u + q @ v


@handles("credit", "tilt")
def tilted_bound(record, problem):
    gains, (p, q), budget = problem["gains"], problem["marginals"], problem["budget"]
    strength, v = record["strength"], record["prices"]
    assert strength >= 0
    if strength == 0:
        return p @ gains @ q + np.sqrt(budget / 2) * np.ptp(gains)
    return q @ v + (budget + p @ special.logsumexp(strength * (gains - v), 1, q)) / strength


def tilted_plan(record, problem):
    (p, q), budget = problem["marginals"], problem["budget"]
    logits = record["strength"] * (problem["gains"] - record["prices"])
    plan = np.outer(p, q) * np.exp(logits - special.logsumexp(logits, 1, q, keepdims=True))
    plan *= q / np.maximum(plan.sum(axis=0), np.maximum(q, 1e-300))
    rows, columns = np.maximum(p - plan.sum(axis=1), 0), np.maximum(q - plan.sum(axis=0), 0)
    plan += np.outer(rows, columns) / max(rows.sum(), columns.sum(), 1e-300)
    share = min(1, budget / max(entropy(plan, p, q), 1e-300))
    return objective(share * plan + (1 - share) * np.outer(p, q), problem)


TERMS = {"cva terms": cva, "portfolio terms": portfolio}
ENDS = {
    ("inner", "transport plan"): listed_plan,
    ("inner", "tilt"): tilted_plan,
    ("outer", "transport prices"): priced,
    ("outer", "tilt"): tilted_bound,
}
