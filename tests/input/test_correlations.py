"""A correlation matrix is read as people keep it, and asked only for what its use needs."""

import io

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from scipy import stats

import riskbounds as rb

Z = stats.norm.ppf(0.995)
NAMES = ["fire", "motor", "cyber"]
SCALES = np.array([10.0, 8, 1])
RISKS = {name: stats.norm(0, scale) for name, scale in zip(NAMES, SCALES, strict=True)}
MATRIX = np.array([[1, 0.75, 0], [0.75, 1, 0.25], [0, 0.25, 1]])
VARIANCE = 100 + 64 + 1 + 2 * 0.75 * 80 + 2 * 0.25 * 8
FRAME = pd.DataFrame(MATRIX, NAMES, NAMES)
LOWER = np.tri(3, dtype=bool)
SHEET = "line,Cyber,marine,MOTOR ,Fire\nCyber,1,,,\nmarine,,1,,\nMOTOR ,.25,.5,1,\nFire,0,.5,.75,1"
BACKWARDS = {"Cyber": [1, 0.25, 0.0], "Motor": [0.25, 1.0, 0.75], "Fire": [0.0, 0.75, 1.0]}
INDEFINITE = np.array([[1, 1, 0.5], [1, 1, 1], [0.5, 1, 1]])
FORMS = {
    "rows and columns in different orders": FRAME.iloc[[2, 0, 1], [1, 2, 0]],
    "pandas in another case": pd.DataFrame(BACKWARDS),
    "polars in another case": pl.DataFrame(BACKWARDS, strict=False),
    "Arrow in another case": pa.table(BACKWARDS),
    "lazy": pl.DataFrame(BACKWARDS, strict=False).lazy(),
    "polars without names": pl.DataFrame(MATRIX),
    "pandas without names": pd.DataFrame(MATRIX),
    "lower triangle": FRAME.where(LOWER),
    "upper triangle": FRAME.where(LOWER.T).astype("Float64"),
    "triangle without a diagonal": FRAME.where(~LOWER),
    "masked triangle": np.ma.masked_array(MATRIX, ~LOWER),
    "empty strings": [[1, "", ""], [0.75, 1, " "], [0, 0.25, 1]],
    "lengthening rows": [[1], [0.75, 1], [0, 0.25, 1]],
    "shortening rows": [[1, 0.75, 0], [1, 0.25], [1]],
    "sheet": pd.read_csv(io.StringIO(SHEET), index_col=0),
    "sheet with its labels in a column": pd.read_csv(io.StringIO(SHEET)),
    "sheet in polars": pl.read_csv(io.StringIO(SHEET)),
}


def formula(risks, correlation, level=0.995):
    return rb.assume(rb.VaR(level), risks, "variance-covariance", correlation=correlation)


def copula(risks, correlation):
    return rb.assume(rb.Variance(), risks, "gaussian", correlation=correlation, size=2**14)


def cap(risks, correlation):
    return rb.worst(rb.ES(0.5), risks, given=rb.VarianceCap(correlation=correlation), rtol=0.05)


@pytest.mark.parametrize("matrix", FORMS.values(), ids=FORMS)
def test_every_form_gives_the_same_matrix(matrix):
    result = formula(RISKS, matrix)
    assert np.array_equal(result.correlation, MATRIX)
    assert result.value == pytest.approx(Z * VARIANCE**0.5)


def test_a_copula_and_a_cap_read_a_sheet_too():
    assert copula(RISKS, FORMS["sheet"]).value == pytest.approx(VARIANCE, rel=0.01)
    assert f"at most {VARIANCE:g}" in cap(RISKS, FORMS["sheet"]).given


@pytest.mark.parametrize("names", [(12, 10), ("12", "10"), (12.0, np.int64(10))])
@pytest.mark.parametrize("index", [0, None])
def test_numbers_match_their_text(names, index):
    sheet = io.StringIO("zone,10,11,12\n10,1,0,0.5\n11,0,1,0\n12,0.5,0,1\n")
    risks = dict(zip(names, [stats.norm(0, 1), stats.norm(0, 2)], strict=True))
    assert formula(risks, pd.read_csv(sheet, index_col=index)).value == pytest.approx(Z * 7**0.5)


@pytest.mark.parametrize("names", [["a", "A", "b"], [1, "1", 2], [("x", 1), ("x", 2), ("y", 1)]])
def test_names_that_are_nearly_alike_keep_their_own_lines(names):
    labels = pd.Index(names[::-1])
    matrix = pd.DataFrame(MATRIX[::-1, ::-1], labels, labels)
    risks = dict(zip(names, RISKS.values(), strict=True))
    assert np.array_equal(formula(risks, matrix).correlation, MATRIX)


def test_risks_without_names_go_by_position():
    assert np.array_equal(formula(list(RISKS.values()), FRAME).correlation, MATRIX)


@pytest.mark.parametrize(
    ("risks", "matrix", "cause"),
    [
        (RISKS, 100 * MATRIX, "diagonal.*percent"),
        (RISKS, np.where(np.eye(3), 1, 100 * MATRIX), "75 for 'fire' and 'motor'.*percent"),
        (RISKS, FRAME.map("{:.0%}".format), "percent"),
        (RISKS, FRAME.map("{:.0%}".format).to_numpy().tolist(), "percent"),
        (RISKS, 25, "write 0.25"),
        (RISKS, np.nan, "missing"),
        (RISKS, "high", "must hold numbers"),
        (RISKS, [0.1, 0.2, 0.3], "shape"),
        (RISKS, [[1, 0], [0, 1, 0], [1]], "square or a triangle"),
        (RISKS, np.where(MATRIX == 0, np.inf, MATRIX), "between -1 and 1"),
        (RISKS, FRAME.where(FRAME > 0), "blank for 'fire' and 'cyber'"),
        (RISKS, FRAME.drop(index="cyber", columns="cyber"), "no 'cyber'"),
        (RISKS, pl.DataFrame(MATRIX, list("xyz")), "no 'fire'"),
        (RISKS, pd.concat([FRAME, FRAME[:1]]), "2 lines for 'fire'"),
        (RISKS, pd.DataFrame(MATRIX[:1], columns=NAMES), "square"),
        (RISKS, np.eye(4), "3 by 3"),
        (RISKS | {"Fire": stats.norm()}, FRAME, "two risks 'fire' and 'Fire'"),
        ([stats.norm()] * 2, FRAME, "name the risks"),
        ([stats.norm()] * 3, FRAME[::-1], "another order than its columns"),
        ([stats.norm()] * 3, pd.DataFrame(MATRIX).iloc[::-1, ::-1], "ambiguous"),
        (dict.fromkeys([2, 0, 1], stats.norm()), pd.DataFrame(MATRIX), "ambiguous"),
    ],
)
def test_bad_matrices(risks, matrix, cause):
    with pytest.raises((ValueError, TypeError), match=cause):
        formula(risks, matrix)


def test_only_a_copula_needs_a_semidefinite_matrix():
    variance = SCALES @ INDEFINITE @ SCALES
    result = formula(RISKS, INDEFINITE)
    assert result.value == pytest.approx(Z * variance**0.5)
    assert "not positive semi-definite" in result.note
    assert "semi-definite" not in formula(RISKS, MATRIX).note
    assert f"at most {variance:g}" in cap(RISKS, INDEFINITE).given
    with pytest.raises(ValueError, match="semi-definite"):
        copula(RISKS, INDEFINITE)


@pytest.mark.parametrize("measure", [rb.VaR(0.9), rb.Variance()])
def test_a_negative_quadratic_form_is_refused(measure):
    with pytest.raises(ValueError, match="negative variance"):
        rb.assume(measure, [stats.norm()] * 3, "variance-covariance", correlation=-0.6)


def test_a_form_that_rounding_made_negative_is_zero():
    assert formula([stats.norm()] * 7, round(-1 / 6, 4)).value == pytest.approx(0, abs=1e-12)


@pytest.mark.parametrize(
    "saved",
    [
        lambda matrix: matrix.round(6),
        lambda matrix: matrix.round(3),
        lambda matrix: matrix.astype(np.float32),
        lambda matrix: matrix.round(4).astype(np.float32),
        np.vectorize(lambda entry: float(f"{entry:.4g}")),
    ],
)
def test_a_singular_matrix_may_be_rounded(saved):
    matrix = saved(np.corrcoef(np.random.default_rng(0).normal(size=(20, 12))))
    assert np.linalg.eigvalsh(matrix.astype(float))[0] < -1e-8
    risks = [stats.norm()] * 20
    assert formula(risks, matrix).value == pytest.approx(Z * matrix.sum() ** 0.5)
    assert copula(risks, matrix).value == pytest.approx(matrix.sum(), rel=0.01)


def test_many_risks_do_not_excuse_an_indefinite_matrix():
    matrix, risks = np.eye(60), [stats.norm()] * 60
    matrix[:3, :3] = INDEFINITE
    with pytest.raises(ValueError, match="semi-definite"):
        copula(risks, matrix)
    matrix[0, 2] = matrix[2, 0] = 0.51
    with pytest.warns(rb.DataWarning, match="differ by up to"):
        assert "differ by up to" in copula(risks, matrix).note


@pytest.mark.parametrize("scale", [4.6, 4.7])
@pytest.mark.parametrize("level", [0.995, 0.005])
def test_a_contrary_capital_does_not_flip_the_root(scale, level):
    sign = 1 if level > 0.5 else -1
    quake = rb.Empirical([sign * 3000.0, 0], [0.004, 0.996])
    with pytest.warns(rb.DataWarning) as caught:
        result = formula({"quake": quake, "motor": stats.norm(sign * 50, scale)}, 0, level)
    assert "capital of marginal 'quake'" in str(caught[-1].message)
    assert result.value == pytest.approx(sign * (62 + np.hypot(12, scale * Z)))


def test_a_constant_has_no_contrary_capital():
    assert formula([[0.1] * 7, stats.norm()], 0).value == pytest.approx(0.1 + Z)
