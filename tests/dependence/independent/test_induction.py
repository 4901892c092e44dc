"""Quantiles and tail probabilities of independent groups, against all the extreme couplings."""

import functools
import itertools
from dataclasses import replace

import numpy as np
import pytest
from scipy import optimize, stats

import riskbounds as rb
from riskbounds import _core
from riskbounds._dependence.independent.trusted.induction import Induction
from riskbounds._search.bracket import Bracket
from riskbounds._verify.record import Rejected


class Small:
    """Groups of risks with three values each."""

    def __init__(self, seed, sizes):
        rng, d = np.random.default_rng(seed), sum(sizes)
        values = np.cumsum(rng.lognormal(size=(d, 3)), axis=1) - 2
        self.values = np.cumsum(rng.integers(1, 9, (d, 3)), axis=1) - 5.0 if seed % 2 else values
        self.masses, self.rng = rng.dirichlet([6, 3, 1.5], d), rng
        self.groups = [each.tolist() for each in np.split(np.arange(d), np.cumsum(sizes)[:-1])]
        self.sums = [functools.reduce(np.add.outer, self.values[g]).ravel() for g in self.groups]
        self.totals = functools.reduce(np.add.outer, self.sums)
        self.marginals = list(map(rb.Empirical, self.values, self.masses))
        self.given, self.mean = rb.Independent(self.groups), np.sum(self.values * self.masses)

    def constraints(self, k):
        atoms = np.indices([3] * len(self.groups[k])).reshape(len(self.groups[k]), -1)
        uses = np.vstack([each == np.arange(3)[:, None] for each in atoms])
        return uses * 1.0, self.masses[self.groups[k]].ravel()

    def vertices(self, k):
        """Every extreme coupling of one risk or two."""
        uses, masses = self.constraints(k)
        rank, found = np.linalg.matrix_rank(uses), []
        for cells in map(list, itertools.combinations(range(uses.shape[1]), rank)):
            if abs(np.linalg.det(basis := uses[:rank, cells])) > 0.5:
                found.append(np.zeros(uses.shape[1]))
                found[-1][cells] = np.linalg.solve(basis, masses[:rank])
        return np.array([each for each in found if each.min() > -1e-14])

    def extreme(self, outcomes, sign):
        """A multilinear mean is extreme at vertices. The first group's is a program's solution."""
        for k in range(1, len(self.groups)):
            outcomes = np.tensordot(outcomes, self.vertices(k), (1, 1))
        if len(self.groups[0]) <= 2:
            return sign * np.max(sign * np.tensordot(self.vertices(0), outcomes, 1))
        uses, masses = self.constraints(0)
        payoffs = outcomes.reshape(len(outcomes), -1).T
        return -sign * min(optimize.linprog(-sign * x, A_eq=uses, b_eq=masses).fun for x in payoffs)


CASES = list(enumerate([(2, 1, 2), (2, 2, 2), (2, 2), (3, 2)]))


@pytest.mark.parametrize(("seed", "sizes"), CASES)
def test_the_intervals_hold_the_true_extremes(seed, sizes):
    small = Small(seed, sizes)
    threshold = small.mean + small.rng.uniform(0, 0.3) * (small.totals.max() - small.mean)
    for ask, sign in ((rb.worst, 1), (rb.best, -1)):
        truth = small.extreme(small.totals > threshold, sign)
        bound = ask(rb.TailProbability(threshold), small.marginals, given=small.given, rtol=0.01)
        assert bound.lower - 1e-9 <= truth <= bound.upper + 1e-9
        assert (bound.lower if sign > 0 else bound.upper) == pytest.approx(truth, abs=0.01)
        # The extreme VaR is the least sum whose extreme tail probability is at most 0.2.
        bound = ask(rb.VaR(0.8), small.marginals, given=small.given, rtol=0.01)
        assert small.extreme(small.totals > bound.upper + 1e-9, sign) <= 0.2
        assert small.extreme(small.totals > bound.lower - 1e-9, sign) > 0.2


@pytest.mark.parametrize("seed", [0, 1])
def test_one_group_and_a_single_risk_are_sharp(seed):
    small = Small(seed, (3, 1))
    threshold = small.mean + 2.2
    for ask, sign in ((rb.worst, 1), (rb.best, -1)):
        bound = ask(rb.TailProbability(threshold), small.marginals, given=small.given)
        truth = small.extreme(small.totals > threshold, sign)
        assert (bound.lower, bound.upper) == pytest.approx((truth, truth), abs=1e-3)


def offered(ask, measure, marginals, given):
    """The induction that the search offers, and its problem."""
    found, prove = [], Bracket.prove

    def noted(self, certificate):
        found.extend([(certificate, self.problem)] * isinstance(certificate, Induction))
        return prove(self, certificate)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Bracket, "prove", noted)
        ask(measure, marginals, given=given, memory_limit=2**19)
    return found[0]


@pytest.mark.parametrize("seed", [0, 3])
@np.errstate(all="ignore")
def test_any_prices_places_and_step_give_a_valid_end(seed):
    small, (ask, sign) = Small(seed, (2, 2, 2)), [(rb.worst, 1), (rb.best, -1)][seed // 2]
    threshold, rng = small.mean + 1.3, small.rng
    found, problem = offered(ask, rb.TailProbability(threshold), small.marginals, small.given)
    truth = sign * small.extreme(small.totals > threshold, sign)

    def changed(turn, noise, moved):
        prices = tuple(each + rng.normal(0, noise, each.shape) for each in turn.prices)
        places = tuple(each + rng.integers(-moved, moved + 1) for each in turn.places)
        return replace(turn, prices=prices, places=places)

    ends = []
    for noise, moved, factor in itertools.product((0, 0.01, 0.5), (0, 2), (1, 0.99)):
        turns = tuple(changed(turn, noise, moved) for turn in found.turns)
        ends.append(replace(found, turns=turns, step=factor * found.step).upper(problem).value)
    assert truth <= min(ends) <= truth + 0.1


@pytest.mark.parametrize(("masses", "prices"), [(1.03, 1), (np.nan, 1), (1, 0.5), (1, np.nan)])
def test_a_spoiled_program_costs_only_width(masses, prices, monkeypatch):
    class Spoiled(_core.PayoffProgram):
        def solve(self, *arguments):
            cells, found, work = super().solve(*arguments)
            uses.append(work)
            return cells, masses * found, work

        def prices(self, *arguments):
            return [prices * each for each in super().prices(*arguments)]

    monkeypatch.setattr(_core, "PayoffProgram", Spoiled)
    small, uses = Small(1, (2, 2)), []
    threshold = small.mean + 3.3
    bound = rb.worst(rb.TailProbability(threshold), small.marginals, given=small.given)
    assert bound.lower - 1e-9 <= small.extreme(small.totals > threshold, 1) <= bound.upper + 1e-9
    assert uses


def test_malformed_inductions_are_rejected():
    small = Small(1, (2, 2))
    found, problem = offered(rb.worst, rb.VaR(0.8), small.marginals, small.given)
    first, last = found.turns
    turns = [
        replace(first, group=last.group),
        replace(first, risks=np.zeros(2, np.int64)),
        replace(first, places=first.places[:1]),
        replace(first, places=tuple(each[::-1] for each in first.places)),
        replace(first, places=tuple(each + 0.5 for each in first.places)),
        replace(first, places=tuple(each * 2**30 for each in first.places)),
        replace(first, prices=()),
        replace(first, prices=(np.nan * first.prices[0],)),
        replace(first, anchors=first.anchors[:0]),
        replace(first, below=first.below[1:], above=first.above[1:]),
    ]
    changes = [{"turns": (each, last)} for each in turns] + [{"turns": (first,)}]
    changes += [{"step": step} for step in (0.0, -1.0, np.nan, np.inf)]
    for change in [*changes, {"least": found.greatest + 1}]:
        with pytest.raises(Rejected):
            replace(found, **change).upper(problem)


@pytest.mark.parametrize("ask", [rb.worst, rb.best])
def test_heavy_tails_are_bounded_by_the_law_in_the_proof(ask):
    given = rb.Independent([[0, 1], [2, 3], [4, 5]])
    bound = ask(rb.VaR(0.99), [stats.lomax(2)] * 6, given=given)
    assert bound.proof.kind == "induction"
    losses, masses = (np.array(bound.proof.table[key]) for key in ("loss", "probability"))
    order = np.argsort(losses)
    assert losses[order][np.cumsum(masses[order]) >= 0.99][0] == pytest.approx(bound.proof.end)
    assert bound.upper - bound.lower < 0.16 * bound.upper
    # The coupling's own draws reach the inner end, but for chance.
    sums, sign = np.sum(bound.coupling.sample(100_000), axis=1), 1 if ask is rb.worst else -1
    assert sign * (np.quantile(sums, 0.99 + sign * 0.0015) - bound.coupling.value) >= 0
