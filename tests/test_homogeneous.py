import numpy as np
import pytest
from reference import marginal, rows
from scipy import stats

import riskbounds as rb
from riskbounds import homogeneous, inequalities


@pytest.mark.parametrize("row", rows("worst_var", "best_var", "best_es", "best_entropic"), ids=str)
def test_reference_values(row):
    quantity, family, parameter, d, level, expected = row
    law, solve = marginal(family, parameter), getattr(homogeneous, quantity)
    known, bare = (solve(each, d, level or 1.0) for each in (law, lambda p: law.ppf(p)))
    assert (known.value, known.proven) == (pytest.approx(expected, rel=1e-9), True)
    assert (bare.value, bare.proven) == (pytest.approx(expected, rel=1e-6), False)
    if quantity == "worst_var":
        assert solve(law, d, level, method="dual").value == pytest.approx(expected, rel=1e-7)


@pytest.mark.parametrize("index", [0.1, 0.9, 1, 50])
@pytest.mark.parametrize("d", [1, 2, 5000])
def test_the_three_methods_agree_at_the_extremes(index, d):
    law = stats.lomax(index)
    wang = homogeneous.worst_var(law, d, 0.99).value
    assert homogeneous.worst_var(law, d, 0.99, method="dual").value == pytest.approx(wang, rel=1e-7)
    assert rb.worst(rb.VaR(0.99), [law] * d).value == pytest.approx(wang, rel=1e-9)
    if d <= 2:
        assert wang == pytest.approx(d * law.isf(0.01 / d))


def test_roots_and_the_papers_functions():
    law = stats.lomax(2)
    # For this law Wang's root is (1 - level) / (d (d - 1)).
    wang = homogeneous.worst_var(law, 8, 0.99)
    assert wang.root == pytest.approx(0.01 / 56)
    assert np.sign(homogeneous.wang_h(law, 8, 0.99, wang.root * np.array([0.9, 1.1]))).tolist() == [
        -1,
        1,
    ]
    t = np.array([0.0, 5.0, 12.5])
    expected = 8 / ((1 + t) * (1 + 100 - 7 * t))
    assert homogeneous.dual_bound(law, 8, 100, t) == pytest.approx(expected)
    assert homogeneous.dual_bound(law, 8, wang.value) == pytest.approx(0.01)


def test_uniform_risks_mix():
    assert homogeneous.worst_var(stats.uniform(), 4, 0.9).value == pytest.approx(3.8)
    assert homogeneous.best_es(stats.uniform(), 4, 0.9).value == pytest.approx(2)


@pytest.mark.parametrize(
    "call",
    [
        lambda: homogeneous.worst_var(stats.norm(), 3, 0.3),
        lambda: homogeneous.worst_var(stats.beta(5, 1), 3, 0.9),
        lambda: homogeneous.worst_var([1, 2, 3], 3, 0.5),
        lambda: homogeneous.best_var(stats.lognorm(1), 3, 0.9),
        lambda: homogeneous.best_es(stats.gamma(3), 3, 0.9),
    ],
)
def test_refuses_where_the_hypothesis_fails(call):
    with pytest.raises(ValueError, match=r"Use rb\.(worst|best)"):
        call()


def test_infinite_values_say_why():
    assert homogeneous.best_es(stats.lomax(1), 3, 0.9).value == np.inf
    assert "exponential moment" in homogeneous.best_entropic(stats.lomax(9), 3).note


def ends(interval):
    return interval.lower, interval.upper


def test_inequalities_meet_their_formulas():
    risks = [stats.expon(), stats.expon(scale=2)]
    assert ends(inequalities.crude(risks, 0.9)) == pytest.approx(
        (-2 * np.log(0.55), 4 * np.log(20))
    )
    shortfall = 3 * (1 + np.log(10))
    assert ends(inequalities.es(risks, 0.9)) == pytest.approx(
        ((3 - 0.1 * shortfall) / 0.9, shortfall)
    )
    worst = np.log(30) + 2 * np.log(15)
    assert ends(inequalities.convolution(risks, 0.9)) == pytest.approx((2 * np.log(10), worst))
    assert ends(inequalities.standard(risks, worst)) == pytest.approx((0.9, risks[1].cdf(worst)))
    first, second = risks[0].cdf(1), risks[1].cdf(3)
    assert ends(inequalities.frechet(risks, [1, 3])) == pytest.approx((first + second - 1, first))
    assert inequalities.es([stats.lomax(0.5)] * 2, 0.9).upper == np.inf


def test_makarov_for_two_normals_and_two_samples():
    normals = [stats.norm()] * 2
    assert ends(inequalities.standard(normals, 1)) == pytest.approx(
        (2 * stats.norm.cdf(0.5) - 1, 1)
    )
    dice = [range(1, 7)] * 2
    assert ends(inequalities.standard(dice, 9)) == pytest.approx((0.5, 1))
    assert ends(inequalities.standard(dice, 3)) == pytest.approx((0, 1 / 3), abs=1e-9)
