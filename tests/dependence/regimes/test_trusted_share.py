"""A trusted share of a table's joint law, against the full linear program."""

import json
import pickle

import numpy as np
import pytest
from oracles import assert_holds
from scipy import linalg
from table_program import Table

import riskbounds as rb

TABLE = np.random.default_rng(0).lognormal(size=(300, 3))
MEASURES = [rb.VaR(0.8), rb.ES(0.8), rb.Expectile(0.8), rb.Variance(), rb.TailProbability(4.005)]


class SharedTable(Table):
    """The table's own rows are further outcomes, each of which has its share of the row's mass."""

    def __init__(self, seed, kinds, share):
        super().__init__(seed, kinds, weighted=seed % 3 == 0)
        self.given = [*self.given, rb.Trusted(share=share)][:: 1 if seed % 2 else -1]
        self.sums = np.append(self.sums, np.round(self.table.sum(axis=1), 10))
        self.uses = linalg.block_diag(self.uses, np.eye(len(self.table)))
        self.masses = np.append((1 - share) * self.masses, share * self.counts / self.counts.sum())


@pytest.mark.parametrize("kinds", [(), ("factor",), ("groups",), ("factor", "groups")], ids=str)
@pytest.mark.parametrize(("seed", "share"), list(enumerate([0.5, 0.8, 0.75, 0.9])))
def test_it_holds_the_optimum(seed, share, kinds):
    problem = SharedTable(seed, kinds, share)
    for measure in MEASURES:
        spread = rb.bounds(measure, problem.table, given=problem.given, weights=problem.counts)
        for sign, bound in ((-1, spread.best), (1, spread.worst)):
            assert_holds(bound, problem.extreme(measure, sign), atol=1e-9)
        assert spread.best.lower - 1e-9 <= spread.observed <= spread.worst.upper + 1e-9


@pytest.mark.parametrize("measure", MEASURES, ids=str)
def test_none_is_the_free_bound_and_all_the_tables_own(measure):
    free, none = (rb.worst(measure, TABLE, given=each) for each in (None, rb.Trusted(share=0)))
    assert (none.lower, none.upper) == (free.lower, free.upper)
    whole = rb.bounds(measure, TABLE, given=rb.Trusted(share=1))
    own = measure(TABLE.sum(axis=1))
    assert [whole.best.lower, whole.worst.upper] == pytest.approx([own, own], rel=1e-9)


def test_a_sample_keeps_the_share_of_the_tables_rows():
    bound = rb.worst(rb.ES(0.9), TABLE, given=rb.Trusted(share=0.7))
    rows, drawn = set(map(tuple, TABLE)), bound.coupling.sample(4000, rng=1)
    assert np.mean([tuple(row) in rows for row in drawn]) == pytest.approx(0.7, abs=0.03)
    assert bound.given == "a trusted share of 70%"


def test_the_curve_narrows_from_the_free_range_to_the_tables_own():
    measure = rb.ES(0.9)
    curve = rb.trust_curve(measure, TABLE, share=[1, 0, 0.5])
    assert curve.index == (0, 0.5, 1)
    assert curve.to_frame().columns[0] == "trusted share"
    own, comonotonic = TABLE.sum(axis=1), np.sort(TABLE, axis=0).sum(axis=1)
    expected = [measure(each) for each in (comonotonic, np.append(own, comonotonic), own)]
    assert curve.worst.value == pytest.approx(expected)
    assert [tick.get_text() for tick in curve.plot().get_xticklabels()] == ["0%", "50%", "100%"]


def test_bad_shares_are_refused():
    with pytest.raises(ValueError, match="share"):
        rb.Trusted(share=95)
    with pytest.raises(TypeError, match="share="):
        rb.Trusted(below=0.9, share=0.9)
    with pytest.raises(TypeError, match="not both"):
        rb.trust_curve(rb.ES(0.9), TABLE, [0.9], share=[0.9])
    with pytest.raises(ValueError, match="twice"):
        rb.worst(rb.ES(0.9), TABLE, given=[rb.Trusted(below=0.9), rb.Trusted(share=0.9)])


@pytest.mark.parametrize("measure", [*MEASURES, rb.VaR(0.8, upper=True)], ids=str)
@pytest.mark.parametrize(
    ("seed", "kinds"), [(0, ()), (4, ("groups",)), (5, ("factor",)), (8, ("factor", "groups"))]
)
def test_the_linear_program_passes_the_capital_within_the_breakdown(seed, kinds, measure):
    def worst(wrong):
        return SharedTable(seed, kinds, 1 - wrong).extreme(measure, +1)

    problem = Table(seed, kinds, weighted=seed % 3 == 0)
    curve = rb.trust_curve(
        measure, problem.table, share=[1], given=problem.given, weights=problem.counts
    )
    own, most = worst(0), worst(1)
    assert own < most
    capital = own + 0.4137 * (most - own)
    found = curve.breakdown(capital)
    assert worst(max(found.lower - 1e-6, 0)) <= capital < worst(min(found.upper + 1e-6, 1))
    assert found.upper - found.lower <= 0.01 * found.upper + 1e-9
    short, safe = curve.breakdown(0.99 * own), curve.breakdown(1.01 * most)
    assert (short.lower, short.upper, safe.lower, safe.upper) == (0, 0, np.inf, np.inf)
    assert "already short" in short.note
    assert "never" in safe.note


def test_a_breakdown_on_a_jump():
    """The table's sum is 5. Any other pairing reaches 8 with a quarter at most."""
    table = {"a": [1, 2, 3, 4], "b": [4, 3, 2, 1]}
    lower, upper = (
        rb.trust_curve(rb.VaR(0.75, upper=side), table, share=[1]).breakdown(7)
        for side in (False, True)
    )
    assert lower.lower == np.inf
    assert (upper.lower, upper.upper) == (pytest.approx(1, rel=2e-3), 1)
    assert "if all are" in upper.note


@pytest.mark.parametrize("measure", [rb.VaR(0.9), rb.ES(0.9)], ids=str)
def test_the_tables_own_value_has_no_margin(measure):
    curve = rb.trust_curve(measure, TABLE, share=[1])
    found = curve.breakdown(curve.observed[0])
    assert found.lower == 0 < found.upper < 1e-8
    assert "no margin" in found.note


def test_a_breakdown_survives_a_pickle_and_exports():
    curve = rb.trust_curve(rb.ES(0.9), TABLE, share=[0.5], given=rb.Groups([[0, 1]]))
    found = pickle.loads(pickle.dumps(curve)).breakdown(curve.worst.value[0])
    assert found == curve.breakdown(curve.worst.value[0])
    assert 0.499 < found.lower <= 0.5 <= found.upper < 0.501
    assert found.to_frame()["given"][0] == "2 groups"
    assert list(json.loads(found.to_json())["inputs"]) == ["Groups"]


def test_bad_breakdowns_are_refused():
    with pytest.raises(ValueError, match="share="):
        rb.trust_curve(rb.ES(0.9), TABLE, [0.9]).breakdown(10)
    curve = rb.trust_curve(rb.TailProbability(9), TABLE, share=[1])
    with pytest.raises(ValueError, match="between 0 and 1"):
        curve.breakdown(10)
    curve = rb.trust_curve(rb.ES(0.9), TABLE, share=[1])
    with pytest.raises(ValueError, match="finite"):
        curve.breakdown(np.nan)
    with pytest.raises(TypeError, match="capital must be a number"):
        curve.breakdown([10, 12])
