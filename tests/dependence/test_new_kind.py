"""A kind of knowledge needs nothing outside its own code."""

import runpy
from pathlib import Path

import pytest

import riskbounds as rb
from riskbounds._verify.problem import Outer
from riskbounds._verify.record import KINDS

# They can add up to 6 in every row, and no sum above 7 leaves at most 7 for any quantile.
TABLE = {"a": [1, 2, 3], "b": [1, 2, 3], "c": [1, 2, 3]}


@pytest.fixture
def sum_cap():
    """Its kinds are known only meanwhile, since every other kind must have a recheck."""
    before = set(KINDS)
    yield runpy.run_path(str(Path(__file__).with_name("sum_cap.py")))["SumCap"]
    for kind in set(KINDS) - before:
        del KINDS[kind]


def test_it_is_solved_explained_saved_and_verified(sum_cap, tmp_path):
    bound = rb.worst(rb.VaR(0.9), TABLE, given=sum_cap(7))
    assert (bound.lower, bound.upper) == (6, 7)
    assert bound.proof.statement.startswith("The sum never exceeds the cap")
    assert bound.coupling.sample(50).sum(axis=1).max() <= 7
    bound.save(tmp_path / "cap.proof")
    again = rb.verify(tmp_path / "cap.proof", TABLE)
    assert (again.lower, again.upper, again.given) == (6, 7, "a sum of at most 7")


@pytest.mark.parametrize("measure", [rb.VaR(0.9), rb.ES(0.9)], ids=str)
def test_a_note_says_if_no_joint_law_was_found(sum_cap, measure):
    bound = rb.worst(measure, TABLE, given=sum_cap(5))
    assert bound.note.startswith("No joint law was found")


def test_a_kind_cannot_replace_another():
    with pytest.raises(TypeError, match="'convolution' already"):
        type("Other", (Outer,), {}, kind="convolution")
