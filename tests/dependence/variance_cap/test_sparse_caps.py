"""Sparse losses and loans under a cap, where Cantelli's bound or equal rows fall short."""

import functools
import math
import re
from dataclasses import replace

import numpy as np
import pytest
from capped_program import Capped
from oracles import assert_holds

import riskbounds as rb
from riskbounds._dependence.variance_cap.centres import CentreSearch
from riskbounds._dependence.variance_cap.trusted import moments
from riskbounds._dependence.variance_cap.trusted.arcs import Arcs
from riskbounds._dependence.variance_cap.trusted.cantelli import window_of
from riskbounds._dependence.variance_cap.trusted.cross_moments import CrossMoments
from riskbounds._marginals.parse import portfolio_of
from riskbounds._verify.checker import outer_end
from riskbounds._verify.record import Rejected


class Sparse(Capped):
    """Mostly at one end: losses or gains, whole or not, with several values or with two."""

    def __init__(self, seed):
        rng = np.random.default_rng(seed)
        (d, count), sign = [(3, 3), (6, 1), (4, 2)][seed % 3], -1 if seed % 4 == 3 else 1
        sizes = np.round(1 + 3 * rng.lognormal(size=(d, count)), 3 * (seed % 2))
        values = [sign * np.append(0, each) + seed % 5 for each in sizes]
        chances = rng.uniform(0.05, 0.3, d)
        self.use(values, [np.append(1 - p, p * rng.dirichlet(np.ones(count))) for p in chances])
        self.cap = self.least + rng.uniform(0.05, 0.3) * (self.most - self.least)
        self.level, self.given = 0.9 if sign > 0 else 0.1, rb.VarianceCap(self.cap)


@pytest.mark.parametrize("seed", range(6))
def test_the_program_is_enclosed_and_nearly_attained(seed):
    problem = Sparse(seed)
    level, middle = problem.level, np.quantile(problem.support, 0.4) + 1e-6
    for measure in (rb.VaR(level, upper=seed > 3), rb.TailProbability(middle), rb.ES(level)):
        for ask, sign in [(rb.worst, 1), (rb.best, -1)][: 1 if isinstance(measure, rb.ES) else 2]:
            is_es = isinstance(measure, rb.ES)
            value = problem.worst_shortfall(level) if is_es else problem.extreme(measure, sign)
            bound = ask(measure, problem.marginals, given=problem.given)
            assert_holds(bound, value, atol=1e-7)
            assert bound.coupling.value == pytest.approx(value, rel=0.03, abs=1e-6)


def capped_problem(ask, measure, problem):
    return ask(measure, problem.marginals, given=problem.given)._evidence.answer.problem


@pytest.mark.parametrize("seed", range(4))
def test_no_numbers_prove_a_threshold_that_is_attained(seed):
    problem, rng, accepted = Sparse(seed), np.random.default_rng(seed), 0
    var, es = rb.VaR(problem.level), rb.ES(problem.level)
    for ask, measure, value in [
        (rb.worst, var, problem.extreme(var, 1)),
        (rb.best, var, -problem.extreme(var, -1)),
        (rb.worst, es, problem.worst_shortfall(problem.level)),
    ]:
        posed, scale = capped_problem(ask, measure, problem), math.sqrt(problem.cap)
        search, window = CentreSearch(posed), window_of(posed)
        search.spare(value - 1e-7, window.mass, window.rest)
        with pytest.raises(Rejected):
            outer_end(search.certificate(value - 1e-7), posed)
        for turn in range(300):
            numbers = 4 * scale * rng.random(3) * (rng.random(3) < 0.7)
            threshold = value + scale * rng.uniform(-1, 2)
            try:
                end = outer_end(CrossMoments(threshold, turn % 2 == 0, *numbers), posed).value
            except Rejected:
                continue
            accepted += 1
            assert end >= value - 1e-9
    assert accepted >= 10


@functools.cache
def zeros():
    rng = np.random.default_rng(5)
    scores = 0.87 * rng.normal(size=(5000, 6)) + 0.5 * rng.normal(size=(5000, 1))
    table = (scores > 1.6) * rng.lognormal(rng.uniform(0, 1.5, 6), 1.1, scores.shape)
    return table, rb.VarianceCap(float(table.sum(axis=1).var()))


@pytest.mark.parametrize(
    ("ask", "measure"),
    [(rb.worst, rb.ES(0.98)), (rb.worst, rb.VaR(0.99)), (rb.best, rb.VaR(0.99))],
)
def test_a_sparse_table_closes_and_its_proof_can_be_rechecked(ask, measure):
    table, given = zeros()
    bound, sign = ask(measure, table, given=given), 1 if ask is rb.worst else -1
    assert bound.upper - bound.lower <= 0.06 * bound.upper
    assert sign * (bound.coupling.value - measure(table.sum(axis=1))) >= 0
    proof, t = bound.proof, bound.proof.end
    a, b, k, m = (float(re.search(rf" {x} = ([-+.e\d]*\d)", proof.statement)[1]) for x in "abkm")
    y, prices = table - proof.table["origin"], np.array(proof.table["price"])
    on, off = (c**2 - np.maximum(c - y, 0) ** 2 for c in (a, b))
    u = y if isinstance(measure, rb.ES) else np.minimum(y, t)
    gains = np.where((y > t) & (sign < 0), -np.inf, off - on + sign * k * u)
    terms = off.mean(axis=0) - m * prices - np.maximum(gains - prices, 0).mean(axis=0)
    needs = sign * m * k * t - m * a**2 - (1 - m) * b**2 + terms.sum()
    assert needs > np.mean(y.sum(axis=1) ** 2 - (y**2).sum(axis=1))


@pytest.mark.parametrize("field", ["threshold", "inside", "outside", "multiplier"])
@pytest.mark.parametrize("number", [math.nan, math.inf, -1.0])
def test_malformed_cross_moments(field, number):
    answer = shortfall_answer()
    with pytest.raises(Rejected):
        outer_end(replace(answer.proposal.outer, **{field: number}), answer.problem)


@functools.cache
def shortfall_answer():
    table, given = zeros()
    return rb.worst(rb.ES(0.98), table, given=given)._evidence.answer


@functools.cache
def book(d):
    rng = np.random.default_rng(d)
    sizes, chances = rng.lognormal(size=d), rng.uniform(0.001, 0.05, d)
    loans = [rb.Empirical([0, e], [1 - p, p]) for e, p in zip(sizes, chances, strict=True)]
    return sizes, chances, loans


@pytest.mark.parametrize("kind", [rb.VaR, rb.ES, rb.TailProbability])
def test_different_loans_come_close_to_cantelli(kind):
    sizes, chances, loans = book(600)
    own = sizes * np.sqrt(chances * (1 - chances))
    cap = 0.98 * own @ own + 0.02 * own.sum() ** 2
    reach = sizes @ chances + math.sqrt(99 * cap)
    measure, end = (kind(reach), 0.01) if kind is rb.TailProbability else (kind(0.99), reach)
    bound = rb.worst(measure, loans, given=rb.VarianceCap(correlation=0.02), rtol=0.03)
    assert 0.97 * end <= bound.lower <= bound.upper <= end * (1 + 1e-6)
    sample = np.asarray(bound.coupling.sample(4000))
    assert (np.abs((sample > 0).mean(axis=0) - chances) < 3 * np.sqrt(chances / 4000)).all()
    assert sample.sum(axis=1).var() < 1.05 * cap


def test_the_variance_of_arcs_is_that_of_their_rows():
    sizes, chances, loans = book(40)
    portfolio, rng = portfolio_of(loans), np.random.default_rng(0)
    lengths = np.minimum(chances / 0.02, 1) * rng.choice([0, 0.3, 1], 40)
    arcs = Arcs(chances, 0.02, lengths, rng.permutation(40))
    masses = arcs.masses(portfolio)
    defaults = arcs.cells(portfolio, np.arange(len(masses)))[0].above == 0
    assert defaults @ masses == pytest.approx(chances, abs=1e-15)
    sums, reader = sizes @ defaults, moments.Reader(1e-4, portfolio.rounding, extrapolated=False)
    assert arcs.row_floors(portfolio) == pytest.approx(sums)
    variance = masses @ (sums - sizes @ chances) ** 2
    assert moments.mean_square(arcs, portfolio, reader) == pytest.approx(variance, rel=1e-9)
    for changes in (
        {"lengths": np.ones(40)},
        {"lengths": lengths[1:]},
        {"lengths": -lengths},
        {"tops": np.nan * chances},
        {"mass": math.nan},
        {"order": np.zeros(40, int)},
    ):
        with pytest.raises(Rejected):
            replace(arcs, **changes).masses(portfolio)
