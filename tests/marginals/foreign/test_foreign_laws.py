"""Each law is that of the object that it came from, or is refused."""

import math
import pickle

import numpy as np
import pytest
from foreign_laws import LN, ByBoth, ByCdf, Layer, Thousands, subclass
from hypothesis import given, settings
from hypothesis import strategies as st
from oracles import assert_holds, assert_narrow
from scipy import interpolate, stats

import riskbounds as rb
from riskbounds._marginals.foreign.adapters import law_of
from riskbounds._marginals.levels import Points, Span

CLAIMS = np.arange(1.0, 1001) * 1000
GAPPED = stats.rv_histogram(([99, 0, 1], [0, 1, 1000, 1001]), density=False)
MOSTLY_ZERO = subclass(cdf=lambda x: 0.9 + 0.1 * LN.cdf(x))
TWO_BLOCKS = subclass(cdf=lambda x: 0.99 * np.clip(x, 0, 1) + 0.01 * np.clip(x - 1000, 0, 1))
FAR_ATOM = subclass(
    stats.rv_discrete,
    pmf=lambda k: (1 - 1e-4) * (k == 3) + 1e-4 * (k == 50_000),
    cdf=lambda k: (1 - 1e-4) * (k >= 3) + 1e-4 * (k >= 50_000),
)
newer = pytest.mark.skipif(not hasattr(stats, "Normal"), reason="needs SciPy 1.15")
seeded = settings(derandomize=True, deadline=None, database=None, max_examples=12)


def capped(x):
    return np.where(x < 10, LN.cdf(x), 1.0)


def fails_far_out(u):
    if u.max() > 1 - 1e-6:
        raise OverflowError
    return LN.ppf(u)


def check(bound, value):
    assert_holds(bound, value)
    assert_narrow(bound)


CASES = {
    "fractional loc": (rb.ES(0.9), [stats.poisson(4, loc=1.7)] * 2, 19.0952120612),
    "loc of listed atoms": (rb.VaR(0.6), [stats.rv_discrete(values=([1, 5], [0.5] * 2))(0.1)], 5.1),
    "atoms far apart": (rb.VaR(0.999), [Thousands(name="thousands")()], 11000),
    "one atom far out": (rb.ES(0.999), [FAR_ATOM], 0.9 * 3 + 0.1 * 50_000),
    "masses alone": (rb.ES(0.5), [subclass(stats.rv_discrete, pmf=lambda k: 0.5 ** (k + 1))], 2),
    "histogram past a gap": (rb.VaR(0.9900001), [GAPPED()], 1000.00001),
    "histogram on a gap": (rb.VaR(0.99), [GAPPED], 1),
    "scaled histogram": (rb.ES(0.98), [GAPPED(3, 2)], 3 + (98.5 / 99 + 1000.5)),
    "past a gap": (rb.VaR(0.9900001), [TWO_BLOCKS], 1000.00001),
    "on a gap": (rb.VaR(0.99), [TWO_BLOCKS], 1),
    "across a gap": (rb.ES(0.98), [TWO_BLOCKS], (98.5 / 99 + 1000.5) / 2),
    "an atom at zero": (rb.VaR(0.995), [MOSTLY_ZERO] * 2, 2 * LN.ppf(0.975)),
    "its mean": (rb.ES(0.5), [MOSTLY_ZERO], 0.2 * math.exp(0.5)),
    "an atom inside": (
        rb.ES(0.4),
        [subclass(a=-np.inf, cdf=lambda x: 0.7 * stats.norm.cdf(x) + 0.3 * (x >= 0))],
        0.7 / math.sqrt(2 * math.pi) / 0.6,
    ),
    "a cap": (
        rb.ES(0.95),
        [subclass(cdf=capped, ppf=lambda u: np.minimum(LN.ppf(u), 10))] * 2,
        15.0201792715,
    ),
    "a cap by the cdf alone": (rb.ES(0.95), [subclass(cdf=capped)] * 2, 15.0201792715),
    "a declared cap": (rb.ES(0.95), [subclass(b=10, cdf=LN.cdf)] * 2, 15.0201792715),
    "steps alone": (rb.ES(0.9), [subclass(cdf=lambda x: np.minimum(np.floor(x) / 20, 1))], 19.5),
    "sf alone": (rb.ES(0.9), [subclass(sf=lambda x: (1 + x) ** -2.0)], 2 / math.sqrt(0.1) - 1),
    "pdf alone": (rb.ES(0.9), [subclass(pdf=lambda x: np.exp(-x))], 1 + math.log(10)),
    "pdf of large losses": (
        rb.ES(0.9),
        [subclass(pdf=lambda x: np.exp(-x / 1e7) / 1e7)],
        1e7 * (1 + math.log(10)),
    ),
    "atoms in millions": (
        rb.VaR(0.999),
        [subclass(stats.rv_discrete, cdf=lambda k: stats.poisson.cdf(k // 1e6, 4))],
        11e6,
    ),
    "fails far out": (rb.VaR(0.9), [subclass(cdf=LN.cdf, ppf=fails_far_out)], LN.ppf(0.9)),
    "ppf alone": (rb.VaR(0.995), [subclass(ppf=LN.ppf)] * 2, 2 * LN.ppf(0.9975)),
    "not frozen": (rb.VaR(0.995), [MOSTLY_ZERO.dist], LN.ppf(0.95)),
    "an object with ppf": (rb.VaR(0.995), [Layer(1, 0, np.inf)] * 2, -2 * math.log(0.0025)),
}


@pytest.mark.parametrize(("measure", "risks", "value"), CASES.values(), ids=CASES)
def test_a_foreign_law_has_its_known_value(measure, risks, value):
    check(rb.worst(measure, risks), value)


def test_a_small_leap_to_one_is_held_as_a_limit_too():
    far = subclass(cdf=lambda x: np.where(x > 1e4, 1, (1 - 1e-5) * stats.expon.cdf(x)))
    mean = (1 - 1e-5) + 1e-5 * 1e4
    assert_holds(rb.worst(rb.Expectile(0.5), [far]), mean)
    claims = np.sort(LN.rvs(20_000, random_state=0))
    steps = subclass(cdf=lambda x: np.searchsorted(claims, x, "right") / 20_000)
    check(rb.worst(rb.ES(0.9), [steps]), claims[-2000:].mean())


@pytest.mark.parametrize(
    "law", [stats.beta(0.5, 2), stats.invgauss(0.145), stats.norminvgauss(1, 0.5)]
)
def test_families_whose_own_inverse_warns_are_read_quietly(law, recwarn):
    check(rb.worst(rb.Expectile(0.5), [law]), law.mean())
    assert not recwarn


@np.errstate(all="ignore")
def test_atoms_and_gaps_are_reported_with_exact_ends():
    law = law_of(ByCdf(Layer(0.5, 0, math.log(50)))())
    assert law.jumps.below == pytest.approx([0.5, 0.99], abs=1e-14)
    low, high = law.cell_ends(Span.between(Points.at([0, 0.5, 0.99, 1])))
    assert (low[0], high[0]) == (0, 0)
    assert low[2] == high[2] == law.support[1] == pytest.approx(math.log(50), rel=1e-15)
    low, high = law_of(TWO_BLOCKS).cell_ends(Span.between(Points.at([0.5, 0.99, 0.995])))
    assert (high[0], low[1]) == pytest.approx((1, 1000), rel=1e-8)


@pytest.mark.parametrize(
    ("law", "cause"),
    [
        (subclass(cdf=capped, ppf=LN.ppf), "disagree"),
        (subclass(cdf=LN.cdf, ppf=lambda u: np.minimum(LN.ppf(u), 10)), "disagree"),
        (
            subclass(cdf=LN.cdf, ppf=lambda u: LN.ppf(np.where(abs(u - 0.6) < 0.05, 0.55, u))),
            "disag",
        ),
        (subclass(cdf=lambda x: 0.98 * LN.cdf(x)), "never reaches"),
        (subclass(cdf=lambda x: 1.02 * LN.cdf(x)), "add up"),
        (subclass(pdf=lambda x: 0.1 * np.exp(-x)), "never reaches"),
        (subclass(b=1, pdf=lambda x: 0.9 + 0 * x), "add up"),
        (subclass(stats.rv_discrete, b=9, pmf=lambda k: 0.09 + 0 * k), "add up"),
        (subclass(stats.rv_discrete, pmf=lambda k: 0.5**k), "add up"),
        (subclass(stats.rv_discrete, pmf=stats.poisson(4).pmf, cdf=stats.poisson(5).cdf), "disag"),
        (subclass(), "none of"),
    ],
)
def test_a_law_whose_functions_do_not_fit_is_refused(law, cause):
    with pytest.raises((ValueError, TypeError), match=cause) as caught:
        rb.worst(rb.VaR(0.9), {"fire": law})
    assert "'fire'" in str(caught.value)


def impostors(scale):
    claims, law = CLAIMS / 1e6 * scale, stats.lognorm(0.5, scale=scale)
    yield stats.ecdf(claims).cdf.evaluate
    yield stats.ecdf(claims).sf.evaluate
    yield stats.gaussian_kde(claims)
    yield stats.gaussian_kde(claims).evaluate
    yield interpolate.interp1d(claims, np.linspace(0, 1, 1000))
    yield interpolate.interp1d(np.append(0, claims), np.linspace(0, 1, 1001))
    yield lambda x: np.interp(x, claims, np.linspace(0, 1, 1000))
    yield lambda x: law.cdf(x)
    yield lambda x: law.sf(x)
    yield lambda x: law.pdf(x)
    yield lambda x: stats.norm.cdf(x, 0, scale)
    yield lambda x: 1 - math.exp(-x / scale)
    yield lambda x: np.exp(-x / scale)
    yield lambda x: np.mean(claims <= x)


@pytest.mark.parametrize("scale", [1e-3, 0.05, 30, 1e6, 1e12])
@pytest.mark.parametrize("which", range(14))
def test_another_function_of_a_law_is_not_taken_for_its_quantiles(scale, which):
    with pytest.raises((ValueError, rb.DataWarning), match="quantile function"):
        rb.worst(rb.VaR(0.99), [list(impostors(scale))[which]])


@pytest.mark.parametrize(
    "quantile",
    [
        lambda u: u,
        lambda u: u**3,
        lambda u: 0 * u,
        lambda u: 0 * u + 0.5,
        lambda u: 1e-9 * (1 - u) ** -2.0,
        lambda u: 1e-3 / (1.02 - u) ** 2,
        lambda u: np.minimum(0.5 * u, 1),
        lambda u: np.minimum(2 * u, 1),
        lambda u: 1.0 * (u > 0.01),
        lambda u: np.where((u > 0.8) & (u <= 1), 0.7, 0),
        lambda u: np.interp(u, [0, 0.5, 1], [0, 0.1, 1]),
        lambda u: np.sin(np.pi * u / 2) ** 2,
        interpolate.interp1d([0, 1], [0.2, 0.9]),
        stats.beta(2, 5).ppf,
        stats.bernoulli(0.3).ppf,
    ],
)
def test_a_quantile_function_of_small_losses_is_no_impostor(quantile):
    check(rb.worst(rb.VaR(0.9), [quantile]), float(quantile(0.9)))


FORMS = {
    "cdf": lambda layer: ByCdf(layer)(layer.loc, layer.scale),
    "cdf and ppf": lambda layer: ByBoth(layer)(layer.loc, layer.scale),
    "object": lambda layer: layer,
    "function": lambda layer: layer.ppf,
}
LEVELS = st.sampled_from([0.3, 0.75, 0.9, 0.99, 0.999])
LOCS = st.sampled_from([0.0, 0.1, -1.7, 250.0])


@pytest.mark.parametrize("form", FORMS)
@seeded
@given(
    st.floats(0.01, 1),
    st.sampled_from([0, 0.5, 2]),
    st.one_of(st.just(np.inf), st.floats(0.1, 2.5)),
    LOCS,
    st.sampled_from([1.0, 1e-3, 7.3, 1e6]),
    LEVELS,
)
def test_layers_in_each_form_hold_their_values(form, claim, deductible, limit, loc, scale, level):
    layer = Layer(claim, deductible, limit, loc * scale, scale)
    marginal = FORMS[form](layer)
    var = rb.worst(rb.VaR(level), [marginal])
    assert_holds(var, layer.ppf(level), atol=1e-12 * scale)
    assert var.upper - var.lower <= 1e-6 * scale * (1 + abs(loc))
    es = rb.worst(rb.ES(level), [marginal] * 2)
    assert_holds(es, 2 * layer.es(level), atol=1e-12 * scale)
    assert es.upper - es.lower <= 2e-3 * (abs(es.value) + abs(layer.loc))
    with np.errstate(all="ignore"):
        copy = pickle.loads(pickle.dumps(law_of(marginal)))
        mean, error = copy.proven_mean(Span([level], [1 - level], [0.0]), 1e-3)
    assert abs(mean[0] - layer.es(level)) <= error[0] + 1e-12 * scale * (1 + abs(loc))


@seeded
@given(
    st.sampled_from([(stats.poisson, 4), (stats.nbinom, 3, 0.2), (stats.binom, 9, 0.3)]),
    st.floats(-50, 50),
    LEVELS,
)
def test_a_shift_of_counts_shifts_their_measures(law, loc, level):
    family, *shapes = law
    counts, var = np.arange(600), family.ppf(level, *shapes)
    es = var + np.maximum(counts - var, 0) @ family.pmf(counts, *shapes) / (1 - level)
    assert_holds(rb.worst(rb.VaR(level), [family(*shapes, loc=loc)]), var + loc, atol=1e-12)
    assert_holds(rb.worst(rb.ES(level), [family(*shapes, loc=loc)]), es + loc, atol=1e-10)


@newer
@seeded
@given(st.floats(0.001, 0.5), st.floats(0, 60), st.floats(0.1, 5), st.floats(0, 3))
def test_mixtures_hold_their_stop_loss(weight, mean, sigma, depth):
    parts, retention = [(1 - weight, 0, 1), (weight, mean, sigma)], mean + depth * sigma
    normals = [stats.Normal(mu=mu, sigma=s) for _, mu, s in parts]
    mixture = stats.Mixture(normals, weights=[w for w, _, _ in parts])
    scores = [(w * s, (retention - mu) / s) for w, mu, s in parts]
    expected = sum(size * (stats.norm.pdf(z) - z * stats.norm.sf(z)) for size, z in scores)
    check(rb.worst(rb.StopLoss(retention), [mixture]), expected)
    assert_holds(rb.worst(rb.VaR(mixture.cdf(retention)), [mixture]), retention, atol=1e-9)


@pytest.mark.parametrize("size", [40, 5000])
@pytest.mark.parametrize(
    ("marginal", "antiderivative"),
    [
        (stats.lomax(2), lambda u: -2 * np.sqrt(1 - u) - u),
        (stats.norm(), lambda u: -stats.norm.pdf(stats.norm.ppf(u))),
        (stats.powerlaw(2), lambda u: u**1.5 / 1.5),
        (
            stats.loglaplace(3),
            lambda u: np.where(
                u < 0.5, 0.375 * (2 * u) ** (4 / 3), 1.125 - 0.75 * (2 - 2 * u) ** (2 / 3)
            ),
        ),
        (lambda u: (1 - u) ** -0.5, lambda u: -2 * np.sqrt(1 - u)),
        (lambda u: np.floor(3 * u), lambda u: np.maximum(u - 1 / 3, 0) + np.maximum(u - 2 / 3, 0)),
    ],
)
@np.errstate(all="ignore")
def test_a_grid_of_cells_holds_its_means(marginal, antiderivative, size):
    edges = np.linspace(0, 1, size + 1)
    chosen = np.flatnonzero(np.arange(size) % 17 != 5)  # some cells have no neighbour
    law, span = law_of(marginal), Span.between(Points.at(edges))[chosen]
    mean, error, low, high = law.cells(span, 1e-4)
    expected = (np.diff(antiderivative(edges)) * size)[chosen]
    assert (np.abs(mean - expected) <= error + 4e-15 * size).all()
    assert error.mean() < 1e-4
    assert np.array([low, high]) == pytest.approx(np.array(law.cell_ends(span)), abs=1e-9)


@np.errstate(all="ignore")
def test_riemann_sums_are_made_once_and_do_not_depend_on_earlier_calls():
    calls = []

    def quantile(u):
        calls.append(len(u))
        return LN.ppf(u)

    span, used = Span([0.9], [0.1], [0.0]), law_of(quantile)
    for level, rtol in ((0.5, 1e-4), (0.95, 1e-5), (0.9, 1e-3)):
        used.proven_mean(Span([level], [1 - level], [0.0]), rtol)
    assert used.proven_mean(span, 1e-4) == law_of(LN.ppf).proven_mean(span, 1e-4)
    calls.clear()
    used.proven_mean(span, 1e-4)
    assert sum(calls) <= 4


@pytest.mark.parametrize("family", [stats.norm, stats.lomax, stats.lognorm, stats.gamma, stats.t])
@np.errstate(all="ignore")
def test_a_stack_gives_each_members_cells(family):
    shapes = [[3.0] * family.numargs, [2e5 if family is stats.gamma else 1.5] * family.numargs]
    laws = [law_of(family(*shape, loc=k, scale=k + 1)) for k, shape in enumerate(shapes)]
    span = Span.between(Points.at(np.linspace(0, 1, 1001)))
    means = laws[0].stack(laws).cells(span, 1e-3)[0]
    assert means.mean(axis=1) == pytest.approx(
        [family(*s, k, k + 1).mean() for k, s in enumerate(shapes)]
    )
    assert means == pytest.approx(np.array([law.mean(span).value for law in laws]))
