"""Whatever a search proposes, a proof gives a valid end. The truth is a full linear program's."""

import numpy as np
import pytest
from oracles import Problem
from reference import PARETO
from scipy import stats

import riskbounds as rb
from benchmarks import portfolios
from riskbounds._evidence import joint_law as joint
from riskbounds._marginals.levels import Points, Span
from riskbounds._marginals.parse import portfolio_of
from riskbounds._verify import arrangement as inner_var
from riskbounds._verify import (
    comonotonic,
    convex_prices,
    convolution,
    countermonotonic,
    majorant,
    plans,
    sharpness,
    tail_prices,
    two_point,
)
from riskbounds._verify import row_ranges as inner_convex
from riskbounds._verify.layers import Layer
from riskbounds._verify.window import Window

SEEDS = [seed for seed in range(30) if len(Problem(seed).support) > 6][:8]
CONVEX = [rb.ES(0.7), rb.Variance(), rb.StopLoss(3.5), rb.Entropic(0.4), rb.Expectile(0.8)]
each_problem = pytest.mark.parametrize("seed", SEEDS)
each_case = pytest.mark.parametrize("sign", [-1, 1])


@pytest.fixture(autouse=True)
def _quiet_numpy():
    with np.errstate(all="ignore"):
        yield


def junk(rng, *shape):
    """Plausible numbers at first, and then ones that are negative, huge or not numbers at all."""
    for scale in (0.02, 0.1, 0.3, 1, 30):
        yield scale * rng.random(shape)
    yield rng.normal(size=shape)
    yield np.zeros(shape)
    yield rng.choice([np.nan, np.inf, -np.inf, 0.1], shape)


def junk_prices(rng, window):
    yield from zip(*(junk(rng, len(values)) for values, _ in window.atoms), strict=True)
    yield [values - values[-1] for values, _ in window.atoms]


def junk_plans(rng, window):
    for masses in junk(rng, 12):
        cells = np.column_stack([rng.integers(len(values), size=12) for values, _ in window.atoms])
        yield plans.Plan(cells, masses)


def shuffled(rng, span, d, n):
    return Layer(span, n, np.array([rng.permutation(n) for _ in range(d)], np.uint32))


@each_case
@each_problem
def test_the_outer_ends_of_var(seed, sign):
    problem, rng = Problem(seed), np.random.default_rng(seed)
    window, truth = (
        Window.of_var(portfolio_of(problem.marginals), 0.6, sign),
        problem.var(0.6, sign),
    )
    ends = [
        convolution.bound(window, convolution.Intervals(depths, width), 1e-3)
        for depths in junk(rng, window.portfolio.d)
        for width in (0.0, 1e-17, 0.1, 7.0, -1.0, np.nan)
    ]
    ends += [tail_prices.var_bound(window, prices) for prices in junk_prices(rng, window)]
    assert all(sign * truth - 1e-9 <= sign * end.value < np.inf for end in ends)


@each_case
@each_problem
def test_the_mass_that_reaches_a_goal(seed, sign):
    problem, rng = Problem(seed), np.random.default_rng(seed)
    window, goal = (
        Window(portfolio_of(problem.marginals), sign, 0.8, 0.2),
        sign * problem.support.mean(),
    )
    truth = problem.mean(sign * problem.sums >= goal, 1)
    for prices in junk_prices(rng, window):
        assert truth - 1e-9 <= tail_prices.mass_bound(window, prices, goal).value <= 1
    for plan in junk_plans(rng, window):
        if packed := plans.packing(window, plan):
            assert packed.mass <= problem.mean(sign * problem.sums >= packed.least_sum, 1) + 1e-9
            sums = packed.law.draw_inside(200, rng).sum(axis=1)
            assert (sign * sums >= packed.least_sum).all()


@each_case
@each_problem
def test_the_inner_end_of_var(seed, sign):
    problem, rng = Problem(seed), np.random.default_rng(seed)
    window, truth = (
        Window.of_var(portfolio_of(problem.marginals), 0.6, sign),
        problem.var(0.6, sign),
    )

    def attained(*layers):
        floors = [
            inner_var.row_floors(window, each, inner_var.deep_ends(window, each)) for each in layers
        ]
        return inner_var.attained(window, list(layers), floors)

    for span, n in [(inner_var.least_span(window), 7), inner_var.aligned_span(window, 10)]:
        layer = shuffled(rng, span, window.portfolio.d, n)
        assert -np.inf < attained(layer) <= sign * truth + 1e-9
        assert attained(*layer.deepened(np.arange(n) % 2 == 0, seed, 1)) <= sign * truth + 1e-9
    too_short = Span(0.7, 0.3, 0.0) if sign > 0 else Span(0.0, 0.5, 0.5)
    assert attained(shuffled(rng, too_short, window.portfolio.d, 5)) == -np.inf
    layer.rows[0, 0] = layer.rows[0, 1]
    with pytest.raises(ValueError, match="not a joint law"):
        attained(layer)


@pytest.mark.parametrize("measure", CONVEX, ids=str)
@pytest.mark.parametrize("seed", SEEDS[:4])
def test_the_ends_of_a_convex_measure(seed, measure):
    problem, rng = Problem(seed), np.random.default_rng(seed)
    portfolio = portfolio_of(problem.marginals)
    window, best = Window(portfolio, +1, 1.0, 0.0), problem.extreme(measure, -1)
    sums, lower_ends = convex_prices.PossibleSums.of(window, 10_000), []
    for depths in junk(rng, 5, portfolio.d):
        events = majorant.events(portfolio, rng.random(5), depths, 1e-3)
        lower_ends.append(
            majorant.bound(measure, portfolio, events.joined(majorant.whole(portfolio, 1e-3)))[0]
        )
    for prices in junk_prices(rng, window):
        expectation = measure._expectation(problem.mean(problem.sums, 1), rng.normal(best))
        if expectation is None:
            lower_ends.append(convex_prices.shortfall_bound(measure.level, sums, [prices]))
        else:
            lower_ends.append(convex_prices.expectation_bound(measure, expectation, sums, prices))
    assert all(end.value <= best + 1e-9 for end in lower_ends)
    assert all(
        plans.mixing(measure, portfolio, plan)[0] >= best - 1e-9 for plan in junk_plans(rng, window)
    )

    lower, upper = comonotonic.enclose(measure, portfolio, [Points.at(rng.random(3))], 1e-3)
    together = joint.together(portfolio, Span(0.0, 1.0, 0.0), Span(0.0, 1.0, 0.0))
    assert (
        lower.value - 0.01 <= measure(together.draw(50_000, rng).sum(axis=1)) <= upper.value + 0.01
    )


@pytest.mark.parametrize("seed", range(4))
def test_a_rows_range_holds_whichever_way_its_cells_run(seed):
    rng, measure = np.random.default_rng(seed), rb.ES(0.9)
    risks = [
        stats.uniform(),
        stats.genpareto(-0.3),
        stats.genpareto(-2),
        stats.beta(2, 2),
        [0, 1, 1],
    ]
    portfolio = portfolio_of(risks)
    layer = shuffled(rng, Span(0.0, 1.0, 0.0), len(risks), 1 if seed == 0 else 5)
    layer = Layer(layer.span, layer.n, layer.rows, downwards=rng.random(layer.rows.shape) < 0.5)
    sums = inner_convex.row_sums(portfolio, layer, inner_convex.tables(portfolio, layer, 1e-3), 1)
    law = joint.of_layers(portfolio, [layer], None)
    for row in range(layer.n):
        shares = (np.arange(2000) + 0.5) / 2000
        totals = portfolio.draw(law.points(np.full(2000, row), shares)).sum(axis=1)
        assert sums.bounded.low[row] <= totals.min() <= totals.max() <= sums.bounded.high[row]
        assert totals.mean() == pytest.approx(sums.means[row], abs=2e-3)
    outcomes = inner_convex.Dominating(measure, portfolio, Points.at([0.5]), 1e-3)(
        layer, sums
    ).outcomes
    assert two_point.ceiling(measure, outcomes)[0] >= measure(law.draw(20_000, rng).sum(axis=1))


@pytest.mark.parametrize("knots", [[0.5], [0.01, 0.02], np.linspace(0, 1, 50)], ids=len)
def test_any_cells_bound_two_opposed_normal_risks(knots):
    portfolio = portfolio_of([stats.norm(0, 3), stats.norm()])
    assert 0 < countermonotonic.bound(rb.Variance(), portfolio, [Points.at(knots)], 1e-3).value <= 4


def test_a_tangent_anywhere_is_below_the_least_bound():
    window, rng = (
        Window.of_var(portfolio_of(portfolios.pareto("LL", 20)), 0.99, +1),
        np.random.default_rng(0),
    )
    for used in (1.0, 0.5):
        for shares in rng.dirichlet(np.append(np.full(20, 50.0), 2000), 20):
            *depths, width = used * window.mass * shares
            lower = sharpness.tangent(window, np.array(depths), width).lower
            assert -np.inf < lower <= PARETO["LL", 20]
