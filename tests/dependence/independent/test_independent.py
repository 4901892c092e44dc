import functools
import itertools
import pickle

import numpy as np
import pytest
from oracles import TWO_STEPS, assert_holds, assert_narrow
from scipy import optimize, signal, stats

import riskbounds as rb
from riskbounds._dependence.independent import tail
from riskbounds._dependence.independent.trusted import convex_order, lattice
from riskbounds._verify import two_point
from riskbounds._verify.floors import Floors

GAMMAS = [stats.gamma(2, scale=0.5)] * 4 + [stats.gamma(4, scale=0.5)] * 4


def equal_groups(count, d=8):
    return rb.Independent(np.arange(d).reshape(count, -1).tolist())


@pytest.mark.parametrize(
    ("count", "shortfall", "attained"),
    [(2, 29.14831190, 26.21696731), (4, 23.29042003, 21.48991007), (8, 19.56028349, 18.42065963)],
)
def test_gamma_groups(count, shortfall, attained):
    es, var = (rb.worst(m(0.99), GAMMAS, given=equal_groups(count)) for m in (rb.ES, rb.VaR))
    assert_holds(es, shortfall)
    assert_narrow(es)
    assert attained * 0.999 <= var.lower <= var.upper <= shortfall * 1.001
    assert var.upper >= attained
    assert ("not sharp" in var.note) == (count < 8)
    if count == 2:
        assert var.upper - var.lower <= 0.08 * var.lower


@pytest.mark.parametrize(
    ("law", "total"),
    [
        (stats.gamma(2), stats.gamma(6)),
        (stats.norm(1, 2), stats.norm(3, 12**0.5)),
        (stats.levy(), stats.levy(scale=9)),
        (stats.poisson(4), stats.poisson(12)),
        (stats.cauchy(), stats.cauchy(scale=3)),
    ],
)
def test_single_risks_have_one_law(law, total):
    threshold, rtol = total.ppf(0.9), 1e-2 if law.dist.name == "cauchy" else 1e-3
    for measure, value in [
        (rb.VaR(0.95), total.ppf(0.95)),
        (rb.TailProbability(threshold), total.sf(threshold)),
    ]:
        for ask in (rb.best, rb.worst):
            bound = ask(measure, [law] * 3, given=rb.Independent([]), rtol=rtol)
            assert_holds(bound, value)
            assert_narrow(bound, rtol)


def small(seed):
    """Two groups of samples with three values, and each group's sum under every pairing."""
    rng = np.random.default_rng(seed)
    columns = rng.integers(-3, 9, (5, 3)) * 1.0 if seed % 2 else rng.lognormal(size=(5, 3))
    groups = [[0, 3, 4], [1, 2]] if seed % 3 else [[0, 3], [1]]
    columns = columns if seed % 3 else columns[:4]
    whole = groups if seed % 3 else [*groups, [2]]
    orders = list(map(list, itertools.permutations(range(3))))
    sums = [
        np.unique(
            [
                np.sort(
                    sum((columns[j][o] for j, o in zip(g[1:], each, strict=True)), columns[g[0]])
                )
                for each in itertools.product(orders, repeat=len(g) - 1)
            ],
            axis=0,
        )
        for g in whole
    ]
    totals = [functools.reduce(np.add.outer, each).ravel() for each in itertools.product(*sums)]
    return list(columns), groups, totals


@pytest.mark.parametrize("seed", [0, 2, 3, 4])
def test_small_problems_against_every_pairing(seed):
    marginals, groups, totals = small(seed)
    middle = float(np.quantile(totals[0], 0.7, method="lower"))
    measures = [rb.VaR(2 / 3), rb.VaR(0.8), rb.TailProbability(middle), rb.ES(0.7), rb.Variance()]
    measures += [rb.StopLoss(middle), rb.Expectile(0.8), rb.Entropic(0.3), TWO_STEPS]
    for measure in measures:
        values = [measure(total) for total in totals]
        spread = rb.bounds(measure, marginals, given=rb.Independent(groups))
        free = rb.bounds(measure, marginals)
        assert free.best.lower <= spread.best.lower <= min(values) + 1e-9
        assert max(values) - 1e-9 <= spread.worst.upper <= free.worst.upper
        if isinstance(measure, rb.ConvexMeasure):
            assert_holds(spread.worst, max(values))
            assert_narrow(spread.worst)
            if seed % 3 == 0:  # two risks are best when opposed, which is a pairing
                assert_holds(spread.best, min(values), atol=1e-9)


def test_best_shortfall_of_normal_groups():
    """The groups' least sums are normal, with the deviations 5 - 1 - 1 and 6 - 2."""
    laws = [stats.norm(scale=s) for s in (5, 1, 1, 6, 2)]
    bound = rb.best(rb.ES(0.95), laws, given=rb.Independent([[0, 1, 2], [3, 4]]))
    assert_holds(bound, 5 * stats.norm.pdf(stats.norm.ppf(0.95)) / 0.05)
    assert_narrow(bound)


@pytest.mark.parametrize("measure", [rb.VaR(0.9), rb.ES(0.9), rb.TailProbability(9), rb.Variance()])
@pytest.mark.parametrize("ask", [rb.worst, rb.best])
def test_samples_obey_and_attain(measure, ask):
    laws = {"a": stats.expon(), "b": stats.gamma(3), "c": stats.uniform(0, 4), "d": stats.expon()}
    bound = ask(measure, laws, given=rb.Independent({"x": ["c", "a"], "y": ["b", "d"]}), rtol=0.01)
    coupling = pickle.loads(pickle.dumps(bound.coupling))
    sample = np.asarray(coupling.sample(100_000))
    for column, law in zip(sample.T, laws.values(), strict=True):
        assert stats.kstest(column, law.cdf).statistic < 0.006
    assert np.abs(stats.spearmanr(sample).statistic[np.ix_([0, 2], [1, 3])]).max() < 0.015
    # A flat sum puts the level on the edge of an atom, where a sample falls to either side.
    sign, sums = 1 if ask is rb.worst else -1, sample.sum(axis=1)
    if isinstance(measure, rb.VaR):
        assert sign * (rb.VaR(0.9 + sign * 0.004)(sums) - coupling.value) >= 0
        assert sum(coupling.scenario.values()) == pytest.approx(coupling.value)
    else:
        assert measure(sums) == pytest.approx(coupling.value, rel=0.04, abs=0.003)
    assert list(coupling.scenario) == list(laws)


def law_from(table):
    """The independent sum of a proof's laws, on a fine lattice."""
    group, loss, mass = (np.array(table[key]) for key in ("group", "loss", "probability"))
    places, total = np.round(np.clip(loss, 0, 400) * 1024).astype(int), np.ones(1)
    for name in set(group):
        total = signal.fftconvolve(total, np.bincount(places[group == name], mass[group == name]))
    return np.arange(len(total)) / 1024, np.maximum(total, 0)


def top_mean(values, masses, mass):
    def at(t):
        return t + masses @ np.maximum(values - t, 0) / mass

    return optimize.minimize_scalar(at, bounds=(0, 100)).fun


def test_outer_ends_from_their_proofs(monkeypatch):
    for ask, measure in [(rb.worst, rb.ES), (rb.best, rb.ES), (rb.worst, rb.VaR)]:
        proof = ask(measure(0.99), GAMMAS, given=equal_groups(2)).proof
        assert proof.kind == "independent"
        assert top_mean(*law_from(proof.table), 0.01) == pytest.approx(proof.end, rel=1e-3)

    proof = rb.worst(rb.TailProbability(28), GAMMAS, given=equal_groups(2)).proof
    values, masses = law_from(proof.table)
    r = float(proof.statement.split("r = ")[1].split()[0])
    assert masses @ np.maximum(values - r, 0) / (28 - r) == pytest.approx(proof.end, rel=5e-3)

    monkeypatch.setattr(tail, "_MOST_CHOICES", 0)  # as if the groups were too many for programs
    for ask in (rb.worst, rb.best):
        proof = ask(rb.VaR(0.99), [stats.lomax(2)] * 6, given=equal_groups(3, 6)).proof
        values, masses = law_from(proof.table)
        assert proof.kind == "envelopes"
        assert values[np.cumsum(masses) >= 0.99][0] == pytest.approx(proof.end, rel=1e-3)

    proof = rb.worst(rb.Variance(), GAMMAS, given=equal_groups(2)).proof
    assert proof.table["term"] == pytest.approx([8, 16])
    assert sum(proof.table["term"]) == pytest.approx(proof.end)


@pytest.mark.parametrize("seed", range(20))
@np.errstate(all="ignore")
def test_bad_proposals_give_valid_ends(seed):
    rng = np.random.default_rng(seed)
    values, masses = rng.standard_t(2, (3, 12)), rng.dirichlet(np.ones(12), 3)
    sums = functools.reduce(np.add.outer, values).ravel()
    weights = functools.reduce(np.multiply.outer, masses).ravel()

    laws = list(map(convex_order.Finite.of, values, masses))
    logits, measure = rng.normal(0, 3, 4), rb.ES(rng.uniform(0.5, 0.95))
    below, above = (convex_order.total(laws, logits, side) for side in (-1, 1))
    lower, upper = two_point.floor(measure, below), two_point.ceiling(measure, above)[0]
    assert lower <= measure(sums, weights) <= upper

    lows, highs = np.sort([rng.normal(-2, 2, 3), rng.normal(2, 2, 3)], axis=0)
    cuts = lattice.Lattice(rng.random(), lows, highs, *rng.normal(0, 3, 2), *rng.random(2) / 4)
    floors = lattice.total(list(map(Floors.of, values, masses)), cuts)
    assert floors.masses.sum() == pytest.approx(1)
    for goal in np.linspace(-8, 8, 33):
        assert floors.probabilities(goal)[0] <= weights[sums >= goal].sum() + 1e-15


def test_a_remote_threshold_stays_possible():
    bound = rb.worst(rb.TailProbability(400), [stats.expon()] * 3, given=rb.Independent([[0, 1]]))
    assert bound.upper >= stats.expon.sf(200)


def test_laws_without_a_mean():
    laws, given = [stats.lomax(0.8)] * 4, equal_groups(2, 4)
    spread, free = rb.bounds(rb.VaR(0.99), laws, given=given), rb.bounds(rb.VaR(0.99), laws)
    assert free.best.lower <= spread.best.lower
    assert spread.worst.upper < 0.8 * free.worst.upper
    assert rb.best(rb.ES(0.99), laws, given=given).value == np.inf


@pytest.mark.parametrize("measure", [rb.VaR(0.99), rb.ES(0.99)])
def test_limits_and_workers(measure):
    ask = functools.partial(rb.best, measure, GAMMAS, given=equal_groups(2))
    one, two = ask(workers=1), ask(workers=2)
    assert (one.lower, one.upper) == (two.lower, two.upper)
    for limit in ({"time_limit": 0}, {"memory_limit": 2e6}):
        with pytest.warns(rb.ConvergenceWarning):
            bound = ask(rtol=1e-6, **limit)
        assert bound.status == "limit"
        assert bound.lower <= one.upper
        assert one.lower <= bound.upper


@pytest.mark.parametrize(
    ("groups", "error", "words"),
    [
        (["a", "b"], TypeError, "Each group must be a list"),
        ([["a"], ["a", "b"]], ValueError, "'a' is repeated"),
        ([["a", "z"]], ValueError, "'z', which is not a risk"),
        ([["a"], []], ValueError, "is empty"),
    ],
)
def test_bad_groups(groups, error, words):
    with pytest.raises(error, match=words):
        rb.worst(rb.ES(0.9), {"a": stats.norm(), "b": stats.norm()}, given=rb.Independent(groups))


def on_atoms(totals):
    """Measures at a level or a threshold on an atom, and their value for each pairing."""
    ordered = np.sort(totals, axis=1)
    rank = 2 * ordered.shape[1] // 3
    threshold = ordered[0, rank]
    return [
        (rb.VaR(2 / 3, upper=True), ordered[:, rank]),
        (
            rb.TailProbability(threshold, inclusive=True),
            (ordered >= threshold - 1e-12).mean(axis=1),
        ),
        (rb.LeftES(2 / 3), ordered[:, :rank].mean(axis=1)),
    ]


@pytest.mark.parametrize("seed", [0, 1, 3])
def test_the_other_side_of_an_atom_and_the_left_tail_against_every_pairing(seed):
    marginals, groups, totals = small(seed)
    for measure, values in on_atoms(totals):
        spread = rb.bounds(measure, marginals, given=rb.Independent(groups), rtol=0.01)
        assert spread.best.lower <= values.min() + 1e-9
        assert values.max() - 1e-9 <= spread.worst.upper
        if isinstance(measure, rb.LeftES):
            assert_holds(spread.best, values.min())
            assert_narrow(spread.best, 0.01)
            if seed % 3 == 0:
                assert_holds(spread.worst, values.max(), atol=1e-9)


@pytest.mark.parametrize("seed", range(4))
def test_the_other_side_of_an_atom_and_the_left_tail_of_single_risks(seed):
    columns = np.random.default_rng(seed).integers(-3, 6, (3, 3)) * (1, 0.25)[seed % 2]
    for measure, (value,) in on_atoms([functools.reduce(np.add.outer, columns).ravel()]):
        spread = rb.bounds(measure, list(columns), given=rb.Independent([]))
        for bound in (spread.best, spread.worst):
            assert_holds(bound, value, atol=1e-12)
            assert bound.status in ("exact", "converged"), bound


@pytest.mark.parametrize("rtol", [1e-3, 1e-4])
def test_the_least_shortfall_of_arranged_groups(rtol):
    # One risk of each group is rare and large, and the others, on 0 to 100, cancel each other.
    steps = np.arange(101.0)
    group = [steps, steps, np.where(steps < 100, 0.0, 1000.5)]
    rare = 1 / 101
    # In a rare row the others are both 0. In the rest they take 1 to 100, and add up to 101.
    sums, masses = [202, 1101.5, 2001], [(1 - rare) ** 2, 2 * rare * (1 - rare), rare**2]
    bound = rb.best(rb.ES(0.9), group * 2, given=equal_groups(2, 6), rtol=rtol)
    assert_holds(bound, sums[0] + np.dot(np.subtract(sums, sums[0]), masses) / 0.1)
    assert_narrow(bound, rtol)
