"""A trusted share of a table's joint law, against the full linear program."""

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
