"""Each kind of proof gives its end to a reader who runs none of our code."""

import tempfile
from dataclasses import astuple, replace
from functools import cache

import numpy as np
import pytest
from results import proof_tables
from scipy import stats
from verify import recheck

import riskbounds as rb

LAWS = {"fire": stats.lomax(3.5), "storm": stats.lognorm(0.6), "theft": stats.gamma(2)}
PAIR = {"fire": stats.expon(), "theft": stats.gamma(2)}
ALIKE = dict.fromkeys("abc", stats.expon())
NORMAL = {"a": stats.norm(1, 5), "b": stats.norm(2, 1), "c": stats.norm(0, 2)}
RNG = np.random.default_rng(0)
SAMPLES = {name: RNG.lognormal(size=2000).tolist() for name in "abc"}
TWO_SAMPLES = {name: SAMPLES[name] for name in "ab"}
COUNTS = {name: RNG.poisson(9, 500).tolist() for name in "abc"}
FEW = {name: RNG.lognormal(size=7).round(3).tolist() for name in "abc"}
BINOMIAL = dict.fromkeys("ab", stats.binom(2000, 0.01))

CASES = {
    "worst VaR": ("convolution", rb.worst, rb.VaR(0.99), LAWS),
    "best VaR": ("convolution", rb.best, rb.VaR(0.3), LAWS),
    "worst VaR of samples": ("convolution", rb.worst, rb.VaR(0.9), SAMPLES),
    "best VaR of samples": ("convolution", rb.best, rb.VaR(0.5), SAMPLES),
    "worst VaR, no width": ("convolution", rb.worst, rb.VaR(0.95), TWO_SAMPLES),
    "best VaR, no width": ("convolution", rb.best, rb.VaR(0.99), ALIKE),
    "worst VaR, whole": ("convolution", rb.worst, rb.VaR(0.9), COUNTS),
    "best VaR, whole": ("convolution", rb.best, rb.VaR(0.9), COUNTS),
    "worst probability": ("convolution", rb.worst, rb.TailProbability(15), LAWS),
    "best probability": ("convolution", rb.best, rb.TailProbability(3), LAWS),
    "worst ES": ("shortfall", rb.worst, rb.ES(0.975), LAWS),
    "worst ES of samples": ("shortfall", rb.worst, rb.ES(0.9753), SAMPLES),
    "best ES, alike": ("shortfall", rb.best, rb.ES(0.9), ALIKE),
    "best ES, normal": ("shortfall", rb.best, rb.ES(0.9), NORMAL),
    "worst stop loss": ("comonotonic", rb.worst, rb.StopLoss(5), LAWS),
    "worst variance": ("comonotonic", rb.worst, rb.Variance(), FEW),
    "best variance, alike": ("cell means", rb.best, rb.Variance(), ALIKE),
    "best stop loss, normal": ("cell means", rb.best, rb.StopLoss(4), NORMAL),
    "best variance, two": ("countermonotonic", rb.best, rb.Variance(), PAIR),
    "best ES": ("majorant", rb.best, rb.ES(0.95), LAWS),
    "best stop loss": ("majorant", rb.best, rb.StopLoss(7), SAMPLES),
    "worst VaR, few": ("tail prices", rb.worst, rb.VaR(0.3), FEW),
    "best VaR, few": ("tail prices", rb.best, rb.VaR(0.7), FEW),
    "worst probability, few": ("tail prices", rb.worst, rb.TailProbability(6.5), FEW),
    "best probability, few": ("tail prices", rb.best, rb.TailProbability(4.5), FEW),
    "best ES, few": ("convex prices", rb.best, rb.ES(0.3), FEW),
    "best variance, few": ("convex prices", rb.best, rb.Variance(), FEW),
    "best entropic, few": ("convex prices", rb.best, rb.Entropic(1), FEW),
    "best expectile, few": ("convex prices", rb.best, rb.Expectile(0.8), FEW),
    "worst entropic, normal": ("normal", rb.worst, rb.Entropic(0.5), NORMAL),
    "best entropic, normal": ("normal", rb.best, rb.Entropic(0.5), NORMAL),
    "worst entropic, remote": ("atoms", rb.worst, rb.Entropic(3), BINOMIAL),
    "out of reach": ("evident", rb.worst, rb.TailProbability(1e3), FEW),
    "no mean": ("evident", rb.best, rb.ES(0.9), LAWS | {"flood": stats.lomax(0.9)}),
}


def anchor_of(bound):
    with tempfile.TemporaryDirectory() as folder:
        bound.save(path := f"{folder}/saved.proof")
        return recheck.read(path)["bounds"][0]["proposal"]["outer"]["anchor"]


@cache
def claimed(name):
    _, case, measure, risks = CASES[name]
    bound = case(measure, risks)
    proof, worst = bound.proof, case is rb.worst
    assert proof.end == (bound.upper if worst else bound.lower)
    anchor = anchor_of(bound) if proof.kind == "convex prices" else None
    asked = type(measure).__name__, (*astuple(measure), 0)[0], worst, risks
    return proof_tables.Claim(*asked, proof.kind, proof.statement, proof.table, anchor), proof.end


def check(claim, end):
    assert proof_tables.end_of(claim) == pytest.approx(end, rel=1e-7, abs=1e-10)


@pytest.mark.parametrize("name", CASES)
def test_the_table_gives_the_end(name):
    claim, end = claimed(name)
    assert claim.kind == CASES[name][0]
    assert ("quantile at the level start" in claim.statement) or "no width" not in name
    assert ("whole numbers" in claim.statement) == ("whole" in name)
    check(claim, end)


@pytest.mark.parametrize("name", [name for name in CASES if name != "no mean"])
def test_a_tampered_table_fails(name):
    claim, end = claimed(name)
    # A range may be widened harmlessly, and prices that prove the same end are no forgery.
    columns = [each for each in claim.table if each != "risk" and not each.startswith("price")]
    for column in columns:
        shift = 0.01 if column == "low" or not claim[column].any() else -0.01
        forged = claim[column] + shift * np.maximum(np.abs(np.nan_to_num(claim[column])), 0.01)
        with pytest.raises(AssertionError), np.errstate(all="ignore"):
            check(replace(claim, table=claim.table | {column: forged}), end)
    if prices := [each for each in claim.table if each.startswith("price")]:
        forged = {each: claim[each] * np.linspace(0, 2, len(claim[each])) for each in prices}
        with pytest.raises(AssertionError), np.errstate(all="ignore"):
            check(replace(claim, table=claim.table | forged), end)


def test_true_terms_over_levels_that_take_too_much_probability_fail():
    claim, _ = claimed("worst VaR")
    start, end = claim["start"] - 0.001, claim["end"] - 0.001
    terms = np.array(list(map(proof_tables.integral, LAWS.values(), start, end))) / (end - start)
    forged = replace(claim, table=claim.table | {"start": start, "end": end, "term": terms})
    with pytest.raises(AssertionError):
        check(forged, terms.sum())
    check(replace(forged, parameter=0.987), terms.sum())


def test_every_kind_is_tried():
    assert {kind for kind, *_ in CASES.values()} == set(proof_tables.KINDS)


@pytest.mark.parametrize(("seed", "rows"), [(34, 200), (34, 1000), (1, 200)])
def test_a_term_on_an_interval_of_next_to_no_width_says_how_to_read_it(seed, rows):
    losses = np.sort(np.random.default_rng(seed).lognormal(size=(rows, 3)), axis=0)
    proof = rb.best(rb.VaR(0.99), losses).proof
    start, end = (np.array(proof.table[key]) for key in ("start", "end"))
    assert (end - start).max() < 1e-12
    assert "next value just above the level start (read all its digits" in proof.statement
    above = np.searchsorted(np.arange(1, rows + 1) / rows, start + 1e-15, "right")
    assert proof.end == pytest.approx(losses[above, range(3)].sum())
