"""The closed forms keep within their allowances at extreme parameters, by mpmath's reckoning."""

import mpmath as mp
import numpy as np
import pytest
from oracles import assert_holds, assert_narrow
from scipy import stats

import riskbounds as rb
from riskbounds._marginals.foreign.adapters import law_of
from riskbounds._marginals.levels import Points, Span
from riskbounds._support.allowances import ROUNDING


def tail_integral(density, x, step):
    """From x outwards, for a density that falls by a factor of about e over each `step`."""
    height, cuts = density(x), [x + step * k for k in (0, 3, 15, 70)]
    return abs(height * mp.quad(lambda t: density(t) / height, cuts, method="gauss-legendre"))


def gamma(shape):
    """Like the others, it gives the density, and the mass and first moment beyond x on a side."""
    a = mp.mpf(shape)

    def density(x):
        return mp.exp((a - 1) * mp.log(x) - x - mp.loggamma(a))

    def beyond(x, side):
        if shape < 1e4:
            ends = (x, mp.inf) if side > 0 else (0, x)
            return [mp.gammainc(a + k, *ends) / mp.gamma(a) for k in (0, 1)]
        mass = tail_integral(density, x, side * min(mp.sqrt(a), x / abs(a - x)))
        return mass, a * mass + side * x * density(x)

    return stats.gamma(shape), density, beyond


def student(df):
    n = mp.mpf(df)

    def density(x):
        log_height = mp.loggamma((n + 1) / 2) - mp.loggamma(n / 2) - mp.log(n * mp.pi) / 2
        return mp.exp(log_height - (n + 1) / 2 * mp.log1p(x * x / n))

    def beyond(x, side):
        if df < 1e4:
            mass = mp.betainc(n / 2, 0.5, 0, n / (n + x * x), regularized=True) / 2
        else:
            mass = tail_integral(density, x, side / max(abs(x), 1))
        return mass, side * (n + x * x) / (n - 1) * density(x)

    return stats.t(df), density, beyond


def lognormal(sigma):
    s = mp.mpf(sigma)

    def beyond(x, side):
        z = mp.log(x) / s
        # Only differences of the moment count, and those of the part below x keep their digits.
        return mp.ncdf(-side * z), -side * mp.exp(s * s / 2) * mp.ncdf(z - s)

    return stats.lognorm(sigma), lambda x: mp.npdf(mp.log(x), 0, s) / x, beyond


def weibull(shape):
    c = mp.mpf(shape)

    def beyond(x, side):
        ends = (x**c, mp.inf) if side > 0 else (0, x**c)
        return [mp.gammainc(1 + k / c, *ends) for k in (0, 1)]

    return stats.weibull_min(shape), lambda x: c * x ** (c - 1) * mp.exp(-(x**c)), beyond


def lomax(index):
    c = mp.mpf(index)

    def beyond(x, side):
        moment = (1 + c * x) * (1 + x) ** -c / (c - 1)
        return ((1 + x) ** -c, moment) if side > 0 else (1 - (1 + x) ** -c, -moment)

    return stats.lomax(index), lambda x: c * (1 + x) ** (-c - 1), beyond


LAWS = [
    *((gamma, shape) for shape in (0.05, 900, 9e4, 1.1e5, 1e7, 1e12)),
    *((student, df) for df in (0.1, 1 + 1e-6, 4, 30, 201, 1e3, 1e5, 1e10)),
    *((lognormal, sigma) for sigma in (1e-6, 30)),
    *((weibull, shape) for shape in (0.05, 1e5)),
    *((lomax, index) for index in (0.05, 1e6)),
]


@pytest.mark.parametrize(("family", "parameter"), LAWS)
@pytest.mark.parametrize("side", [-1, 1])
@np.errstate(all="ignore")
def test_quantiles_and_means_are_within_their_allowances(family, parameter, side):
    with mp.workdps(45):
        distribution, density, beyond = family(parameter)
        law = law_of(distribution)

        def exact(mass, x):
            """The quantile and its antiderivative, by a Newton step from x."""
            x = mp.mpf(x)
            reached, moment = beyond(x, side)
            shift = side * (reached - mass) / density(x)
            return x + shift, moment - (x + shift / 2) * (reached - mass)

        for mass, share in ((1e-12, 2.0**-8), (2.0**-20, 0.5), (2.0**-7, 2.0**-11), (0.4999, 0.25)):
            width = (mass + mass * share) - mass if mass < 0.4 else (mass - mass * share) - mass
            outer, inner = sorted([mass, mass + width])
            span = Span(np.full(600, 1 - inner), inner - outer, outer)
            span = span if side > 0 else span.mirrored()
            points = Points([1 - outer, 1 - inner], [outer, inner])
            points = points if side > 0 else points.mirrored()
            few = law.quantile(points)
            many = law.quantile(points[np.arange(600) % 2])[:2]  # which may use a spline
            (x, moment), (y, other) = exact(outer, few[0]), exact(inner, few[1])
            for found in (few, many):
                assert abs(found[0] - x) <= ROUNDING * abs(x) + 1e-15
                assert abs(found[1] - y) <= ROUNDING * abs(y) + 1e-15
            mean = (other - moment) / (inner - outer)
            for value, error, *_ in (law.mean(span[:1]), law.mean(span), law.cells(span, 1e-3)):
                assert abs(value[0] - mean) <= error[0] <= 1e-5 * abs(mean)


def test_the_left_tail_of_a_gamma_law_with_a_huge_shape():
    with pytest.warns(rb.DataWarning, match="confidence level"):
        bound = rb.worst(rb.VaR(1e-6), [stats.gamma(1e7)])
    assert_holds(bound, 9984975.550195, rtol=1e-12)
    assert_narrow(bound, 1e-10)


def test_the_far_tail_of_a_t_law():
    with mp.workdps(30), np.errstate(all="ignore"):
        for df in (30, 1000):
            distribution, _, beyond = student(df)
            x = law_of(distribution).quantile(Points([1.0], [1e-200]))[0]
            assert abs(beyond(mp.mpf(x), 1)[0] / mp.mpf("1e-200") - 1) < df * ROUNDING


@pytest.mark.parametrize("family", [stats.uniform, stats.powerlaw(1).dist])
def test_a_huge_loc_widens_the_interval_but_keeps_the_value(family):
    law = family(*[1] * family.numargs, loc=1e12, scale=1000)
    assert_holds(rb.worst(rb.ES(0.9), [law] * 3), 3e12 + 2850, rtol=0)
