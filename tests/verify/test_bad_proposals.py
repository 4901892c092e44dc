"""Whatever a search proposes, the checker gives a valid end or none.

The truth is a full linear program's, or a formula's. Every end is that of a maximum, so the truth
of a best case has its sign changed.
"""

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np
import oracles
import pytest
from reference import PARETO
from scipy import stats

import riskbounds as rb
from benchmarks import portfolios
from riskbounds._dependence.independent.trusted.groups import GroupLaws
from riskbounds._dependence.independent.trusted.tails import TailMean
from riskbounds._dependence.reading import read
from riskbounds._dependence.variance_cap.trusted.cantelli import Cantelli
from riskbounds._dependence.variance_cap.trusted.exchangeable import Exchangeable
from riskbounds._marginals.levels import Points, Span
from riskbounds._verify import row_ranges
from riskbounds._verify.arrangement import Rearranged
from riskbounds._verify.checker import inner_end, outer_end
from riskbounds._verify.comonotonic import Comonotonic
from riskbounds._verify.convex_prices import ConvexPrices, Prices
from riskbounds._verify.convolution import Convolution, QuantileShort
from riskbounds._verify.countermonotonic import Countermonotonic
from riskbounds._verify.coupling import Bands, Blend
from riskbounds._verify.layers import FACTOR, EqualCells, FinerCells, Layer
from riskbounds._verify.majorant import Majorant
from riskbounds._verify.plans import Plan
from riskbounds._verify.problem import Problem
from riskbounds._verify.record import Rejected
from riskbounds._verify.sharpness import Tangent
from riskbounds._verify.tail_prices import TailPrices
from riskbounds._verify.window import Window

SEEDS = [seed for seed in range(30) if len(oracles.Problem(seed).support) > 6][:8]
CONVEX = [rb.ES(0.7), rb.Variance(), rb.StopLoss(3.5), rb.Entropic(0.4), rb.Expectile(0.8)]
EVERY_LEVEL = Span(0.0, 1.0, 0.0)
each_problem = pytest.mark.parametrize("seed", SEEDS)
each_case = pytest.mark.parametrize("sign", [-1, 1])


@pytest.fixture(autouse=True)
def _quiet_numpy():
    with np.errstate(all="ignore"):
        yield


def problem_of(measure, sign, marginals, given=None):
    portfolio, constraint = read(marginals, given)
    free = Problem.of(measure, "worst" if sign > 0 else "best", portfolio, 1e-3)
    return replace(free, constraints=(constraint,) if constraint else ())


def ends(end, certificates, problem):
    """Of those that are not rejected."""
    found = []
    for certificate in certificates:
        with suppress(Rejected):
            found.append(end(certificate, problem).value)
    return np.array(found)


def junk(rng, *shape):
    """Plausible numbers at first, and then ones that are negative, huge or not numbers at all."""
    for scale in (0.02, 0.1, 0.3, 1, 30):
        yield scale * rng.random(shape)
    yield rng.normal(size=shape)
    yield np.zeros(shape)
    yield rng.choice([np.nan, np.inf, -np.inf, 0.1], shape)
    yield np.full(shape, 5e-324)


def junk_prices(rng, window):
    yield from zip(*(junk(rng, len(values)) for values, _ in window.atoms), strict=True)
    yield tuple(values - values[-1] for values, _ in window.atoms)


def junk_plans(rng, window):
    """At least five of them are joint laws of all the levels."""
    for masses in junk(rng, 12):
        ranks = np.array([rng.integers(len(values), size=12) for values, _ in window.atoms])
        yield Plan(ranks, masses, 0.0)
        yield Plan(ranks, masses, 1 - masses.sum())
        yield Plan(ranks, masses / masses.sum(), 0.0)


def shuffled(rng, grid, d):
    return Layer(grid, np.array([rng.permutation(grid.n) for _ in range(d)], np.uint32))


def draws(coupling, portfolio, row, shares):
    """The sums on one row, as its uniform variable takes these values."""
    span, downwards = coupling.cells(portfolio, np.array([row]))
    shares = np.where(False if downwards is None else downwards, 1 - shares, shares)
    return portfolio.draw(span.inside(shares)).sum(axis=1)


@each_case
@each_problem
def test_the_outer_ends_of_var(seed, sign):
    oracle, rng = oracles.Problem(seed), np.random.default_rng(seed)
    problem = problem_of(rb.VaR(0.6), sign, oracle.marginals)
    window, truth = problem.window, sign * oracle.var(0.6, sign)
    certificates = [
        Convolution(depths, width)
        for depths in junk(rng, window.portfolio.d)
        for width in (0.0, 1e-17, 0.1, 7.0, -1.0, np.nan)
    ]
    certificates += [TailPrices(window.mass, window.rest, x) for x in junk_prices(rng, window)]
    assert all(truth - 1e-9 <= outer_end(each, problem).value < np.inf for each in certificates)


@each_case
@each_problem
def test_the_mass_that_reaches_a_goal(seed, sign):
    oracle, rng = oracles.Problem(seed), np.random.default_rng(seed)
    measure = rb.TailProbability(oracle.support.mean() + 1e-6)
    problem = problem_of(measure, sign, oracle.marginals)
    window, truth = Window(problem.portfolio, 0.8, 0.2), sign * oracle.extreme(measure, sign)
    for prices in junk_prices(rng, window):
        assert truth - 1e-9 <= outer_end(TailPrices(0.8, 0.2, prices), problem).value <= (sign > 0)
    plans = [plan for plan in junk_plans(rng, window) if len(ends(inner_end, [plan], problem))]
    assert len(plans) >= 6
    for plan in plans:
        assert inner_end(plan, problem).value <= truth + 1e-9
        for row, floor in enumerate(plan.row_floors(problem.portfolio)):
            if plan.probabilities[row] > 1e-9:
                assert draws(plan, problem.portfolio, row, rng.random(20)).min() >= floor


@each_case
@each_problem
def test_the_inner_end_of_var(seed, sign):
    oracle, rng = oracles.Problem(seed), np.random.default_rng(seed)
    problem = problem_of(rb.VaR(0.6), sign, oracle.marginals)
    mass, d, truth = problem.window.mass, problem.portfolio.d, sign * oracle.var(0.6, sign)

    def attained(*layers):
        return inner_end(Rearranged(layers), problem).value

    def top(width, n):
        return shuffled(rng, EqualCells(1 - width, width, 0.0, n), d)

    for layer in top(mass + 1e-8 * (sign > 0), 7), top(mass + 0.1, 10), top(1.0, 10):
        assert -np.inf < attained(layer) <= truth + 1e-9
        finer = shuffled(rng, FinerCells(layer, np.arange(layer.grid.n) % 2 == 0, None), d)
        assert -np.inf < attained(layer, finer) <= truth + 1e-9
        for layers in (finer,), (layer, finer, shuffled(rng, finer.grid, d)):
            with pytest.raises(Rejected):
                attained(*layers)
    assert attained(top(mass - 0.1, 5)) == -np.inf
    for risk in range(d):
        rows = layer.rows.copy()
        rows[risk, 0] = rows[risk, 1]
        with pytest.raises(Rejected, match="other marginals"):
            attained(Layer(layer.grid, rows))


@pytest.mark.parametrize("measure", CONVEX, ids=str)
@pytest.mark.parametrize("seed", SEEDS[:4])
def test_the_ends_of_a_convex_measure(seed, measure):
    oracle, rng = oracles.Problem(seed), np.random.default_rng(seed)
    problem, best = problem_of(measure, -1, oracle.marginals), oracle.extreme(measure, -1)
    window = Window(problem.portfolio)
    outer = [Majorant(np.sort(rng.random(5)), x) for x in junk(rng, 5, problem.portfolio.d)]
    outer += [ConvexPrices((Prices(x),), rng.normal(best)) for x in junk_prices(rng, window)]
    assert all(-outer_end(each, problem).value <= best + 1e-9 for each in outer)
    attained = -ends(inner_end, junk_plans(rng, window), problem)
    assert len(attained) >= 5
    assert best - 1e-9 <= attained.min() < np.inf

    levels = (np.arange(200_000) + 0.5) / 200_000
    together = 0
    for values, weights in zip(oracle.values, oracle.weights, strict=True):
        order = np.argsort(values)
        together += values[order][np.searchsorted(np.cumsum(weights[order]), levels)]
    cells, worst = Comonotonic.at(Points.at([0, *rng.random(3), 1])), problem.opposite
    lower, upper = inner_end(cells, worst).value, outer_end(cells, worst).value
    assert lower - 0.01 <= measure(together) <= upper + 0.01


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
    problem = problem_of(measure, -1, risks)
    layer = shuffled(rng, EqualCells.of(EVERY_LEVEL, 1 if seed == 0 else 5), len(risks))
    layer = replace(layer, downwards=rng.random(layer.rows.shape) < 0.5)
    coupling, sums = Rearranged((layer,)), row_ranges.of(layer, problem).sums
    shares = (np.arange(2000) + 0.5) / 2000
    rows = [draws(coupling, problem.portfolio, row, shares) for row in range(layer.grid.n)]
    for row, totals in enumerate(rows):
        assert sums.bounded.low[row] <= totals.min() <= totals.max() <= sums.bounded.high[row]
        assert totals.mean() == pytest.approx(sums.means[row], abs=2e-3)
    assert measure(np.concatenate(rows)) <= -inner_end(coupling, problem).value < np.inf


@pytest.mark.parametrize("knots", [[0.5, 1], [0.01, 0.02], np.linspace(0, 1, 50)], ids=str)
def test_any_cells_bound_two_opposed_normal_risks(knots):
    problem = problem_of(rb.Variance(), -1, [stats.norm(0, 3), stats.norm()])
    cells = Countermonotonic.at(Points.at(knots))
    assert 0 < -outer_end(cells, problem).value <= 4 <= -inner_end(cells, problem).value


def test_a_tangent_anywhere_is_below_the_least_bound():
    problem = problem_of(rb.VaR(0.99), +1, portfolios.pareto("LL", 20))
    rng = np.random.default_rng(0)
    for used in (1.0, 0.5):
        for shares in rng.dirichlet(np.append(np.full(20, 50.0), 2000), 20):
            *depths, width = used * problem.window.mass * shares
            lower = inner_end(Tangent(np.array(depths), width), problem).value
            assert -np.inf < lower <= PARETO["LL", 20]


def loans(d, p, loss=1.0):
    return [rb.Empirical([0.0, loss], [1 - p, p])] * d


# Each of ten loans defaults with the probability 2**-13, so some loan does with at most this one.
# All three numbers are exact, and the second is just less than counts as rounding.
RARE, NUDGE, ANY_OF_TEN = 2.0**-13, 2.0**-50, 10 * 2.0**-13


def test_the_rounding_of_many_risks_does_not_add_up_to_an_inner_end():
    problem = problem_of(rb.VaR(1 - ANY_OF_TEN), +1, loans(10, RARE))
    rows = np.array([np.roll(np.arange(10), k) for k in range(10)], np.uint32)
    width = 10 * (RARE + NUDGE)
    one_each = Rearranged((Layer(EqualCells(1 - width, width, 0.0, 10), rows),))
    assert inner_end(one_each, problem).value <= 0


@pytest.mark.parametrize("first", [RARE - NUDGE, 0.0])
def test_the_rounding_of_many_risks_does_not_add_up_to_an_outer_end(first):
    problem = problem_of(rb.VaR(ANY_OF_TEN), -1, loans(10, RARE, -1.0))
    depths = np.append(first, np.full(9, RARE - NUDGE))
    assert outer_end(Convolution(depths, ANY_OF_TEN - depths.sum()), problem).value >= 1


def test_the_overlaps_of_many_bands_do_not_add_up():
    problem = problem_of(rb.VaR(1 - 16 * RARE), +1, loans(1, 16 * RARE))

    def bands(overlap):
        cells = [(RARE + overlap * (k < 15), k * RARE) for k in range(16)]
        grids = [EqualCells(1 - width - above, width, above, 1) for width, above in cells]
        return Bands(tuple(Rearranged((Layer(x, np.zeros((1, 1), np.uint32)),)) for x in grids))

    found = ends(inner_end, [bands(0.0), bands(NUDGE)], problem)
    assert len(found) >= 1
    assert found.max() <= 0


def test_identical_loans_default_no_more_often_than_they_do():
    problem = problem_of(rb.VaR(0.875), +1, loans(4, 0.125))
    found = ends(inner_end, [Exchangeable(4, 0.125 * (1 + x)) for x in (0, 9e-13)], problem)
    assert len(found) >= 1
    assert found.max() <= 3


def test_a_count_of_loans_is_whole():
    problem = problem_of(rb.VaR(0.86), +1, loans(4, 0.125))
    assert inner_end(Exchangeable(3, 0.141), problem).value == 3
    with pytest.raises(Rejected):
        inner_end(Exchangeable(3.5, 0.141), problem)


def test_a_price_whose_mean_underflows_is_not_free():
    problem = problem_of(rb.VaR(0.9), +1, loans(2, 0.25))
    assert outer_end(TailPrices(1.0, 0.0, (np.array([5e-324, 0.0]),) * 2), problem).value >= 2


def test_an_event_too_rare_to_integrate_has_no_height():
    """The two risks can add up to the constant -199."""
    problem = problem_of(rb.Entropic(10), -1, [[-100, -99]] * 2)
    events = [Majorant(np.array([mass]), np.zeros((1, 2))) for mass in (1e-260, 1e-305)]
    found = -ends(outer_end, events, problem)
    assert len(found) >= 1
    assert found.max() <= -199


@pytest.mark.parametrize("kind", ["rearranged", "finer", "blend"])
def test_a_moment_that_is_missing_beyond_the_last_cell_gives_no_finite_end(kind):
    """No lognormal law has an exponential moment, though this one seems to as far as doubles go."""
    problem = problem_of(rb.Entropic(1), -1, [stats.lognorm(0.01), stats.uniform()])
    rng = np.random.default_rng(0)
    layer = shuffled(rng, EqualCells.of(EVERY_LEVEL, FACTOR), 2)
    finer = shuffled(rng, FinerCells(layer, np.ones(FACTOR, bool), None), 2)
    coupling = {
        "rearranged": Rearranged((layer,)),
        "finer": Rearranged((layer, finer)),
        "blend": Blend(
            (Comonotonic.at(Points.from_logit(np.r_[-np.inf, :600, np.inf])),), np.ones(1)
        ),
    }[kind]
    assert inner_end(coupling, problem).value == -math.inf


def test_the_mean_of_an_unbounded_cell_bounds_no_quantile_within_it():
    """Two independent exponential risks exceed t with the probability (1 + t) exp(-t)."""
    given = rb.Independent([[0], [1]])
    problem = problem_of(rb.TailProbability(170), +1, [stats.expon()] * 2, given)
    cells = Comonotonic.at(Points.from_logit(np.r_[-np.inf, -10:72, np.inf]))
    mean = TailMean(GroupLaws((cells, cells), np.linspace(-10, 200, 400)))
    found = ends(outer_end, [QuantileShort(m, 1 - m, mean) for m in (1e-12, 1e-100)], problem)
    assert len(found) >= 1
    assert found.min() >= 171 * math.exp(-170)


def test_a_cap_bounds_no_greatest_sum():
    problem = problem_of(rb.TailProbability(9), +1, [stats.expon()] * 2, rb.VarianceCap(2.0))
    with pytest.raises(Rejected):
        outer_end(QuantileShort(0.0, 1.0, Cantelli()), problem)


@pytest.mark.parametrize("seed", range(4))
def test_gains_without_a_mean_do_not_raise_an_es(seed):
    """The first risk is at most 0, and the second at most 1."""
    problem = problem_of(rb.ES(0.5), +1, [stats.levy_l(), stats.uniform()])
    layer = shuffled(np.random.default_rng(seed), EqualCells.of(EVERY_LEVEL, 10**seed + 1), 2)
    most = stats.levy_l().expect(lb=stats.levy_l().median()) / 0.5 + 0.75
    assert inner_end(Rearranged((layer,)), problem).value <= most


@pytest.mark.parametrize("total", [0.97, 1.03, 1 + 1e-14])
def test_masses_must_add_up(total):
    problem = problem_of(rb.TailProbability(0.5), +1, loans(2, 0.5))
    ranks = np.array([[0, 1], [1, 0]])
    assert inner_end(Plan(ranks, np.full(2, 0.5), 0.0), problem).value == 1
    grid = EqualCells(0.0, total, 0.0, 2)
    for coupling in (
        Plan(ranks, np.full(2, total / 2), 0.0),
        Rearranged((Layer(grid, ranks.astype(np.uint32)),)),
    ):
        with pytest.raises(Rejected, match="do not add up"):
            inner_end(coupling, problem)
