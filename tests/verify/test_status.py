""" "exact" needs a theorem, known hypotheses and close ends."""

from dataclasses import dataclass

import numpy as np
import pytest
from oracles import assert_holds, assert_narrow
from scipy import stats

import riskbounds as rb

WANG = rb.Spectral(lambda u: np.exp(stats.norm.ppf(u) - 0.5))


@pytest.mark.parametrize(
    ("measure", "risks", "value"),
    [
        (WANG, [stats.lomax(1.15)] * 2, 2045.73333025),
        (WANG, [stats.norm()] * 2, 2),
        (rb.Variance(), [stats.beta(1, 1, loc=1e12)] * 3, 0.75),
        (rb.ES(0.9), [stats.logistic()], 10 * np.log(10) - 9 * np.log(9)),
        (rb.ES(1 - 1 / np.e), [stats.expon().ppf], 2),
        (rb.Expectile(0.5), [stats.zipf(3)], stats.zipf(3).mean()),
    ],
)
def test_a_guess_or_a_wide_interval_is_not_exact(measure, risks, value):
    bound = rb.worst(measure, risks)
    assert_holds(bound, value, rtol=1e-8)
    assert bound.status != "exact"
    assert bound.note


@pytest.mark.parametrize("unit", [1e-12, 1.0, 1e12])
def test_a_normal_tail_is_light_in_any_unit(unit):
    bound = rb.worst(rb.Entropic(1 / unit), [stats.norm(0, unit)] * 2)
    assert (bound.status, bound.value) == ("exact", pytest.approx(2 * unit))


@pytest.mark.parametrize("copies", [1, 2])
def test_a_bounded_law_whose_masses_underflow(copies):
    bound = rb.worst(rb.Entropic(), [stats.binom(10_000, 0.1)] * copies)
    assert_holds(bound, 10_000 * np.log(0.9 + 0.1 * np.exp(copies)))
    assert_narrow(bound, 1e-8)


@dataclass(frozen=True)
class RangeVaR(rb.ConvexMeasure):
    start: float
    end: float

    def evaluate(self, values, weights):
        top = np.cumsum(weights)
        band = np.clip(np.minimum(top, self.end) - np.maximum(top - weights, self.start), 0, None)
        return float(band @ values / band.sum())


class Layer(rb.ConvexMeasure):
    def evaluate(self, values, weights):
        return float(weights @ np.clip(values - 10, 0, 5))


class DisguisedES(rb.ES):
    def evaluate(self, values, weights):
        return rb.VaR(self.level).evaluate(values, weights)


@pytest.mark.parametrize(
    "measure",
    [RangeVaR(0.99, 0.995), RangeVaR(0.5, 0.6), RangeVaR(0.9, 0.9999), Layer(), DisguisedES(0.9)],
)
@pytest.mark.parametrize("solve", [rb.worst, rb.best])
def test_a_measure_that_is_not_convex_is_refused(measure, solve):
    with pytest.raises(ValueError, match="not convex"):
        solve(measure, [stats.lognorm(1)] * 3)
    with pytest.raises(ValueError, match="not convex"):
        solve(measure, np.random.default_rng(0).lognormal(size=(50_000, 3)))


@pytest.mark.parametrize("shift", [0, 1e9])
def test_a_users_convex_measure_passes(shift):
    risks = [stats.expon(shift), [1, 5, 9]]
    assert_holds(rb.worst(RangeVaR(0.9, 1.0), risks), shift + 10 + np.log(10), rtol=1e-7)


def test_a_subclass_is_bounded_by_its_own_formula():
    class Doubled(rb.ES):
        def evaluate(self, values, weights):
            return 2 * super().evaluate(values, weights)

    assert_holds(rb.worst(Doubled(0.5), [[1, 3], [2, 6]]), 18)


def test_an_exact_expectile_allows_for_the_rounding_of_many_rows():
    losses = np.random.default_rng(0).lognormal(size=(1_000_000, 2))
    sums = np.sort(losses, axis=0).sum(axis=1, dtype=np.longdouble)
    level = np.longdouble(0.99)
    value = np.longdouble(stats.expectile(sums[::100].astype(float), 0.99))
    for _ in range(6):  # Newton's method
        value = np.average(sums, weights=np.where(sums > value, level, 1 - level))
    assert_holds(rb.worst(rb.Expectile(0.99), losses), value, rtol=0)


@pytest.mark.parametrize(
    ("case", "retention", "risks", "given"),
    [
        (rb.best, 120, [stats.t(4), stats.t(6), stats.t(3, scale=3)], None),
        (rb.worst, 9, [stats.norm()] * 4, rb.Independent([[0, 1], [2, 3]])),
    ],
)
def test_a_remote_stop_loss_borrows_no_scale_from_the_gains(case, retention, risks, given):
    bound = case(rb.StopLoss(retention), risks, given=given)
    assert bound.status not in ("exact", "converged") or bound.upper <= 1.002 * bound.lower
    if given:  # the sum is normal, with the variance 8
        z = retention / 8**0.5
        assert_holds(bound, 8**0.5 * (stats.norm.pdf(z) - z * stats.norm.sf(z)))


def test_a_large_mean_does_not_blur_the_capital():
    losses = np.random.default_rng(0).lognormal(size=(1000, 4))
    plain, moved = (rb.best(rb.VaR(0.99), losses + shift) for shift in (0, 10_000))
    assert moved.lower - 40_000 <= plain.upper + 1e-9
    assert plain.lower <= moved.upper - 40_000 + 1e-9
    assert moved.upper - moved.lower <= 0.01 * plain.value
