"""Saved credit bounds: verified without a search, rechecked, and refused when anything differs."""

import copy
import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from storage.forgery import Parts
from verify import recheck
from verify.saved.credit_cases import CREDIT_CASES, THEIRS, TIMES, VALUES, credit_path_of

import riskbounds as rb
from riskbounds._verify.record import Rejected
from riskbounds.transport import _checker, _solvers

each_case = pytest.mark.parametrize("name", CREDIT_CASES)


def bounds_of(result):
    return [result.best, result.worst] if hasattr(result, "best") else [result]


def ends_of(result):
    return [end for each in bounds_of(result) for end in (each.lower, each.value, each.upper)]


@pytest.fixture
def path(tmp_path):
    return tmp_path / "credit.proof"


@each_case
def test_a_file_verifies_without_a_search_and_is_rechecked(name, path, monkeypatch):
    solve, values = CREDIT_CASES[name]
    (result := pickle.loads(pickle.dumps(solve()))).save(path)
    for search in ("_network", "_rare", "_entropic", "feasible"):
        monkeypatch.delattr(_solvers, search)
    fresh, stored = (rb.verify(each, values) for each in (path, credit_path_of(name)))
    assert type(fresh) is type(stored) is type(result)
    assert fresh.to_dict() == result.to_dict()
    assert ends_of(stored) == pytest.approx(ends_of(result), rel=1e-8, abs=1e-11)
    assert (bounds_of(fresh)[0].plan.toarray() == bounds_of(result)[0].plan.toarray()).all()
    for each in (path, credit_path_of(name)):
        saved = recheck.read(each)
        assert recheck.credit.check_bounds(saved, values) == {r["kind"] for r in saved["records"]}


@each_case
def test_the_recheck_refuses_an_end_that_is_too_good(name):
    saved = recheck.read(credit_path_of(name))
    for bound in saved["bounds"]:
        for step in (-0.01, 0.01):
            forged = bound | dict.fromkeys(("lower", "value", "upper"), bound["value"] + step)
            with pytest.raises(AssertionError, match=", but"):
                recheck.credit.check_bounds(saved | {"bounds": [forged]}, CREDIT_CASES[name][1])


def test_one_bound_of_a_labelled_cube_verifies_and_the_file_has_no_copy_of_it(path):
    rng = np.random.default_rng(0)
    years = np.arange(1, 41) / 2
    cube = pd.DataFrame(rng.normal(size=(400, 40)), columns=[f"{6 * k}M" for k in range(1, 41)])
    cube = cube.sort_index(axis=1)
    cva = rb.credit.cva_bounds(cube, years, years / 50, recovery=0.4)
    for bound in (cva.worst, cva.within(0.05).best, cva.within(100).worst):
        bound.save(path)
        assert path.stat().st_size < cube.size * 8 / 5
        checked = rb.verify(path, cube)
        assert checked.to_dict() == bound.to_dict()
        assert checked.terms["recovery"] == 0.4
    assert checked.terms["entropy"] == 100


def test_saving_leaves_the_users_arrays_writable_and_a_trade_is_refused(path):
    times, discount = np.array(TIMES), np.full((5, 4), 0.9)
    trades = {"swap": VALUES, "hedge": -0.3 * np.array(VALUES)}
    split = rb.credit.contribution_bounds(trades, times, THEIRS, recovery=0.4, discount=discount)
    times[0] = discount[0, 0] = 0.1
    split.total.save(path)
    assert ends_of(rb.verify(path, sum(trades.values(), 0 * discount))) == ends_of(split.total)
    with pytest.raises(ValueError, match="not a trade's contribution"):
        split.trades["swap"].save(path)


@each_case
def test_other_values_are_refused_with_the_cause(name):
    values, path = np.array(CREDIT_CASES[name][1]), credit_path_of(name)
    one_cell = values.copy()
    one_cell[0, 2] += 1e-5
    for other, cause in (
        (1.01 * values, "other values.* mean loss"),
        (one_cell, "(period|counterparty) [34]"),
        (values[::-1], "another order"),
        (values[1:], f"table of {len(values)} scenarios"),
        (values.T, "shape"),
        (None, "table of"),
    ):
        with pytest.raises(ValueError, match=f"does not verify.*{cause}"):
            rb.verify(path, other)
    with pytest.raises(ValueError, match="Pass only the values"):
        rb.verify(path, values, measure=rb.ES(0.9))


@each_case
def test_a_changed_number_is_refused_unless_the_ends_still_hold(name, path):
    values, original = CREDIT_CASES[name][1], Parts(credit_path_of(name))
    right, refused = ends_of(rb.verify(credit_path_of(name), values)), 0
    rng = np.random.default_rng(0)
    for _ in range(60):
        parts = copy.deepcopy(original)
        array = rng.choice([key for key, each in parts.arrays.items() if each.size])
        numbers, at = parts.arrays[array], rng.integers(len(parts.arrays[array]))
        odd = [-1, 10**9] if array == "integers" else [np.nan, np.inf, -1, 1e308, 0]
        numbers[at] = rng.choice([numbers[at] + 1, 1.001 * numbers[at], *odd])
        try:
            ends = ends_of(rb.verify(parts.write(path), values))
        except ValueError:
            refused += 1
        else:
            assert ends == pytest.approx(right, rel=1e-8, abs=1e-11)
    assert refused > 30


@pytest.mark.parametrize(
    ("name", "kind", "field", "value", "cause"),
    [
        ("cva", None, "upper", 0.01, "claims 0.01 as the upper end of the best case"),
        ("cva", "cva terms", "recovery", 0.5, "terms have been changed"),
        ("cva", "cva terms", "recovery", -1.0, "recovery is not between"),
        ("cva", "cva terms", "exposure", "middle", "rule for the exposure"),
        ("cva", "cva terms", "entropy", 0.01, "more entropy than the budget"),
        ("cva within a budget", "cva terms", "entropy", 0.2, "claims"),
        ("cva within a budget", "cva terms", "entropy", "NaN", "budget of entropy"),
        ("cva within a budget", "cva terms", "entropy", None, "rejected"),
        ("cva within a budget", "tilt", "strength", -1.0, "strength is negative"),
        ("bilateral cva", "cva terms", "entropy", 0.1, "budget of entropy"),
        ("bilateral cva", "transport prices", "of_rows", True, "no bound for this problem"),
        ("portfolio", None, "case", "best", "only the worst case"),
        ("portfolio", "portfolio terms", "states", 10**12, "a price for each of its states"),
        ("portfolio", "portfolio terms", "level", 0.9, "claims"),
    ],
)
def test_a_changed_field_is_named(name, kind, field, value, cause, path):
    parts = Parts(credit_path_of(name))
    (parts.record(kind) if kind else parts.head["bounds"][0])[field] = value
    with pytest.raises(ValueError, match=cause):
        rb.verify(parts.write(path), CREDIT_CASES[name][1])


SPOILERS = {
    "more": lambda x: 1.03 * x,
    "less": lambda x: 0.97 * x,
    "negated": lambda x: -x,
    "nan": lambda x: np.nan * x,
    "huge": lambda x: 1e300 * x,
    "reversed": lambda x: x[::-1] if np.ndim(x) else x,
    "shorter": lambda x: x[1:] if np.ndim(x) else 0.0,
}


@each_case
@pytest.mark.parametrize("spoiler", SPOILERS)
def test_a_spoiled_search_is_rejected_or_only_costs_width(name, spoiler, monkeypatch):
    tried = []

    def spoiled(record):
        for field, value in record.data.items():
            if field in ("masses", "prices", "strength"):
                yield replace(record, **{field: SPOILERS[spoiler](value)})

    def check(problem, sign, inner, outers):
        right = _checker.check(problem, sign, inner, outers)
        least, greatest = right.attained.end, right.bound
        pairs = [(each, right.outer) for each in spoiled(inner)]
        for own, outer in pairs + [(inner, each) for each in spoiled(right.outer)]:
            tried.append(own)
            try:
                found = _checker.check(problem, sign, own, [outer])
            except Rejected:
                continue
            assert found.attained.end.value - found.attained.end.error <= sum(greatest)
            assert sum(found.bound) >= least.value - least.error
        return right

    monkeypatch.setattr(_solvers, "check", check)
    CREDIT_CASES[name][0]()
    assert len(tried) >= 2
