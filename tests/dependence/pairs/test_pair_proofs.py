"""The exported proof, its caps, and the pairs that bind."""

import io
import itertools
import re

import numpy as np
import openpyxl
import pytest
from scipy import stats
from verify.recheck.pairs import both_exceed

import riskbounds as rb

TABLE = np.random.default_rng(0).lognormal(0, [0.6, 0.7, 0.8, 0.9, 0.7], (2000, 5))
LAWS = [stats.lognorm(0.5, scale=scale) for scale in (3, 2, 2, 1, 1)]
LEVELS = [0.8, 0.9, 0.95, 0.99]


def exported(result):
    """The heading, and each sheet's columns."""
    result.to_excel(file := io.BytesIO())
    sheets = {sheet.title: list(sheet.values) for sheet in openpyxl.load_workbook(file)}
    blank = [row[0] for row in sheets["Result"]].index(None)
    heading = " ".join(row[0] for row in sheets["Result"][:blank])
    sheets["Result"] = sheets["Result"][blank + 1 :]
    return heading, {
        title: {name: np.array(column) for name, *column in zip(*rows, strict=True)}
        for title, rows in sheets.items()
    }


def columns(sheet, word):
    return np.transpose([each for name, each in sheet.items() if name.startswith(word)])


@pytest.mark.parametrize("measure", [rb.VaR(0.95), rb.ES(0.95), rb.TailProbability(15)], ids=str)
def test_the_proof_is_rechecked_from_its_workbook_and_the_losses(measure):
    bound = rb.worst(measure, TABLE, given=rb.Pairs(1.5, levels=LEVELS))
    heading, sheets = exported(bound.proof)
    level, w = map(float, re.search(r"level ([\d.]+) is .* w = ([\d.]+\d)", heading).groups())
    events, table, centres = sheets["Steps"], sheets["Result"], sheets["Squares"]["centre"]
    steps, caps, (n, d) = columns(events, "step"), columns(sheets["Caps"], "with"), TABLE.shape
    risks = events["risk"].astype(int)
    assert steps.min() >= 0
    assert w == pytest.approx(1 - level - sum(1 - table["end"][:d]))

    for risk, at, threshold in zip(risks, events["level"], events["threshold"], strict=True):
        assert threshold == pytest.approx(np.sort(TABLE[:, risk])[round(at * n) - 1], rel=1e-15)
    # A workbook keeps 15 or 16 digits, so a threshold may come back just below its own loss.
    exceeds = events["threshold"] * (1 + 1e-14) < TABLE[:, risks]
    p = exceeds.mean(axis=0)
    wanted = 1.5 * np.maximum(exceeds.T @ (exceeds / n), np.outer(p, p))
    wanted = np.minimum(wanted, np.minimum.outer(p, p)) * (risks != risks[:, None])
    assert caps == pytest.approx(wanted, rel=1e-7)

    terms = []
    for risk, end, floor in zip(range(d), table["end"][:d], table["floor"][:d], strict=True):
        order = np.argsort(TABLE[:, risk])
        g = (exceeds[order] & (risks == risk)) @ steps
        excess = np.maximum(TABLE[order, risk] + (g * g - 2 * centres * g).sum(axis=1) - floor, 0)
        terms.append(floor + np.diff(np.minimum(np.arange(n + 1) / n, end)) @ excess / w)
    terms += list(centres**2 + np.diag(steps.T @ np.minimum(caps / w, 1) @ steps))
    assert terms == pytest.approx(table["term"], rel=1e-7, abs=1e-9)
    if isinstance(measure, rb.TailProbability):
        assert sum(terms) <= measure.threshold
        assert bound.upper == pytest.approx(1 - level)
    else:
        assert (level, bound.upper) == pytest.approx((measure.level, sum(terms)), rel=1e-7)


@pytest.mark.parametrize("df", [None, 1, 4.5, 200])
def test_a_copulas_caps_at_the_risks_own_probabilities(df):
    """The matrix is indefinite, and has a blank. The last risk's levels lie within atoms."""
    matrix = np.array(
        [[1, 0.9, -0.6, 0.1], [0.9, 1, 0.5, np.nan], [-0.6, 0.5, 1, 0], [0.1, np.nan, 0, 1]]
    )
    assert np.linalg.eigvalsh(matrix[:3, :3])[0] < 0
    levels, count = np.array([0.8, 0.99, 0.999]), stats.poisson(3)
    given = rb.Pairs(1.1, correlation=matrix, df=df, levels=levels)
    bound = rb.worst(rb.ES(0.9), [*LAWS[:3], count], given=given)
    caps = columns(exported(bound.proof)[1]["Caps"], "with")
    p = np.r_[np.tile(1 - levels, 3), count.sf(count.ppf(levels))]
    ratios = []
    for a, b in itertools.combinations(range(12), 2):
        if a // 3 != b // 3:
            rho = matrix[a // 3, b // 3]
            reference = 1 if np.isnan(rho) else both_exceed(p[a], p[b], rho, df)
            wanted = min(1.1 * max(reference, p[a] * p[b]), p[a], p[b])
            ratios += [caps[a, b] / wanted, caps[b, a] / wanted]
    assert min(ratios) >= 1 - 1e-9
    assert max(ratios) <= 1 + 1e-4


def test_the_quadrature_agrees_with_scipy():
    shape, tails = [[1, 0.4], [0.4, 1]], [0.2, 0.05]
    normal = stats.multivariate_normal(cov=shape, seed=0).cdf(stats.norm.ppf(tails))
    t = stats.multivariate_t(shape=shape, df=4).cdf(
        stats.t.ppf(tails, 4), maxpts=50_000, random_state=0
    )
    assert both_exceed(*tails, 0.4) == pytest.approx(normal, rel=1e-4)
    assert both_exceed(*tails, 0.4, 4) == pytest.approx(t, rel=2e-3)


def with_first_pair(rho):
    matrix = 0.2 + 0.8 * np.eye(5)
    matrix[0, 1] = matrix[1, 0] = rho
    return rb.Pairs(correlation=matrix, levels=[0.9])


@pytest.mark.parametrize("measure", [rb.VaR(0.9), rb.ES(0.9)], ids=str)
def test_a_lower_cap_moves_the_end_as_its_figure_says(measure):
    """At one level, a pair has one cap."""
    before, after = (rb.worst(measure, LAWS, given=with_first_pair(rho)) for rho in (0.2, 0.15))
    figures = before.binding_pairs
    assert list(figures.values()) == sorted(figures.values(), reverse=True)
    fall = 1 - both_exceed(0.1, 0.1, 0.15) / both_exceed(0.1, 0.1, 0.2)
    assert before.upper - after.upper == pytest.approx(fall * figures[0, 1], rel=0.25)


def test_a_blank_pair_never_binds():
    measure = rb.ES(0.9)
    blank, one = (rb.worst(measure, LAWS, given=with_first_pair(rho)) for rho in (np.nan, 1))
    assert blank.binding_pairs
    assert (0, 1) not in blank.binding_pairs
    assert blank.upper == pytest.approx(one.upper, rel=1e-6)
    blanks = rb.Pairs(correlation=np.where(np.eye(5), 1, np.nan))
    nothing, free = rb.worst(measure, LAWS, given=blanks), rb.worst(measure, LAWS)
    assert (nothing.lower, nothing.upper) == pytest.approx((free.lower, free.upper))
    assert nothing.binding_pairs == free.binding_pairs == {}


@pytest.mark.parametrize(("rows", "count"), [(500, 1), (999, 1), (1000, 2), (4000, 4)])
def test_a_tables_default_levels_have_100_rows_beyond_them(rows, count):
    table = np.random.default_rng(1).lognormal(size=(rows, 2))
    levels = exported(rb.worst(rb.ES(0.9), table, given=rb.Pairs()))[1]["Pairs"]["level"]
    assert list(levels) == [0.8, 0.9, 0.95, 0.975][:count]


def test_a_copula_has_all_the_default_levels():
    bound = rb.worst(rb.ES(0.9), TABLE[:300, :2], given=rb.Pairs(correlation=0.3))
    levels = exported(bound)[1]["Pairs"]["level"]
    assert list(levels) == [0.8, 0.9, 0.95, 0.975, 0.99, 0.995, 0.998, 0.999]
