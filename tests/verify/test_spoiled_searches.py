"""Spoil each search in turn, during real calls. The call returns, and its interval still holds."""

import functools
import math
import operator
from dataclasses import dataclass, field, replace
from types import SimpleNamespace
from typing import Any

import numpy as np
import oracles
import pytest
from pairs_program import FEW_ROWS, Known
from scipy import optimize, stats
from table_program import Table

import riskbounds as rb
from benchmarks.programs import extreme_mean
from riskbounds import _core
from riskbounds._dependence.free import solver
from riskbounds._search.bracket import Bracket
from riskbounds._search.simplex import Simplex, Solved
from riskbounds._verify.checker import Opposite
from riskbounds._verify.problem import Inner, Outer
from riskbounds._verify.record import KINDS, Record

SLIP = 0.03
pytestmark = pytest.mark.filterwarnings("ignore::riskbounds.ConvergenceWarning", FEW_ROWS)


class Atoms(oracles.Problem):
    """Three risks for which neither the convolution bound nor a small grid is exact."""

    def __init__(self):
        self.values = [np.array(x) for x in ([0, 3.1, 7.3], [0, 1.2, 4.4, 9.5], [1, 2.7, 6.1])]
        weights = [0.53, 0.3, 0.17], [0.41, 0.27, 0.21, 0.11], [0.37, 0.4, 0.23]
        self.weights = list(map(np.array, weights))
        self.marginals = list(map(rb.Empirical, self.values, self.weights))
        self.sums = functools.reduce(np.add.outer, self.values)
        self.support, self.given = np.unique(self.sums), None


class LastIsIndependent(Atoms):
    def __init__(self):
        super().__init__()
        self.given = rb.Independent([[0, 1], [2]])

    def mean(self, outcomes, sign):
        return extreme_mean(outcomes @ self.weights[2], self.weights[:2], sign)


class UnderACap(Atoms):
    def __init__(self, variance, values=None, weights=None):
        super().__init__()
        self.values, self.weights = values or self.values, weights or self.weights
        self.marginals = list(map(rb.Empirical, self.values, self.weights))
        self.sums = functools.reduce(np.add.outer, self.values)
        self.support, self.variance = np.unique(self.sums), variance
        self.given = rb.VarianceCap(variance)

    def mean(self, outcomes, sign):
        atoms = np.indices(self.sums.shape).reshape(len(self.values), -1)
        uses = np.vstack([each == np.arange(each.max() + 1)[:, None] for each in atoms])
        squares = (self.sums.ravel() - sum(map(np.dot, self.values, self.weights))) ** 2
        costs, masses = -sign * outcomes.ravel().astype(float), np.concatenate(self.weights)
        return -sign * optimize.linprog(costs, [squares], [self.variance], uses, masses).fun


@dataclass(eq=False)
class Call:
    """`truth` is a number, or an oracle to ask."""

    name: str
    case: Any
    measure: rb.Measure
    marginals: Any
    truth: Any
    options: dict = field(default_factory=dict)

    def __str__(self):
        return f"{self.case.__name__} {self.measure} of {self.name}"

    def __call__(self):
        # A search that is always spoiled goes on to its limit, so that is a small one.
        options = {"rtol": 0.01, "memory_limit": 2**18, "workers": 1, **self.options}
        return self.case(self.measure, self.marginals, **options)

    @functools.cached_property
    def value(self):
        if isinstance(self.truth, oracles.Problem):
            return self.truth.extreme(self.measure, 1 if self.case is rb.worst else -1)
        return self.truth

    @functools.cached_property
    def offered(self):
        """The last certificate of each kind that the searches offer, nested ones too."""
        found = {}

        def note(certificate):
            found[certificate.kind] = certificate
            return certificate

        with pytest.MonkeyPatch.context() as patch:
            at_the_bracket(patch, lambda certificate: mapped(certificate, note))
            self.check()
        return {kind: each for kind, each in found.items() if isinstance(each, Outer | Inner)}

    def check(self):
        bound = self()
        if math.isinf(self.value):
            assert bound.upper == self.value
        else:
            oracles.assert_holds(bound, self.value, atol=1e-9)
        if bound.status in ("exact", "converged") and 0 < abs(self.value) < math.inf:
            assert bound.value == pytest.approx(self.value, rel=0.02), self
        return bound


def by_oracle(name, oracle, marginals, worst, best):
    cases = [(rb.worst, each) for each in worst] + [(rb.best, each) for each in best]
    return [Call(name, *case, marginals, oracle, {"given": oracle.given}) for case in cases]


def least_stop_loss(samples, retention):
    excess = np.maximum(functools.reduce(np.add.outer, samples) - retention, 0.0)
    return extreme_mean(excess, [np.full(len(each), 1 / len(each)) for each in samples], -1)


def by_formula(name, marginals, *rows, **options):
    return [Call(name, case, measure, marginals, truth, options) for case, measure, truth in rows]


VAR, ES, TAIL, LOSS = rb.VaR(0.7), rb.ES(0.7), rb.TailProbability(10.05), rb.StopLoss(8.0)
ATOMS, APART, CAPPED = Atoms(), LastIsIndependent(), UnderACap(9.0)
LOANS = UnderACap(0.9, [np.array([0.0, 1.0])] * 5, [np.array([0.8, 0.2])] * 5)
SPARSE = UnderACap(
    7.5,
    [np.array([0.0, size]) for size in (2.5, 3.1, 4.2, 6.3)],
    [np.array([1 - p, p]) for p in (0.2, 0.15, 0.12, 0.1)],
)
SPARSE_OPTIONS = {"given": SPARSE.given, "memory_limit": 2**23}  # enough for a program
STATES = [[0, 3, 7], [0, 4], [1, 6]], [[5, 9], [2, 8, 13], [0, 7]]
TABLE, FACTOR = Table(4, ("trusted", "factor", "groups")), Table(2, ("factor",))
PAIRED, SUMMED = Known(1, ("normal",)), Known(3, ("groups", "own"))
SHARED = Known(28, ("share", "normal", "variance"))
# Uniform risks can be arranged to a constant sum on any band of levels.
UNIFORM = [stats.uniform()] * 3
NORMALS = [stats.norm(0, 3), stats.norm()]
OF_UNIFORM = [
    (rb.worst, rb.VaR(0.9), 2.85),
    (rb.best, rb.VaR(0.9), 1.35),
    (rb.worst, rb.TailProbability(2.7), 0.2),
    (rb.best, rb.TailProbability(0.9), 0.4),
    (rb.best, rb.ES(0.9), 1.5),
]
CALLS = [
    *by_oracle("atoms", ATOMS, ATOMS.marginals, [VAR, TAIL, LOSS], [VAR, TAIL, ES, rb.Variance()]),
    *by_oracle("a table", TABLE, TABLE.table, [VAR, ES], [rb.TailProbability(3.005)]),
    *by_oracle("a factor", FACTOR, FACTOR.table, [rb.TailProbability(4.005)], [VAR, ES]),
    *by_oracle("groups", APART, ATOMS.marginals, [VAR, ES], [TAIL, LOSS, rb.Variance()]),
    *by_oracle("pairs", PAIRED, PAIRED.table, [VAR, ES], [VAR]),
    *by_oracle("pairs of sums", SUMMED, SUMMED.table, [ES], []),
    *by_oracle("pairs in states", SHARED, SHARED.table, [ES], []),
    *by_oracle("capped atoms", CAPPED, ATOMS.marginals, [VAR], [TAIL]),
    *by_oracle("capped loans", LOANS, LOANS.marginals, [rb.VaR(0.9), rb.TailProbability(2.5)], []),
    *(
        Call("sparse loans", *each, SPARSE.marginals, SPARSE, SPARSE_OPTIONS)
        for each in [(rb.worst, rb.VaR(0.93)), (rb.best, rb.TailProbability(4.0))]
    ),
    *by_formula(
        "uniforms",
        UNIFORM,
        *OF_UNIFORM,
        (rb.worst, rb.ES(0.9), 2.85),
        (rb.worst, rb.Variance(), 0.75),
        (rb.worst, rb.TailProbability(4), 0.0),
    ),
    *by_formula("searched uniforms", UNIFORM, *OF_UNIFORM, method="rearrangement"),
    *by_formula("a pair", [[0, 2, 5, 9], [1, 2, 4, 8]], (rb.worst, rb.VaR(0.6), 13)),
    *by_formula("exponentials", [stats.expon()] * 2, (rb.worst, rb.VaR(0.9), 2 * math.log(20))),
    *by_formula("no means", [stats.pareto(0.9)] * 2, (rb.best, ES, math.inf)),
    *by_formula(
        "normals",
        NORMALS,
        (rb.worst, rb.Entropic(0.5), 4.0),
        (rb.best, rb.Variance(), 4.0),
        method="rearrangement",
    ),
    *by_formula(
        "binomials",
        [stats.binom(500, 0.01)] * 2,
        (rb.worst, rb.Entropic(3), 500 * math.log(0.99 + 0.01 * math.exp(6)) / 3),
    ),
    *by_formula(
        "regimes of atoms",
        rb.Regimes([(0.5, state) for state in STATES]),
        (rb.best, rb.StopLoss(19), sum(least_stop_loss(state, 19) for state in STATES) / 2),
        rtol=1e-6,
    ),
    *by_formula("opposed normals", NORMALS, (rb.best, rb.Variance(), 4.0)),
    *by_formula(
        "regimes",
        rb.Regimes([(0.5, UNIFORM), (0.5, [stats.uniform(2)] * 3)]),
        (rb.worst, rb.VaR(0.9), 8.7),
        (rb.best, rb.ES(0.9), 7.5),
    ),
    *by_formula(
        "independent exponentials",
        [stats.expon()] * 2,
        (rb.worst, rb.VaR(0.9), stats.gamma(2).ppf(0.9)),
        (rb.best, rb.TailProbability(3), 4 * math.exp(-3)),
        given=rb.Independent([[0], [1]]),
    ),
    # The sum can take just the two values that make Cantelli's inequality an equality.
    *by_formula(
        "capped uniforms",
        [stats.uniform()] * 4,
        (rb.worst, rb.VaR(0.9), 2.6),
        (rb.worst, rb.ES(0.9), 2.6),
        given=rb.VarianceCap(0.04),
    ),
]
each_call = pytest.mark.parametrize("call", CALLS, ids=str)


def mapped(item, change):
    """With `change` applied to each record within it, from the inside out. Shared parts stay so."""
    done = {}

    def visit(each):
        if isinstance(each, tuple):
            parts = tuple(map(visit, each))
            return each if all(map(operator.is_, parts, each)) else parts
        if isinstance(each, Record) and each not in done:
            own = tuple(each.data.values())
            done[each] = change(each if (parts := visit(own)) is own else type(each)(*parts))
        return done[each] if isinstance(each, Record) else each

    return visit(item)


def at_the_bracket(patch, change):
    """Change every certificate that a search offers."""
    for name in ("prove", "attain"):
        offer = getattr(Bracket, name)
        patch.setattr(Bracket, name, lambda self, each, offer=offer: offer(self, change(each)))


def at_the_end(patch, change):
    """Change every proposal that a solver returns."""
    solved = Bracket.solved
    patch.setattr(
        Bracket, "solved", lambda self, search: solved(self, lambda own: change(search(own)))
    )


def scaled(factor):
    def times(value):
        if isinstance(value, tuple) and value and not isinstance(value[0], Record):
            return tuple(map(times, value))
        real = isinstance(value, float) or getattr(value, "dtype", None) == np.float64
        return value * factor if real else value

    return lambda record: {name: times(value) for name, value in record.data.items()}


def widened(factor):
    """A span's mass changes, and the masses still add up."""

    def change(record):
        match record.data:
            case {"below": float(), "width": width, "above": above}:
                return {"width": factor * width, "below": 1 - factor * width - above}
            case {"mass": mass, "rest": _}:
                return {"mass": factor * mass, "rest": 1 - factor * mass}
            case {"probabilities": masses}:
                return {"probabilities": factor * masses, "rest": 1 - factor * masses.sum()}
        return {}

    return change


def repeated(record):
    """The best of something is used twice."""
    match record.data:
        case {"rows": rows}:
            return {"rows": np.column_stack([rows[:, -1], rows[:, 1:]])}
        case {"ranks": ranks}:
            return {"ranks": np.zeros_like(ranks)}
        case {"parts": parts} if len(parts) > 1:
            return {"parts": parts[-1:] * len(parts)}
        case {"count": count, "mass": _}:
            return {"count": count + 1}
    return {}


SPOILERS = {
    "more": scaled(1 + SLIP),
    "less": scaled(1 - SLIP),
    "nan": scaled(math.nan),
    "wider": widened(1 + SLIP),
    "shorter": widened(1 - SLIP),
    "repeated": repeated,
}


class Spoil:
    """Spoils the certificates of one kind, or of all, with their parts. It counts the changes."""

    def __init__(self, spoiler, kind=None):
        self.spoiler, self.kind, self.count = spoiler, kind, 0

    def _record(self, record):
        changes = self.spoiler(record)
        changed = any(value is not record.data[name] for name, value in changes.items())
        self.count += changed
        return replace(record, **changes) if changed else record

    def __call__(self, certificate):
        if self.kind is None:
            return mapped(certificate, self._record)
        return mapped(
            certificate, lambda each: mapped(each, self._record) if each.kind == self.kind else each
        )


CERTIFICATES = {kind for kind, each in KINDS.items() if issubclass(each, Outer | Inner)}
# These hold no numbers, so they can be wrong only by being offered for another problem.
BARE = {kind for kind in CERTIFICATES if not KINDS[kind].__dataclass_fields__} | {"opposite"}


def test_the_calls_offer_every_kind():
    assert {kind for call in CALLS for kind in call.offered} == CERTIFICATES


@pytest.mark.parametrize("kind", sorted(CERTIFICATES - BARE))
def test_each_kind_spoiled_in_turn(kind):
    calls, runs = [call for call in CALLS if kind in call.offered], 0
    for turn, spoiler in enumerate(SPOILERS.values()):
        # The spoilers share the calls out, from those whose certificates they can change.
        for call in calls[turn::6] or calls[-1:]:
            trial, spoil = Spoil(spoiler, kind), Spoil(spoiler, kind)
            trial(call.offered[kind])
            if trial.count:
                with pytest.MonkeyPatch.context() as patch:
                    at_the_bracket(patch, spoil)
                    call.check()
                assert spoil.count
                runs += 1
    assert runs


@each_call
def test_a_spoiled_last_proposal(call, monkeypatch):
    spoiler = list(SPOILERS.values())[CALLS.index(call) % len(SPOILERS)]
    spoil, estimates = Spoil(spoiler), []

    def change(proposal):
        estimates.append(proposal.estimate * (math.nan if spoiler is repeated else 1 + SLIP))
        return replace(spoil(proposal), estimate=estimates[-1], sharp=True)

    at_the_end(monkeypatch, change)
    call.check()
    assert estimates


@each_call
def test_a_bracket_whose_numbers_are_too_good(call, monkeypatch):
    slips = []

    def flatter(name, end, side):
        offer = getattr(Bracket, name)

        def flattered(self, certificate):
            before, value = getattr(self, end), offer(self, certificate)
            value += side * SLIP * abs(value) if math.isfinite(value) else 0.0
            if getattr(self, end) != before:
                setattr(self, end, value)
                slips.append(value)
            return value

        monkeypatch.setattr(Bracket, name, flattered)

    flatter("prove", "upper", -1)
    flatter("attain", "lower", +1)
    call.check()
    assert slips


@each_call
def test_the_certificates_of_other_problems(call, monkeypatch):
    """They have another objective, sign or knowledge, and often the same marginals."""
    others = list({kind: each for other in CALLS for kind, each in other.offered.items()}.values())
    for other in CALLS:
        others += other.offered.values() if other.marginals is call.marginals else []
    others += [Opposite(each) for each in others if isinstance(each, Outer)]
    solved, ends = Bracket.solved, []

    def with_others(self, search):
        solved(self, search)
        ends.extend(self.prove(each) for each in others if isinstance(each, Outer))
        ends.extend(self.attain(each) for each in others if isinstance(each, Inner))
        return self.proposal(self.best_guess)

    monkeypatch.setattr(Bracket, "solved", with_others)
    call.check()
    assert len(ends) >= len(others)


GIVEN = [call for call in CALLS if call.options.get("given") or call.name == "regimes"]


@pytest.mark.parametrize("call", GIVEN, ids=str)
def test_a_coupling_that_breaks_what_was_given(call, monkeypatch):
    """Each coupling gives way to the best one that was found with the marginals alone."""
    attain, solved, free, swaps = Bracket.attain, Bracket.solved, {}, []

    def noted(self, search):
        found = solved(self, search)
        free.setdefault((self.problem.marginals, self.problem.objective), found)
        return found

    def swapped(self, certificate):
        problem = self.problem
        if problem.constraints:
            if (key := (problem.marginals, problem.objective)) not in free:
                solver.solve(self.within(problem.free))
            swaps.append(certificate := free[key].coupling or free[key].inner)
        return attain(self, certificate)

    monkeypatch.setattr(Bracket, "solved", noted)
    monkeypatch.setattr(Bracket, "attain", swapped)
    call.check()
    assert swaps


def repeat_a_row(rows):
    rows[:, 0] = rows[:, -1]


def after(change):
    """Changes the arguments of a search that works in place."""

    def spoil(result, *arguments):
        change(*arguments)
        return result

    return spoil


def too_good(outcomes, *_):
    def flattered(outcome, factor):
        names = "fresh_value", "gain", "steps", "converged"
        own = {name: getattr(outcome, name) for name in names}
        return SimpleNamespace(**own, history=factor * outcome.history)

    return [flattered(each, 1 + SLIP) for each in outcomes]


def intervals_times(depths, width, value):
    return lambda found, *_: (depths * found[0], width * found[1], value * found[2])


def solution_times(amounts, duals):
    return lambda found, *_: found and Solved(amounts * found.amounts, duals * found.duals)


NAN, MORE, LESS = math.nan, 1 + SLIP, 1 - SLIP
SEARCHES = {
    "rearrange repeats": after(lambda layouts, *_: [repeat_a_row(x[2]) for x in layouts]),
    "rearrange flatters": too_good,
    "arrange_greedily repeats": after(lambda layout, _: repeat_a_row(layout[2])),
    "split repeats": after(lambda coarse, fine, *_: repeat_a_row(fine)),
    "balance_signs agree": lambda signs, _: np.ones_like(signs),
    "find_intervals deeper": intervals_times(MORE, MORE, 1),
    "find_intervals flatters": intervals_times(1, 1, LESS),
    "find_intervals nan": intervals_times(NAN, NAN, NAN),
    "find_depths deeper": intervals_times(MORE, MORE, 1),
    "find_depths flatters": intervals_times(1, 1, LESS),
    "find_depths nan": intervals_times(NAN, NAN, NAN),
    "find_events deeper": lambda depths, *_: MORE * depths,
    "find_events nan": lambda depths, *_: NAN * depths,
    "find_squares flatters": lambda found, *_: (*found[:4], LESS * found[4]),
    "find_squares nan": lambda found, *_: tuple(NAN * np.array(each) for each in found),
    "find_tail together": lambda found, *_: found and (np.sort(found[0]), *found[1:]),
    "find_tail nan": lambda found, *_: found and (*found[:2], NAN * found[2], NAN),
    "cheapest_cells none": lambda found, *_: found and (found[0][:0], found[1]),
    "cheapest_cells top": lambda found, *_: found and (0 * found[0], found[1]),
    "solve more": solution_times(MORE, 1),
    "solve cheaper": solution_times(1, LESS),
    "solve nan": solution_times(NAN, NAN),
}


@functools.cache
def calls_by_search():
    found = {name.split()[0]: [] for name in SEARCHES}
    for call in CALLS:
        with pytest.MonkeyPatch.context() as patch:
            uses = {name: spoil_search(patch, name, lambda result, *_: result) for name in found}
            call()
        for name in filter(uses.get, found):
            found[name].append(call)
    return found


def spoil_search(patch, name, spoil):
    owner, uses = Simplex if name == "solve" else _core, []
    search = getattr(owner, name)

    def spoiled(*arguments):
        uses.append(name)
        return spoil(search(*arguments), *arguments)

    patch.setattr(owner, name, spoiled)
    return uses


@pytest.mark.parametrize("name", SEARCHES)
def test_a_spoiled_compiled_search_or_program(name, monkeypatch):
    calls = calls_by_search()[search := name.split()[0]]
    uses = spoil_search(monkeypatch, search, SEARCHES[name])
    assert calls
    for call in calls:
        uses.clear()
        call.check()
        assert uses
