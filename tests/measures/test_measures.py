from fractions import Fraction

import numpy as np
import pytest
from oracles import TWO_STEPS
from scipy import special, stats

import riskbounds as rb

RNG = np.random.default_rng(0)
VALUES, COUNTS = RNG.normal(size=20), RNG.multinomial(100, np.ones(20) / 20)
SAMPLE = np.sort(np.repeat(VALUES, COUNTS))


@pytest.mark.parametrize(
    ("measure", "expected"),
    [
        (rb.VaR(0.905), SAMPLE[90]),
        (rb.ES(0.905), (SAMPLE[90] / 2 + SAMPLE[91:].sum()) / 9.5),
        (rb.Entropic(2), np.log(np.exp(2 * SAMPLE).mean()) / 2),
        (rb.Entropic(1e4), (special.logsumexp(1e4 * SAMPLE) - np.log(100)) / 1e4),
        (rb.Entropic(1e-14), SAMPLE.mean()),
        (rb.Expectile(0.9), stats.expectile(SAMPLE, 0.9)),
        (rb.Expectile(0.2), stats.expectile(SAMPLE, 0.2)),
        (rb.Spectral(lambda u: 2 * u), SAMPLE @ np.diff(np.linspace(0, 1, 101) ** 2)),
        (TWO_STEPS, (SAMPLE[50:].mean() + SAMPLE[80:].mean()) / 2),
        (rb.VaR(0.905, upper=True), SAMPLE[90]),
        (rb.LeftES(0.095), (SAMPLE[:9].sum() + SAMPLE[9] / 2) / 9.5),
        (rb.TailProbability(SAMPLE[70], inclusive=True), np.mean(SAMPLE[70] <= SAMPLE)),
        (rb.Variance(), SAMPLE.var()),
        (rb.StopLoss(0.3), np.maximum(SAMPLE - 0.3, 0).mean()),
        (rb.TailProbability(SAMPLE[70]), np.mean(SAMPLE[70] < SAMPLE)),
    ],
)
def test_a_sample_and_its_weighted_form_have_the_textbook_risk(measure, expected):
    assert measure(SAMPLE[::-1]) == pytest.approx(expected, rel=1e-9)
    assert measure(VALUES, weights=COUNTS) == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize("seed", range(20))
def test_shortfall_and_expectile_agree_with_exact_fractions(seed):
    rng = np.random.default_rng(seed)
    values = rng.integers(-20, 20, rng.integers(1, 200)).astype(float)
    weights = 10.0 ** rng.uniform(-30 * (seed % 2), 0, len(values))
    level = float(rng.choice([0.1, 0.5, 0.99, 1 - 1e-9]))
    total, p = sum(map(Fraction, weights)), Fraction(level)
    law = [(Fraction(x), Fraction(w) / total) for x, w in zip(values, weights, strict=True)]
    points = {x for x, _ in law}
    shortfall = min(t + sum(w * max(x - t, 0) for x, w in law) / (1 - p) for t in points)
    assert rb.ES(level)(values, weights=weights) == pytest.approx(float(shortfall), abs=1e-11)
    # An expectile is a mean in which the outcomes above some point count p, and the others 1 - p.
    tilted = [[(x, w * (p if x >= t else 1 - p)) for x, w in law] for t in points]
    means = [sum(x * w for x, w in each) / sum(w for _, w in each) for each in tilted]
    expectile = float(max(means) if level >= 0.5 else min(means))
    assert rb.Expectile(level)(values, weights=weights) == pytest.approx(expectile, abs=1e-11)


def test_a_level_times_a_size_that_should_be_whole_is():
    for size in (10, 100, 1000):
        ranks = np.arange(1, size + 1)
        assert [rb.VaR(k / size)(ranks) for k in ranks[:-1]] == list(ranks[:-1])


def test_the_upper_quantile_on_a_jump_is_the_next_value():
    ranks = np.arange(1, 101)
    assert [rb.VaR(k / 100, upper=True)(ranks) for k in ranks[:-1]] == list(ranks[1:])


class WritesToItsArguments(rb.ConvexMeasure):
    """The stop loss at 1."""

    def evaluate(self, values, weights):
        values -= 1
        weights *= values > 0
        return float(weights @ values)


@pytest.mark.parametrize(
    ("risks", "expected"),
    [([stats.uniform(0, 1), stats.uniform(0, 2)], 2 / 3), ([[0, 1, 2], [0, 3, 4]], 8 / 3)],
)
def test_a_users_measure_may_write_to_its_arguments(risks, expected):
    bound = rb.worst(WritesToItsArguments(), risks)
    assert bound.lower <= expected <= bound.upper < expected + 1e-5
