"""A bound splits into standalone figures and uplifts."""

import pickle

import numpy as np
import pytest
from matplotlib import pyplot
from scipy import integrate, stats

import riskbounds as rb

RNG = np.random.default_rng(3)
TABLE = {
    name: RNG.lognormal(0, sigma, 400) for name, sigma in zip("abc", (0.3, 1, 0.6), strict=True)
}
MEASURES = [
    rb.VaR(0.95),
    rb.ES(0.95),
    rb.TailProbability(9),
    rb.Variance(),
    rb.StopLoss(6),
    rb.Entropic(0.1),
    rb.Expectile(0.9),
    rb.Spectral(lambda u: 2 * u),
]


@pytest.mark.parametrize("measure", MEASURES, ids=lambda each: type(each).__name__)
@pytest.mark.parametrize("case", [rb.worst, rb.best])
def test_drivers_start_from_each_risk_alone_and_add_up(measure, case):
    bound = case(measure, TABLE | {"fee": [2.0]}, rtol=0.01)
    drivers = bound.drivers
    alone = [measure(TABLE.get(name, [2.0])) for name in drivers.risk]
    assert drivers.standalone == pytest.approx(alone, rel=1e-3, abs=1e-12)
    assert (drivers.standalone + drivers.uplift).sum() == pytest.approx(bound.value, rel=1e-12)
    assert (np.diff(drivers.uplift) * (1 if case is rb.best else -1) >= 0).all()
    assert drivers.uplift[drivers.risk.index("fee")] == pytest.approx(0, abs=1e-3)


def test_a_large_but_steady_line_ranks_last():
    risks = {
        "motor": stats.norm(1000, 1),
        "storm": stats.lomax(2, scale=9),
        "fire": stats.expon(0, 9),
    }
    bound = rb.worst(rb.VaR(0.99), risks)
    assert bound.drivers.risk == ("fire", "storm", "motor")
    assert "coupling" not in vars(bound._evidence)
    for name, start, end, _ in zip(*bound.proof.table.values(), strict=True):
        mean = integrate.quad(risks[name].ppf, start, end)[0] / (end - start)
        uplift = bound.drivers.uplift[bound.drivers.risk.index(name)]
        assert uplift == pytest.approx(mean - risks[name].ppf(0.99), rel=1e-5)
    assert list(bound.drivers.to_frame())[:3] == ["risk", "standalone", "uplift"]
    assert [tick.get_text() for tick in bound.drivers.plot().get_yticklabels()][-1] == "motor"
    pyplot.close("all")


def test_the_best_es_splits_as_the_couplings_own_scenarios_do():
    bound = rb.best(rb.ES(0.95), TABLE)
    scenarios = bound.coupling.sample(200_000)
    tail = np.argsort(scenarios.sum(axis=1))[-10_000:]
    means = [scenarios[name][tail].mean() for name in bound.drivers.risk]
    assert bound.drivers.contribution == pytest.approx(means, rel=0.03)


def test_the_worst_es_has_no_uplift_even_if_infinite():
    assert rb.worst(rb.ES(0.9), TABLE).drivers.uplift.tolist() == [0, 0, 0]
    drivers = rb.worst(rb.ES(0.9), [stats.expon(), stats.lomax(0.8)]).drivers
    assert drivers.uplift.tolist() == [0, 0]
    assert drivers.standalone == pytest.approx([np.inf, 1 + np.log(10)])


@pytest.mark.parametrize("measure", MEASURES[:4], ids=lambda each: type(each).__name__)
@pytest.mark.parametrize("case", [rb.worst, rb.best])
def test_drivers_add_up_with_knowledge(measure, case):
    for given in (rb.Trusted(below=0.98), rb.Factor(np.arange(400) % 2), rb.Groups([["a", "c"]])):
        bound = case(measure, TABLE, given=given, rtol=0.01)
        drivers = bound.drivers
        alone = [measure(TABLE[name]) for name in drivers.risk]
        assert drivers.standalone == pytest.approx(alone, rel=1e-6)
        assert drivers.contribution.sum() == pytest.approx(bound.value, rel=1e-12)


def test_a_trusted_tables_es_splits_as_its_own_worst_rows_do():
    drivers = rb.worst(rb.ES(0.95), TABLE, given=rb.Trusted(below=1)).drivers
    tail = np.argsort(sum(TABLE.values()))[-20:]
    assert drivers.contribution == pytest.approx(
        [TABLE[name][tail].mean() for name in drivers.risk]
    )


def test_identical_risks_share_equally():
    drivers = rb.best(rb.VaR(0.99), [stats.lomax(2)] * 8).drivers
    assert drivers.contribution == pytest.approx([9 / 8] * 8)


def test_whole_numbers_and_pickles_add_up_too():
    bound = rb.worst(rb.VaR(0.9), [stats.poisson(mean) for mean in (1, 2, 5)])
    assert pickle.loads(pickle.dumps(bound)).drivers.contribution.sum() == pytest.approx(
        bound.value
    )


def test_a_figures_position_in_the_range():
    risks = [stats.norm(), stats.norm()]
    spread = rb.bounds(rb.ES(0.9), risks)
    independent = rb.assume(rb.ES(0.9), risks, "independent")
    assert spread.position(independent) == pytest.approx(np.sqrt(2) / 2, rel=0.01)
    assert spread.position(2 * spread.worst.value) == pytest.approx(2)
    assert np.isnan(rb.bounds(rb.ES(0.9), risks[:1]).position(1.0))
    with pytest.raises(ValueError, match="not ES"):
        spread.position(rb.assume(rb.VaR(0.9), risks, "independent", size=1024))
    with pytest.raises(TypeError, match="figure"):
        spread.position("3")


@pytest.mark.parametrize("seed", range(2))
def test_risks_that_mirror_each_other_across_states_contribute_alike(seed):
    large, small = stats.lognorm(0.4, scale=50), stats.lognorm(0.4, scale=5)
    regimes = rb.Regimes([(0.5, [large, small, small]), (0.5, [small, large, small])])
    drivers = rb.worst(rb.VaR(0.99), regimes, rng=seed).drivers
    parts = dict(zip(drivers.risk, drivers.contribution, strict=True))
    assert parts[0] == pytest.approx(parts[1], rel=0.02)


def test_identical_independent_risks_share_equally():
    bound = rb.worst(rb.VaR(0.99), [stats.lognorm(2)] * 12, given=rb.Independent([]), rtol=0.01)
    assert bound.drivers.contribution == pytest.approx([bound.value / 12] * 12)


@pytest.mark.parametrize("measure", [rb.VaR(0.99), rb.ES(0.95), rb.LeftES(0.1)], ids=repr)
def test_independent_normal_risks_contribute_by_their_variances_under_any_seed(measure):
    risks = [stats.norm(0, deviation) for deviation in (1, 2, 3)]
    first, second = (rb.worst(measure, risks, given=rb.Independent([]), rng=k) for k in (1, 2))
    assert first.drivers.contribution.tolist() == second.drivers.contribution.tolist()
    shares = np.array([1, 4, 9])[list(first.drivers.risk)] / 14
    assert first.drivers.contribution == pytest.approx(shares * first.value, rel=0.02)
