"""Every kind of record gives its end from a saved file, to a reader who runs none of our code."""

import ast
import copy
import sys
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from verify import recheck
from verify.saved.cases import CASES, FOLDER, LARGE, ends_of, path_of
from verify.saved.credit_cases import CREDIT_CASES, credit_path_of
from verify.saved.make import pinned

import riskbounds as rb
from riskbounds._verify.record import KINDS

# Other tests define kinds of their own.
OURS = {name for name, kind in KINDS.items() if kind.__module__.startswith("riskbounds.")}


@cache
def rechecked(name):
    return recheck.check(path_of(name), CASES[name].risks)


def kinds_in(path):
    return {record["kind"] for record in recheck.read(path)["records"]}


def test_the_recheck_handles_every_kind():
    assert recheck.kinds() == OURS


def test_the_stored_files_have_every_kind():
    paths = [*map(path_of, CASES), *map(credit_path_of, CREDIT_CASES)]
    assert set().union(*map(kinds_in, paths)) == OURS


def test_the_stored_files_are_those_of_the_cases_and_are_small():
    sizes = {path: path.stat().st_size for path in FOLDER.glob("*.proof")}
    assert sizes.keys() == set(map(path_of, CASES))
    assert pinned().keys() == CASES.keys()
    assert max(sizes.values()) < 40_000
    assert sum(sizes.values()) < 500_000


def test_the_recheck_imports_only_numpy_scipy_and_the_standard_library():
    imported = set()
    for path in Path(recheck.__file__).parent.glob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                imported |= {each.name.partition(".")[0] for each in node.names}
            elif isinstance(node, ast.ImportFrom) and node.level != 1:
                imported.add(str(node.module).partition(".")[0])
    assert imported - sys.stdlib_module_names == {"numpy", "scipy"}


@pytest.mark.parametrize("name", CASES)
def test_a_stored_file_gives_its_pinned_ends(name):
    result = rb.verify(path_of(name), CASES[name].marginals)
    assert result.measure == CASES[name].measure
    assert ends_of(result) == pytest.approx(pinned()[name], rel=1e-9, abs=1e-12)


@pytest.mark.parametrize("name", CASES)
def test_every_record_of_a_stored_file_is_rechecked(name):
    assert rechecked(name) == kinds_in(path_of(name))


@pytest.mark.parametrize("name", CASES | LARGE)
def test_a_fresh_file_is_rechecked(name, tmp_path):
    case, path = (CASES | LARGE)[name], tmp_path / "fresh.proof"
    (result := case.solve()).save(path)
    assert recheck.check(path, case.risks) == kinds_in(path)
    claims = [b[key] for b in recheck.read(path)["bounds"] for key in ("lower", "value", "upper")]
    assert claims == ends_of(result)


@pytest.mark.parametrize("name", CASES)
def test_the_recheck_refuses_an_end_that_is_too_good(name):
    saved, tried = recheck.read(path_of(name)), 0
    for bound in saved["bounds"]:
        for end, inwards in (("lower", 1), ("upper", -1)):
            claim = bound[end]
            moved = claim + inwards * 0.06 * max(abs(claim), 0.1) if np.isfinite(claim) else 1.0
            lower, upper = (moved, max(moved, bound["upper"])), (min(moved, bound["lower"]), moved)
            lower, upper = lower if end == "lower" else upper
            forged = bound | {"lower": lower, "value": lower, "upper": upper}
            with pytest.raises(AssertionError, match=r"(inner|outer) .*, but"):
                recheck.check_bounds(saved | {"bounds": [forged]}, CASES[name].risks)
            tried += 1
    assert tried


def twice(rows):
    return np.where(rows == 0, 1, rows)


@pytest.mark.parametrize(
    ("name", "kind", "field", "change"),
    [
        ("var of normal risks", "layer", "rows", twice),
        ("var of normal risks", "equal cells", "width", lambda x: 1.01 * x),
        ("layers", "rearranged", "layers", lambda x: [*x, x[-1]]),
        ("variance of atoms", "plan", "probabilities", lambda x: 1.01 * x),
        ("bands", "bands", "parts", lambda x: [x[0], *x]),
        ("blend", "blend", "weights", lambda x: 1.1 * x),
        ("blend", "blend", "weights", lambda x: x[::-1]),
        ("capped var of loans", "exchangeable", "mass", lambda _: 0.5),
        ("blend", "variance cap", "matrix", lambda _: np.eye(3) / 4),
        ("var of falling densities", "tangent", "width", lambda x: x + 0.1),
        ("var of falling densities", "tangent", "kind", lambda _: "corner"),
        ("probability of densities", "quantile short", "rest", lambda x: 0.9 * x),
        ("var of trusted rows", "state quantiles", "masses", lambda x: np.minimum(x + 0.2, 1)),
        ("var of trusted rows", "table", "below", lambda _: 0.5),
        ("shortfall of a factor", "table", "codes", lambda x: np.roll(x, 1)),
        ("shortfall of groups", "partition", "members", np.sort),
        ("var of pairs", "pairs", "df", lambda _: None),
        ("var of pairs", "pairs", "times", lambda _: 1.5),
        ("var of pairs", "squares", "steps", np.negative),
        ("var of pairs", "latent classes", "chances", lambda x: 1.01 * x),
        ("var of pairs", "latent classes", "ranks", np.sort),
        ("shortfall of independent sums", "combination", "table", lambda _: None),
        ("worst independent shortfall", "product", "kind", lambda _: "comonotonic atoms"),
    ],
)
def test_the_recheck_refuses_a_broken_hypothesis(name, kind, field, change):
    saved = copy.deepcopy(recheck.read(path_of(name)))
    for record in saved["records"]:
        if record["kind"] == kind:
            record[field] = change(record[field])
    with pytest.raises(AssertionError):
        recheck.check_bounds(saved, CASES[name].risks)
