"""Whole weights give what repeated rows give, wherever a table goes in."""

import os
import pickle

import numpy as np
import pandas as pd
import pytest
from oracles import TWO_STEPS, assert_holds

import riskbounds as rb

SEEDS = range(int(os.environ.get("RISKBOUNDS_SEEDS", "1")))
KINDS = [
    "none",
    "factor",
    "groups",
    "mask",
    "level",
    "combined",
    "cap",
    "correlation",
    "independent",
]
CLOSED = ("exact", "converged")


class Counted:
    """A table with 40 rows in all. The row of greatest losses has no weight, nor has its state."""

    def __init__(self, seed, size=9):
        rng = np.random.default_rng(seed)
        losses = rng.integers(-2, 9, (size, 3)) if seed % 2 else rng.lognormal(size=(size, 3))
        losses[0] = 1000
        self.table = pd.DataFrame(losses.astype(float), columns=["fire", "storm", "motor"])
        self.counts = np.append(0, rng.multinomial(40, rng.dirichlet(np.ones(size - 1))))
        self.states = np.append(2, rng.integers(2, size=size - 1))
        self.mask = rng.random(size) < 0.4
        self.rows = np.arange(size).repeat(self.counts)
        self.repeated = self.table.iloc[self.rows].reset_index(drop=True)
        self.sums = np.sort(self.repeated.sum(axis=1))

    def given(self, kind, rows=slice(None)):
        factor, groups = rb.Factor(self.states[rows]), rb.Groups([["fire", "motor"]])
        return {
            "none": None,
            "factor": factor,
            "groups": groups,
            "mask": rb.Trusted(self.mask[rows]),
            "level": rb.Trusted(below=0.85),
            "combined": [rb.Trusted(below=0.8), factor, groups],
            "cap": rb.VarianceCap(float(self.sums.var())),
            "correlation": rb.VarianceCap(correlation=0.3),
            "independent": rb.Independent([["fire", "motor"]]),
        }[kind]

    def measures(self, kind):
        threshold = float(self.sums[30])
        found = [rb.VaR(0.8), rb.VaR(0.8, upper=True), rb.ES(0.8), rb.LeftES(0.3)]
        found += [rb.TailProbability(threshold), rb.TailProbability(threshold, inclusive=True)]
        others = [rb.Variance(), rb.StopLoss(threshold), rb.Entropic(0.3), rb.Expectile(0.8)]
        return found if kind in ("cap", "correlation") else [*found, *others]


def assert_agree(weighted, repeated):
    """Both hold one true value, and one closes if the other does."""
    slack = 1e-9 * (1 + abs(repeated.value))
    assert weighted.lower <= repeated.upper + slack, (weighted, repeated)
    assert repeated.lower <= weighted.upper + slack, (weighted, repeated)
    assert weighted.status in CLOSED or repeated.status not in CLOSED, (weighted, repeated)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("kind", KINDS)
def test_whole_weights_are_repeated_rows(kind, seed):
    data = Counted(seed + KINDS.index(kind))
    named = data.table.assign(years=data.counts)
    for number, measure in enumerate(data.measures(kind)):
        table, weights = (named, "years") if number % 2 else (data.table, data.counts)
        weighted = rb.bounds(measure, table, given=data.given(kind), weights=weights, rtol=0.01)
        repeated = rb.bounds(measure, data.repeated, given=data.given(kind, data.rows), rtol=0.01)
        assert_agree(weighted.best, repeated.best)
        assert_agree(weighted.worst, repeated.worst)
        assert weighted.comonotonic == pytest.approx(repeated.comonotonic, rel=1e-9)
        if repeated.observed is not None:
            assert weighted.observed == pytest.approx(repeated.observed, rel=1e-9)


@pytest.mark.parametrize("kind", KINDS[:6] + KINDS[-1:])
def test_whole_weights_are_repeated_rows_for_a_spectral_measure(kind):
    data = Counted(1)
    for case in (rb.best, rb.worst):
        assert_agree(
            case(TWO_STEPS, data.table, given=data.given(kind), weights=data.counts, rtol=0.1),
            case(TWO_STEPS, data.repeated, given=data.given(kind, data.rows), rtol=0.1),
        )


@pytest.mark.parametrize("kind", KINDS)
def test_a_coupling_draws_each_loss_as_often_as_its_weight(kind):
    data = Counted(3)
    bound = rb.worst(rb.VaR(0.8), data.table, given=data.given(kind), weights=data.counts)
    sample = pickle.loads(pickle.dumps(bound)).coupling.sample(20_000, rng=0)
    for name, column in data.repeated.items():
        assert set(sample[name]) == set(column)
        for loss in set(column):
            assert np.mean(sample[name] == loss) == pytest.approx(np.mean(column == loss), abs=0.02)
    drivers = bound.drivers
    assert drivers.standalone.tolist() == [np.sort(data.repeated[n])[31] for n in drivers.risk]
    assert drivers.contribution.sum() == pytest.approx(bound.value)


@pytest.mark.parametrize("whole", [False, True])
def test_a_long_table_whose_tails_are_read_first(whole):
    rng = np.random.default_rng(0)
    table, counts = rng.lognormal(size=(30_000, 2)), rng.multinomial(50_000, [1 / 30_000] * 30_000)
    table = np.round(3 * table) if whole else table
    a, b = np.sort(table.repeat(counts, axis=0), axis=0).T
    opposed = [(a[-k:] + b[-k:][::-1]).min() for k in (501, 500)]
    for measure, value in [
        (rb.VaR(0.99), opposed[0]),
        (rb.VaR(0.99, upper=True), opposed[1]),
        (rb.ES(0.99), (a + b)[-500:].mean()),
        (rb.LeftES(0.01), np.sort(a + b[::-1])[:500].mean()),
    ]:
        bound = rb.worst(measure, table, weights=counts)
        assert_holds(bound, value)
        assert bound.status in CLOSED


def test_likelihood_ratios_give_the_shortfall_of_the_law_behind_them():
    # Exponential losses with the mean 1, drawn from those with the mean 4.
    drawn = -4 * np.log((np.arange(5000) + 0.5) / 5000)
    shuffled = np.random.default_rng(0).permutation(drawn)
    table = pd.DataFrame({"a": shuffled, "weight": 4 * np.exp(-0.75 * shuffled)})
    bound = rb.worst(rb.ES(0.999), table, weights="weight")
    assert bound.value == pytest.approx(1 + np.log(1000), rel=1e-4)


def assert_curves_agree(weighted, repeated):
    for case in ("best", "worst"):
        expected = getattr(repeated, case).value
        assert getattr(weighted, case).value == pytest.approx(expected, rel=2e-3)


@pytest.mark.parametrize("kind", ["none", "combined"])
def test_a_curve_takes_weights(kind):
    data, levels = Counted(1), [0.6, 0.75, 0.9]
    assert_curves_agree(
        rb.curve(rb.VaR, levels, data.table, given=data.given(kind), weights=data.counts),
        rb.curve(rb.VaR, levels, data.repeated, given=data.given(kind, data.rows)),
    )


@pytest.mark.parametrize("kind", ["none", "factor"])
def test_a_trust_curve_takes_weights(kind):
    data, below, measure = Counted(2), [0, 0.5, 0.75, 0.9, 1], rb.VaR(0.7)
    table = data.table.assign(years=data.counts)
    weighted = rb.trust_curve(measure, table, below, given=data.given(kind), weights="years")
    repeated = rb.trust_curve(measure, data.repeated, below, given=data.given(kind, data.rows))
    assert_curves_agree(weighted, repeated)
    assert weighted.worst.value[-1] == pytest.approx(data.sums[27])


@pytest.mark.parametrize(
    ("copula", "options"),
    [
        ("observed", {}),
        ("independent", {"size": 2**12}),
        ("t", {"size": 2**12, "correlation": 0.4, "df": 4}),
        ("variance-covariance", {"correlation": 0.4}),
    ],
)
def test_an_assumed_dependence_takes_weights(copula, options):
    data = Counted(4)
    for measure in (rb.ES(0.7), rb.Variance(), rb.VaR(0.9), rb.VaR(0.9, upper=True)):
        weighted = rb.assume(measure, data.table, copula, weights=data.counts, **options)
        repeated = rb.assume(
            measure, data.repeated.sample(frac=1, random_state=0), copula, **options
        )
        assert weighted.value == pytest.approx(repeated.value, rel=1e-9)


@pytest.mark.parametrize("kind", ["none", "factor", "level"])
def test_a_bootstrap_draws_each_counted_row_on_its_own(kind):
    rng = np.random.default_rng(0)
    losses, counts = rng.exponential(size=(30, 2)), rng.integers(0, 40, 30)
    given = {"none": None, "factor": rb.Factor(np.arange(30) % 2), "level": rb.Trusted(below=0.9)}
    # At this retention the stop loss is the mean, whatever the dependence.
    sums, measure = losses.sum(axis=1).repeat(counts), rb.StopLoss(0)
    found = rb.bootstrap(measure, losses, given=given[kind], weights=counts, case="worst", times=80)
    assert found.worst.value == pytest.approx(sums.mean())
    assert found.worst.standard_error == pytest.approx(sums.std() / len(sums) ** 0.5, rel=0.25)


def test_a_row_is_drawn_with_its_likelihood_ratio():
    rng = np.random.default_rng(0)
    losses, ratios = rng.exponential(size=(1000, 2)), rng.lognormal(0, 0.8, 1000)
    sums, shares = losses.sum(axis=1), ratios / ratios.sum()
    error = np.linalg.norm(shares * (sums - shares @ sums))  # by the delta method
    for found in (
        rb.bootstrap(rb.StopLoss(0), losses, weights=ratios, case="worst", times=100).worst,
        rb.assume(rb.StopLoss(0), losses, "observed", weights=ratios),
    ):
        assert found.value == pytest.approx(shares @ sums)
        assert found.standard_error == pytest.approx(error, rel=0.25)


TABLE = pd.DataFrame({"a": [3.0, 1, 4, 2], "b": [20.0, 70, 10, 50]}, index=list("wxyz"))
CALLS = {
    "worst": lambda **weights: rb.worst(rb.ES(0.5), TABLE, **weights),
    "curve": lambda **weights: rb.curve(rb.ES, [0.5], TABLE, **weights),
    "trust_curve": lambda **weights: rb.trust_curve(rb.ES(0.5), TABLE, **weights),
    "assume": lambda **weights: rb.assume(rb.ES(0.5), TABLE, "observed", **weights),
    "bootstrap": lambda **weights: rb.bootstrap(rb.ES(0.5), TABLE, **weights),
}


@pytest.mark.parametrize(
    ("weights", "words"),
    [
        ([1, -1, 2, 1], "weights must not be negative.*position 1"),
        ([1, np.nan, 2, 1], "weights"),
        ([1, None, 2, 1], "weights"),
        ([1, np.inf, 2, 1], "weights"),
        (pd.Series([1, pd.NA, 2, 1], list("wxyz"), dtype="Int64"), "weights"),
        (np.ma.array([1, 1, 2, 1], mask=[0, 1, 0, 0]), "weights"),
        ([0, 0, 0, 0], "all zero"),
        ([1, 2, 3], "3 entries, but the table has 4 rows"),
        (np.ones((4, 2)), "shape"),
        (0.25, "shape"),
        (pd.Series([1, 2, 3, 4], list("wxyq")), "weights"),
        ("years", "'years', which is not a column"),
    ],
)
def test_bad_weights_are_refused(weights, words):
    for call in CALLS.values():
        with pytest.raises(ValueError, match=words):
            call(weights=weights)


def test_weights_need_a_table():
    with pytest.raises(TypeError, match="needs a table"):
        rb.worst(rb.ES(0.5), [rb.Empirical([1, 2])] * 2, weights=[1, 2])
    with pytest.raises(TypeError, match="needs a table"):
        rb.worst(rb.ES(0.5), rb.Regimes([(1, TABLE)]), weights=[1, 2, 3, 4])
    with pytest.raises(ValueError, match="differ in length"):
        rb.worst(rb.ES(0.5), [[1, 2], [1, 2, 3]], weights=[1, 2])


@pytest.mark.parametrize("unit", [1, 0.1, 1e-300, 1e307])
def test_weights_are_matched_by_label_in_any_unit(unit):
    weights = unit * pd.Series({"z": 1.0, "y": 1, "x": 0, "w": 8})
    assert rb.worst(rb.ES(0.8), TABLE, weights=weights).value == pytest.approx(3.5 + 35)


def test_weights_are_copied():
    weights = np.array([8.0, 0, 1, 1])
    bound = rb.worst(rb.VaR(0.5), TABLE, given=rb.Trusted(below=0.9), weights=weights)
    weights[:] = 1
    assert 70 not in bound.coupling.sample(200)["b"]


def test_a_column_that_is_also_the_weights_is_warned_of():
    with pytest.warns(rb.DataWarning, match="pass weights='a'"):
        rb.worst(rb.ES(0.5), TABLE, weights=TABLE["a"])
