"""CVA within a budget of entropy, standard errors, and the copula's ES."""

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from scipy import optimize, special, stats

import riskbounds as rb
from benchmarks import portfolios, programs


def entropy_of(plan):
    return special.rel_entr(plan, np.outer(plan.sum(axis=1), plan.sum(axis=0))).sum()


def cva_of(scenarios, dates, hazard=0.05, seed=0, **options):
    values, times = portfolios.exposure_paths(scenarios, dates, seed=seed)
    default = stats.expon(scale=1 / hazard)
    return rb.credit.cva_bounds(values, times, default, recovery=0.4, **options)


@pytest.mark.parametrize("budget", [1e-10, 1e-3, 0.1, 0.69])
def test_two_scenarios_and_one_period_have_a_formula(budget):
    # The exposed scenario defaults with the probability x, which is the CVA.
    def excess(x):
        return special.kl_div([x, 1 - x], 0.5).sum() - budget

    worst = optimize.brentq(excess, 0.5, 1, xtol=1e-15)
    result = rb.credit.cva_bounds([[0, 4], [0, -4]], [0, 1], [0, 0.5], recovery=0).within(budget)
    for bound, right in ((result.worst, worst), (result.best, 1 - worst)):
        assert bound.lower - 1e-11 <= right <= bound.upper + 1e-11
        assert bound.upper - bound.lower < 2e-8


@pytest.mark.parametrize("shape", [(7, 4), (3, 6)])
def test_the_ends_enclose_the_value_by_plain_scaling_and_the_plans_attain_them(shape):
    rng, (m, n), budget = np.random.default_rng(0), shape, 0.08
    values, times = rng.normal(1, 1, shape), np.arange(n)
    p, q = rng.dirichlet(np.full(m, 5)), rng.dirichlet(np.full(n, 5))
    # A scenario and a period without mass change nothing.
    default = np.append(0, np.cumsum(q)[np.r_[: n - 1, n - 2]])
    padded = np.pad(values, (0, 1), constant_values=9)
    cva = rb.credit.cva_bounds(padded, np.arange(n + 1), default, recovery=0, weights=[*p, 0])
    loss, result = programs.period_losses(np.maximum(values, 0), times, 0, 0), cva.within(budget)

    def scaled(strength):
        plan = np.exp(strength * loss)
        for _ in range(200):
            plan *= q / plan.sum(axis=0)
            plan *= (p / plan.sum(axis=1))[:, None]
        return plan

    for sign, bound in ((-1, result.best), (1, result.worst)):
        strength = optimize.brentq(lambda t: entropy_of(scaled(t)) - budget, 0, 5 * sign)
        right = np.sum(scaled(strength) * loss)
        assert bound.lower <= right <= bound.upper < bound.lower + 1e-8
        plan = np.delete(bound.plan.toarray()[:m], n - 1, axis=1)
        assert [*plan.sum(axis=1), *plan.sum(axis=0)] == pytest.approx([*p, *q], rel=2e-12)
        assert entropy_of(plan) <= budget
        assert np.sum(plan * loss) == pytest.approx(bound.value, rel=1e-12)


@pytest.mark.parametrize("hazard", [1e-4, 0.05, 1])
def test_the_range_grows_from_independence_to_the_plain_bounds(hazard):
    cva = cva_of(100, 9, hazard)
    results = [cva.within(each) for each in [0, 1e-20, *np.geomspace(1e-8, 3, 12), 50]]
    for case, sign in (("best", -1), ("worst", 1)):
        bounds = [getattr(each, case) for each in results]
        assert [bounds[0].lower, bounds[0].upper] == pytest.approx([cva.independent] * 2, rel=1e-11)
        assert bounds[-1].to_dict() == getattr(cva, case).to_dict()
        assert (sign * np.diff([each.value for each in bounds]) > -1e-8 * cva.independent).all()
        assert sign * (bounds[3].value - cva.independent) > 0


def test_the_copula_lies_within_the_budget_of_its_own_entropy():
    cva = cva_of(300, 11, hazard=0.3)
    correlations = np.array([-0.6, 0.3, 0.9])
    entropies = cva.copula_entropy(correlations)
    # Merging outcomes loses information, so the continuous copula's is more.
    assert (entropies < -np.log1p(-(correlations**2)) / 2).all()
    assert (entropies > -np.log1p(-(correlations**2)) / 4).all()
    assert cva.copula_entropy(0) == pytest.approx(0, abs=1e-14)
    for correlation, entropy in zip(correlations, entropies, strict=True):
        result = cva.within(entropy)
        assert result.best.upper < cva.copula(correlation).value < result.worst.lower


def test_the_plot_draws_the_proven_ends_against_the_budget():
    cva = cva_of(30, 5)
    lines = {line.get_label(): line.get_xydata() for line in cva.plot_within([0.1, 0]).lines}
    pyplot.close("all")
    assert lines["worst"][-1].tolist() == [0.1, cva.within(0.1).worst.upper]
    assert lines["best"][0].tolist() == [0, cva.within(0).best.lower]


@pytest.mark.parametrize("budget", [-0.1, np.nan, "0.1", [0.1]])
def test_a_bad_budget_is_refused(budget):
    with pytest.raises((ValueError, TypeError), match="entropy must"):
        cva_of(5, 3).within(budget)


def test_the_budgets_of_an_engines_cube(read_data):
    cube = read_data("ore_netcube.csv.gz")
    values = cube[cube.Sample > 0].pivot(index="Sample", columns="Date", values="Value")
    values[cube.Date[0]] = cube.Value[0]
    dates = pd.to_datetime(values.columns).sort_values()
    times = ((dates - dates[0]).days / 365).to_numpy()
    cva = rb.credit.cva_bounds(values, times, stats.expon(scale=100), recovery=0.4)
    for budget, best, worst in ((0.01, 10_983.25, 30_202.67), (0.1, 718.918, 56_658.14)):
        result = cva.within(budget)
        for bound, right in ((result.best, best), (result.worst, worst)):
            assert [bound.lower, bound.upper] == pytest.approx([right] * 2, rel=1e-4)


@pytest.mark.parametrize("seed", range(4))
def test_a_best_cva_that_is_nearly_zero_is_no_limit(seed):
    # Only today's tiny value is sure to be lost: by a default in the first period, for half of it.
    paths, times = portfolios.exposure_paths(2000, 40, seed=seed)
    cva = rb.credit.cva_bounds(1e6 * paths + 1e-6, times, times / 500, recovery=0)
    assert cva.best.status != "limit"
    assert cva.best.lower <= 1e-6 / 2 * times[1] / 500 <= cva.best.upper < 1e-8 * cva.independent


def test_the_standard_errors_match_the_scatter_over_independent_cubes():
    rng, times, values, errors = np.random.default_rng(0), np.arange(5), [], []
    for _ in range(200):
        cube = 3 + rng.normal(size=(200, 5)).cumsum(axis=1)
        cva = rb.credit.cva_bounds(cube, times, 0.1 * times, recovery=0.4)
        both = cva, cva.within(0.05)
        values.append([[e.best.value, e.independent, e.worst.value] for e in both])
        errors.append([list(e.standard_error.to_dict().values()) for e in both])
    assert np.mean(errors, axis=0) == pytest.approx(np.std(values, axis=0, ddof=1), rel=0.25)
    assert cva.standard_error.note == ""


def test_the_standard_error_where_default_is_certain_is_that_of_a_mean():
    exposures = np.random.default_rng(0).lognormal(size=50)
    cube, right = np.column_stack([exposures] * 2), stats.sem(exposures)
    one = rb.credit.cva_bounds(cube, [0, 1], [0, 1], recovery=0)
    two = rb.credit.bilateral_cva_bounds(cube, [0, 1], [0, 1], [0, 0], recovery=0, own_recovery=0)
    for result in (one, two):
        assert list(result.standard_error.to_dict().values()) == pytest.approx([right] * 3)
    assert "far too low" in cva_of(50, 3, hazard=0.01).standard_error.note


@pytest.mark.parametrize("level", [0.3, 0.99])
@pytest.mark.parametrize("asset_correlation", [0, 0.3])
def test_the_copulas_es_is_that_of_its_whole_plan(level, asset_correlation):
    rng, states = np.random.default_rng(0), 700
    exposures, pd = rng.lognormal(size=(30, 4)).repeat(2, axis=0), rng.uniform(0.01, 0.1, 4)
    weights = np.append(rng.dirichlet(np.ones(59)), 0)
    worst = rb.credit.worst_es(
        exposures, pd, asset_correlation, level, weights=weights, states=states
    )
    factor = stats.norm.ppf((np.arange(states) + 0.5) / states)[:, None]
    distance = stats.norm.ppf(pd) - np.sqrt(asset_correlation) * factor
    losses = (exposures @ stats.norm.cdf(distance / np.sqrt(1 - asset_correlation)).T).ravel()
    order = np.argsort(losses)
    for correlation in (-1, -0.7, 0, 0.4, 1):
        masses = worst._model.ordered(correlation).ravel()
        right = rb.ES(level).evaluate(losses[order], masses[order])
        assert worst.copula(correlation).value == pytest.approx(right, rel=1e-10)
