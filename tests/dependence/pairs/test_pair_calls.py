"""Caps on pairs for SciPy's laws, in batches, on a realistic model, and with bad input."""

import functools
import itertools
import pickle

import numpy as np
import pytest
from scipy import stats
from verify.recheck.pairs import both_exceed

import riskbounds as rb
from benchmarks.group_model import group_model

TABLE = np.random.default_rng(0).lognormal(size=(1000, 4))
LAWS = [stats.lognorm(0.7), stats.expon(), stats.norm(1, 2), stats.lomax(4), stats.poisson(2)]


@pytest.mark.parametrize(
    ("case", "measure", "df"),
    [
        (rb.worst, rb.VaR(0.95), None),
        (rb.worst, rb.ES(0.95), 5),
        (rb.best, rb.VaR(0.95), 5),
    ],
)
def test_a_sample_keeps_scipys_marginals_and_the_caps(case, measure, df):
    levels, size = (0.8, 0.95, 0.99), 30_000
    bound = case(measure, LAWS, given=rb.Pairs(1.5, correlation=0.2, df=df, levels=levels))
    copy = pickle.loads(pickle.dumps(bound))
    assert (str(copy), copy.binding_pairs) == (str(bound), bound.binding_pairs)
    assert bound.drivers.contribution.sum() == pytest.approx(bound.value)
    sample, events = np.asarray(copy.coupling.sample(size)), []
    for risk, law in enumerate(LAWS):
        for level in (0.05, 0.3, 0.6, *levels, 0.998):
            seen, p = sample[:, risk] > law.ppf(level), law.sf(law.ppf(level))
            assert abs(seen.mean() - p) <= 5 * np.sqrt(p * (1 - p) / size)
            events += [(risk, seen, p)] * (level in levels)
    for (i, first, p), (j, second, q) in itertools.combinations(events, 2):
        cap = 1.5 * max(both_exceed(p, q, 0.2, df), p * q)
        assert i == j or np.mean(first & second) <= cap + 5 * np.sqrt(cap / size)
    seen = measure(sample.sum(axis=1))
    assert (seen >= 0.93 * bound.lower) if case is rb.worst else (seen <= 1.03 * bound.upper)


def test_a_curve_has_the_bounds_at_each_level():
    levels, given = [0.9, 0.95], rb.Pairs(1.5)
    curve = rb.curve(rb.ES, levels, TABLE, given=given)
    spreads = [rb.bounds(rb.ES(level), TABLE, given=given) for level in levels]
    assert curve.worst.upper == pytest.approx([each.worst.upper for each in spreads])
    assert curve.observed == pytest.approx([rb.ES(level)(TABLE.sum(axis=1)) for level in levels])
    assert (curve.worst.upper < curve.free.worst.lower).all()


def test_a_bootstrap_takes_the_pairs_of_each_resampled_table():
    measure, given, table = rb.ES(0.9), rb.Pairs(), TABLE[:, :3]
    bound = rb.worst(measure, table, given=given)
    found = rb.bootstrap(measure, table, rtol=0.05, given=given, times=20, case="worst")
    assert not found.failures
    assert found.worst.lower < bound.value < found.worst.upper < rb.worst(measure, table).value


@functools.cache
def model_tables():
    pytest.importorskip("pandas")
    model = group_model()
    return {"categories": model.T.groupby(level="category").sum().T, "UK": model["UK"]}


# Another program attained this VaR and this ES, with every cap counted, and proved that ES.
@pytest.mark.parametrize(
    ("risks", "times", "var", "es", "proven", "var_gap"),
    [
        ("categories", 1, 1340.2, 1581.3, 1639.2, 0.12),
        ("categories", 2, 1490.6, 1774.6, 1809.9, 0.12),
        ("UK", 1, 857.1, 1005.5, 1053.4, 0.15),
        ("UK", 2, 989.1, 1150.4, 1191.6, 0.15),
    ],
)
def test_an_insurance_groups_model(risks, times, var, es, proven, var_gap):
    for measure, attained, gap in ((rb.VaR(0.995), var, var_gap), (rb.ES(0.995), es, 0.04)):
        bound = rb.worst(measure, model_tables()[risks], given=rb.Pairs(times))
        assert bound.lower <= proven + 0.05
        assert bound.upper >= attained - 0.05
        assert bound.upper - bound.lower <= gap * bound.upper


@pytest.mark.parametrize(
    ("options", "marginals", "error", "cause"),
    [
        ({"times": 0.99}, TABLE, ValueError, "times"),
        ({"times": np.nan}, TABLE, ValueError, "times"),
        ({"times": np.inf}, TABLE, ValueError, "times"),
        ({"df": 4}, TABLE, TypeError, "df .* needs correlation"),
        ({"df": 0, "correlation": 0.2}, TABLE, ValueError, "df"),
        ({"correlation": 1.2}, TABLE, ValueError, "correlation"),
        ({"correlation": np.eye(3)}, TABLE, ValueError, "correlation"),
        ({"correlation": [[1, 0.2], [0.5, 1]]}, LAWS[:2], ValueError, "symmetric"),
        ({"levels": [0.9, 1]}, TABLE, ValueError, "levels"),
        ({"levels": []}, TABLE, ValueError, "levels"),
        ({"levels": np.linspace(0.1, 0.9, 17)}, TABLE, ValueError, "up to 16 levels"),
        ({"levels": [0.9, 0.9999]}, TABLE, ValueError, r"too few rows beyond the level 0\.9999"),
        ({}, TABLE[:499], ValueError, "too few rows .* 100 are needed"),
        ({}, LAWS, TypeError, "Pairs without a correlation needs .* a table"),
        ({"correlation": 0.1}, LAWS[:1] * 513, ValueError, "4,096 risks times levels"),
    ],
)
def test_bad_input_names_its_cause(options, marginals, error, cause):
    with pytest.raises(error, match=cause):
        rb.worst(rb.ES(0.9), marginals, given=rb.Pairs(**options))


def test_fewer_than_20_rows_beyond_a_level_warn():
    rb.worst(rb.ES(0.9), TABLE, given=rb.Pairs(levels=[0.98]))
    with pytest.warns(rb.DataWarning, match=r"beyond the level 0\.981: 19"):
        rb.worst(rb.ES(0.9), TABLE, given=rb.Pairs(levels=[0.981]))
