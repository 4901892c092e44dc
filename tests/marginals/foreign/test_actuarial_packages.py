"""Objects of aggregate and GEMAct, which the dependency group `actuarial` installs."""

import numpy as np
import pytest
from oracles import assert_holds, assert_narrow
from scipy import stats

import riskbounds as rb

# Their own imports and builds warn, as is their right.
pytestmark = pytest.mark.filterwarnings("ignore", "error::riskbounds.RiskboundsWarning")


@pytest.fixture
def build(tmp_path, monkeypatch):
    for home in ("HOME", "USERPROFILE"):  # importing it makes a folder there
        monkeypatch.setenv(home, str(tmp_path))
    return pytest.importorskip("aggregate").build


@pytest.fixture
def gemact():
    return pytest.importorskip("gemact")


def check(bound, value, rtol=1e-9):
    assert_holds(bound, value, rtol)
    assert_narrow(bound, 1e-6)


def test_an_aggregate_law_and_a_portfolio(build):
    line = "agg A 10 claims 100 xs 0 sev lognorm 10 cv 1 poisson"
    for model in (build(line), build(f"port P {line} agg B 2 claims sev gamma 9 cv 1 poisson")):
        # Its quantile function puts what the masses leave over on the last loss.
        table, var = model.density_df.query("p_total > 0"), model.q(0.99)
        excess = np.maximum(table.loss.to_numpy() - var, 0)
        es = var + (excess @ table.p_total + (1 - table.p_total.sum()) * excess[-1]) / 0.01
        assert es == pytest.approx(model.tvar(0.99), rel=1e-4)
        for marginal in (model, model.q):
            check(rb.worst(rb.VaR(0.995), [marginal]), model.q(0.995))
            check(rb.worst(rb.ES(0.99), [marginal] * 2), 2 * es)


def test_a_grid_that_stops_short_speaks(build):
    model = build("agg A 10 claims sev lognorm 10 cv 1 poisson", bs=1, log2=8)
    with pytest.warns(rb.DataWarning, match="grid stops short"):
        check(rb.worst(rb.VaR(0.9), [model]), model.q(0.9))


def test_a_severity_with_a_limit(build):
    severity = build("agg A 1 claim 3 xs 1 sev 1 * expon fixed").sevs[0]
    check(rb.worst(rb.ES(0.9), [severity]), np.log(10) + 1 - 10 * np.exp(-3))


def loss_model(gemact, *layers):
    return gemact.LossModel(
        frequency=gemact.Frequency("poisson", {"mu": 4}),
        severity=gemact.Severity("gamma", {"a": 5}),
        policystructure=gemact.PolicyStructure(layers=list(layers)),
        aggr_loss_dist_method="fft",
        sev_discr_step=0.05,
        n_sev_discr_nodes=2**11,
        n_aggr_dist_nodes=2**13,
    )


def test_a_loss_model(gemact):
    model = loss_model(gemact, gemact.Layer())
    nodes, masses = model.dist[0].nodes, model.dist[0].pmf
    var = model.ppf(0.99)
    for marginal in (model, model.ppf, model.dist[0]):
        check(rb.worst(rb.VaR(0.99), [marginal]), var)
        check(rb.worst(rb.ES(0.99), [marginal]), var + np.maximum(nodes - var, 0) @ masses / 0.01)


def test_a_model_with_several_layers_speaks(gemact):
    model = loss_model(gemact, gemact.Layer(), gemact.Layer(deductible=2))
    with pytest.warns(rb.DataWarning, match="2 layers"):
        rb.worst(rb.VaR(0.99), [model])


def test_gemacts_own_distributions(gemact):
    laws = gemact.distributions
    check(rb.worst(rb.VaR(0.99), [laws.Lognormal(shape=1.0)] * 2), 2 * stats.lognorm.ppf(0.995, 1))
    counts = np.arange(60)
    for law in (laws.Poisson(mu=4), laws.ZMPoisson(mu=4, p0m=0.5), laws.ZTPoisson(mu=4)):
        masses = law.pmf(counts)
        var = counts[np.searchsorted(masses.cumsum(), 0.9)]
        bound = rb.worst(rb.ES(0.9), [law])
        assert_holds(bound, var + np.maximum(counts - var, 0) @ masses / 0.1)
        assert_narrow(bound)
