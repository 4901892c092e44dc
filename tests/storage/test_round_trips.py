"""What is saved comes back: measures, names and spreads, in any process and with no search."""

import datetime
import errno
import json
import os
import subprocess
import sys

import numpy as np
import pytest
from verify.saved.cases import CASES, FEW, TABLE, YEARS, ends_of, path_of
from verify.saved.make import pinned

import riskbounds as rb
from riskbounds import _core


@pytest.fixture
def path(tmp_path):
    return tmp_path / "saved.proof"


class MeanSquare(rb.ConvexMeasure):
    moment = 2

    def evaluate(self, values, weights):
        return float(weights @ values**2)


@pytest.mark.parametrize(
    ("measure", "worst"),
    [(rb.Spectral(lambda u: 2 * u), 3), (MeanSquare(), 8)],
    ids=["own weight", "own class"],
)
def test_a_measure_that_holds_a_function_is_passed_again(path, measure, worst):
    """Together, the risks add up to 0 or 4."""
    rb.worst(measure, risks := [[0, 1], [0, 3]]).save(path)
    assert ends_of(rb.verify(path, risks, measure=measure)) == pytest.approx([worst] * 3)
    with pytest.raises(ValueError, match=f"{type(measure).__name__}, holds a function.*measure="):
        rb.verify(path, risks)
    with pytest.raises(ValueError, match=f"for the measure {type(measure).__name__}.*, not ES"):
        rb.verify(path, risks, measure=rb.ES(0.5))


def test_another_function_is_refused(path):
    rb.worst(rb.Spectral(lambda u: 2 * u), FEW).save(path)
    with pytest.raises(ValueError, match="another measure"):
        rb.verify(path, FEW, measure=rb.Spectral(lambda u: 3 * u**2))


def test_a_measure_of_numbers_may_be_passed_only_as_it_was():
    rb.verify(path_of("var of atoms"), FEW, measure=rb.VaR(0.6))
    with pytest.raises(ValueError, match=r"for the measure VaR.*0\.6.*, not VaR.*0\.7"):
        rb.verify(path_of("var of atoms"), FEW, measure=rb.VaR(0.7))
    with pytest.raises(ValueError, match=r"for the measure VaR.*, not VaR.*upper=True"):
        rb.verify(path_of("var of atoms"), FEW, measure=rb.VaR(0.6, upper=True))


@pytest.mark.parametrize(
    "names",
    [
        ["a", "Zürich", "NaN"],
        [2, 0, 1],
        [("life", 1), ("life", 2), ("fire", (3, 4))],
        [datetime.date(2024, month, 1) for month in (1, 2, 3)],
        [np.datetime64("2024-01-01"), np.int64(7), 0.5],
        [1, "1", ("1",)],
        [None, frozenset([1]), b"x"],
    ],
    ids=repr,
)
def test_risks_are_matched_by_name_in_any_order(path, names):
    table = dict(zip(names, TABLE.values(), strict=True))
    bound = rb.worst(rb.VaR(0.7), table, given=rb.Groups([names[:2], names[2:]]))
    bound.save(path)
    for again in (table, dict(reversed(table.items()))):
        checked = rb.verify(path, again)
        assert (list(checked.names), ends_of(checked)) == (names, ends_of(bound))


def test_risks_with_other_names_are_matched_by_position():
    checked = rb.verify(path_of("var of atoms"), dict(zip("xyz", FEW.values(), strict=True)))
    assert ends_of(checked) == pytest.approx(pinned()["var of atoms"], rel=1e-9)


@pytest.mark.parametrize("given", [None, rb.Factor(YEARS)], ids=["free", "given"])
def test_a_spread_comes_back_whole(path, given):
    spread = rb.bounds(rb.VaR(0.7), TABLE, given=given)
    spread.save(path)
    checked = rb.verify(path, TABLE)
    assert isinstance(checked, rb.Spread)
    assert (checked.free is None) == (given is None)
    assert (ends_of(checked), str(checked)) == (ends_of(spread), str(spread))
    assert checked.observed == spread.observed
    for found, own in ((checked.best, spread.best), (checked.worst, spread.worst)):
        assert found.proof.statement == own.proof.statement
        assert found.coupling.value == own.coupling.value
    checked.save(again := path.with_name("again.proof"))
    assert again.read_bytes() == path.read_bytes()


def test_another_process_finds_the_same_ends(path):
    (spread := rb.bounds(rb.VaR(0.7), TABLE, given=rb.Factor(YEARS))).save(path)
    code = (
        "import json, sys, riskbounds as rb; s = rb.verify(sys.argv[1], json.load(sys.stdin)); "
        "print([[b.lower, b.value, b.upper] for b in (s.best, s.worst, s.free.best, s.free.worst)])"
    )
    command = [sys.executable, "-c", code, path]
    done = subprocess.run(
        command, input=json.dumps(TABLE), capture_output=True, text=True, check=True
    )
    assert np.ravel(json.loads(done.stdout)).tolist() == ends_of(spread)


def test_verifying_runs_no_search(monkeypatch):
    def search(*args, **options):
        pytest.fail("a search ran")

    for name in ("rearrange", "find_intervals", "find_depths", "find_events", "cheapest_cells"):
        monkeypatch.setattr(_core, name, search)
    monkeypatch.setattr(_core, "LinearProgram", search)
    with pytest.raises(pytest.fail.Exception):
        CASES["var of normal risks"].solve()
    for name, case in CASES.items():
        assert ends_of(rb.verify(path_of(name), case.marginals)) == pytest.approx(pinned()[name])


@pytest.mark.parametrize(
    "error", [OSError(errno.ENOSPC, "The disk is full"), KeyboardInterrupt()], ids=repr
)
@pytest.mark.parametrize(
    "step", ["numpy.lib.format.write_array_header_1_0", "os.fsync", "os.replace"]
)
def test_a_failing_save_leaves_the_old_file_whole(path, monkeypatch, step, error):
    def fail(*args):
        raise error

    path.write_bytes(old := path_of("var of atoms").read_bytes())
    bound = rb.worst(rb.ES(0.5), FEW)
    with monkeypatch.context() as patch:
        patch.setattr(step, fail)
        with pytest.raises(type(error)):
            bound.save(path)
    assert (os.listdir(path.parent), path.read_bytes()) == ([path.name], old)
    bound.save(path)
    assert rb.verify(path, FEW).measure == rb.ES(0.5)
