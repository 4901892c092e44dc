"""The questions whose proofs are stored beside this file. `make.py` writes the missing ones.

A stored file stands for those that users hold, so neither it nor its marginals may ever change.
"""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from scipy import stats
from verify import recheck
from verify.saved import by_hand

import riskbounds as rb

FOLDER = Path(__file__).parent


@dataclass(frozen=True)
class Case:
    """`call` is a public function, or one of `by_hand`. `risks` are as the recheck takes them."""

    call: Callable
    measure: object
    risks: object
    given: object = None
    rtol: float = 0.05
    weights: str | None = None  # the name of a column of `risks`

    @property
    def marginals(self):
        return rb.Regimes(self.risks) if isinstance(self.risks, recheck.Regimes) else self.risks

    def solve(self):
        weights = {"weights": self.weights} if self.weights else {}
        return self.call(self.measure, self.marginals, given=self.given, rtol=self.rtol, **weights)


def path_of(name):
    return FOLDER / f"{name.replace(' ', '_')}.proof"


def ends_of(result):
    """The lower end, the value and the upper end of each bound."""
    if isinstance(result, rb.Bound):
        return [result.lower, result.value, result.upper]
    return (
        ends_of(result.best) + ends_of(result.worst) + (ends_of(result.free) if result.free else [])
    )


FEW = {
    "a": [0.31, 0.52, 0.88, 1.13, 1.9, 2.71, 6.02],
    "b": [0.12, 0.47, 0.58, 1.41, 1.73, 3.14, 4.67],
    "c": [0.27, 0.36, 0.69, 0.99, 2.24, 2.5, 3.61],
}
TABLE = {
    "a": [1.2, 0.4, 3.1, 2.2, 0.9, 5.3, 1.7, 0.1, 4.4, 2.8, 7.9, 0.6],
    "b": [0.7, 1.9, 2.4, 0.3, 3.8, 4.1, 1.1, 0.5, 2.9, 6.2, 3.3, 1.4],
    "c": [2.1, 0.2, 1.6, 3.5, 0.8, 2.7, 4.9, 1.3, 5.8, 1.0, 3.9, 0.45],
}
YEARS = [1, 2, 1, 2, 2, 1, 1, 2, 1, 2, 1, 3]
WEIGHTED = TABLE | {"w": [2, 1, 0.5, 3, 0, 1.5, 1, 4, 0.25, 1, 0.75, 5]}
PAIR = {name: FEW[name] for name in "ab"}
WHOLE = {"a": [0, 1, 1, 4, 9], "b": [0, 2, 3, 3, 7], "c": [1, 1, 2, 5, 6]}
FOUR = FEW | {"d": [0.2, 0.9, 1.6, 4.3]}
TAILS = [stats.lomax(4.5), stats.expon(), stats.expon(scale=2)]
ALIKE = [stats.expon()] * 3
UNIFORM = [stats.uniform(0, 1), stats.uniform(0, 2), stats.uniform(1, 4)]
NORMAL = [stats.norm(1, 5), stats.norm(2, 1), stats.norm(0, 2)]
LOANS = [stats.bernoulli(0.1)] * 12
BOOK = [[0] * (9 + k % 5) + [1 + k / 4] for k in range(16)]
SPARSE = {name: [0] * 14 + losses[2:] for name, losses in FEW.items()}
REGIMES = recheck.Regimes([(0.75, WHOLE), (0.0, WHOLE), (0.25, FEW)])
HALVES = rb.Independent([["a", "b"], ["c", "d"]])
TWO_AND_ONE = rb.Independent([[0, 1], [2]])
TWO_AND_A_THIRD = rb.Independent([["a", "b"], ["c"]])
MATRIX = [[1, 0.2, -0.1], [0.2, 1, 0.1], [-0.1, 0.1, 1]]
BLANK = float("nan")
T_PAIRS = rb.Pairs(
    correlation=[[1, 0.1, BLANK], [0.1, 1, 0.3], [BLANK, 0.3, 1]], df=4, levels=[0.8, 0.9]
)
NORMAL_PAIRS = rb.Pairs(1.2, correlation=0.2, levels=[0.5, 0.75])
OWN_PAIRS = rb.Pairs(levels=[0.5, 0.75])
# Enough rows for a table's own pairs.
LONG = {name: losses * 8 for name, losses in TABLE.items()}
WIDE = TABLE | {"d": TABLE["a"][::-1]}
JOINED = rb.Groups([["a", "b"]])

CASES = {
    "var of atoms": Case(rb.bounds, rb.VaR(0.6), FEW, rtol=1e-3),
    "var of whole numbers": Case(rb.bounds, rb.VaR(0.6), WHOLE),
    "var of a pair": Case(rb.bounds, rb.VaR(4 / 7), PAIR),
    "var of falling densities": Case(rb.bounds, rb.VaR(0.9), TAILS),
    "var of uniform risks": Case(rb.bounds, rb.VaR(0.8), UNIFORM),
    "var of normal risks": Case(rb.worst, rb.VaR(0.3), NORMAL),
    "probability of atoms": Case(rb.bounds, rb.TailProbability(5.5), FEW, rtol=1e-3),
    "probability at a sum": Case(rb.bounds, rb.TailProbability(9), WHOLE, rtol=1e-3),
    "probability of densities": Case(rb.bounds, rb.TailProbability(8), TAILS),
    "probability out of reach": Case(rb.bounds, rb.TailProbability(100), FEW),
    "shortfall of atoms": Case(rb.bounds, rb.ES(0.3), FEW, rtol=1e-3),
    "shortfall of densities": Case(rb.bounds, rb.ES(0.9), TAILS),
    "shortfall of copies": Case(rb.best, rb.ES(0.9), ALIKE),
    "shortfall without a mean": Case(rb.best, rb.ES(0.9), [*TAILS, stats.lomax(0.9)]),
    "variance of atoms": Case(rb.bounds, rb.Variance(), FEW, rtol=1e-3),
    "expectile of atoms": Case(rb.bounds, rb.Expectile(0.8), FEW, rtol=1e-3),
    "entropic of atoms": Case(rb.best, rb.Entropic(1), FEW, rtol=1e-3),
    "entropic of normal risks": Case(rb.bounds, rb.Entropic(0.5), NORMAL),
    "entropic of remote atoms": Case(rb.worst, rb.Entropic(3), [stats.binom(2000, 0.01)] * 2),
    "var of trusted rows": Case(rb.bounds, rb.VaR(0.75), TABLE, rb.Trusted(below=0.75)),
    "var of a trusted share": Case(rb.bounds, rb.VaR(0.75), TABLE, rb.Trusted(share=0.6)),
    "var of masked rows": Case(rb.worst, rb.VaR(0.7), TABLE, rb.Trusted([True, False, False] * 4)),
    "var of one group": Case(rb.worst, rb.VaR(0.7), TABLE, rb.Groups([["a", "b", "c"]])),
    "probability of a factor": Case(rb.bounds, rb.TailProbability(8.05), TABLE, rb.Factor(YEARS)),
    "shortfall of a factor": Case(rb.bounds, rb.ES(0.6), TABLE, rb.Factor(YEARS), 1e-3),
    "variance of a factor": Case(rb.best, rb.Variance(), TABLE, rb.Factor(YEARS), 1e-3),
    "shortfall of groups": Case(rb.bounds, rb.ES(0.6), TABLE, rb.Groups([["c", "a"], ["b"]])),
    "var of regimes": Case(rb.bounds, rb.VaR(0.7), REGIMES),
    "independent var": Case(rb.worst, rb.VaR(0.8), FOUR, HALVES),
    "induction": Case(rb.bounds, rb.VaR(0.7), WHOLE | {"d": [0, 1, 5, 8]}, HALVES, 1e-3),
    "capped var of loans": Case(rb.bounds, rb.VaR(0.95), LOANS, rb.VarianceCap(correlation=0.05)),
    "capped var of sparse losses": Case(rb.bounds, rb.VaR(0.9), SPARSE, rb.VarianceCap(3.0)),
    "capped var of different loans": Case(rb.worst, rb.VaR(0.95), BOOK, rb.VarianceCap(150.0)),
    "var of pairs": Case(rb.worst, rb.VaR(0.9), TAILS, T_PAIRS),
    "best var of pairs": Case(rb.best, rb.VaR(0.8), WHOLE, NORMAL_PAIRS),
    "shortfall of independent sums": Case(rb.worst, rb.ES(0.75), WIDE, [JOINED, HALVES]),
    "worst independent shortfall": Case(rb.worst, rb.ES(0.8), FOUR, HALVES),
    "worst independent variance": Case(rb.worst, rb.Variance(), FOUR, HALVES),
    "cells": Case(by_hand.cells, rb.StopLoss(5), UNIFORM),
    "least cells": Case(by_hand.least_cells, rb.StopLoss(3.5), ALIKE),
    "layers": Case(by_hand.layers, rb.ES(0.7), UNIFORM),
    "bands": Case(by_hand.bands, rb.VaR(0.8), UNIFORM),
    "blend": Case(
        by_hand.blend,
        rb.ES(0.7),
        FEW,
        rb.VarianceCap(correlation=[[1, 0.9, 0], [0.9, 1, 0], [0, 0, 1]]),
    ),
    "envelopes": Case(by_hand.envelopes, rb.VaR(0.9), TAILS, TWO_AND_ONE, 0.01),
    "markov": Case(by_hand.tail_mean, rb.TailProbability(12), FOUR, HALVES),
    "opposite": Case(by_hand.opposite, rb.VaR(0.6), FEW),
    "upper var": Case(rb.bounds, rb.VaR(0.6, upper=True), WHOLE),
    "inclusive probability": Case(
        rb.bounds, rb.TailProbability(9, inclusive=True), WHOLE, rtol=1e-3
    ),
    "left shortfall": Case(rb.bounds, rb.LeftES(0.7), FEW, rtol=1e-3),
    "weighted var": Case(rb.bounds, rb.VaR(0.8), WEIGHTED, weights="w"),
    "weighted trusted rows": Case(
        rb.worst, rb.VaR(0.8), WEIGHTED, rb.Trusted(below=0.8), weights="w"
    ),
    "weighted factor": Case(rb.bounds, rb.ES(0.6), WEIGHTED, rb.Factor(YEARS), 1e-3, "w"),
}
# These make files that are too large to store, and are only saved afresh.
LARGE = {
    "upper var of a factor": Case(rb.bounds, rb.VaR(0.75, upper=True), TABLE, rb.Factor(YEARS)),
    "left shortfall of densities": Case(rb.bounds, rb.LeftES(0.7), UNIFORM),
    "left shortfall of a factor": Case(rb.bounds, rb.LeftES(0.4), TABLE, rb.Factor(YEARS), 1e-3),
    "variance of a pair": Case(rb.bounds, rb.Variance(), PAIR),
    "stop loss of copies": Case(rb.bounds, rb.StopLoss(3.5), ALIKE),
    "independent shortfall": Case(rb.bounds, rb.ES(0.8), FOUR, HALVES),
    "independent variance": Case(rb.bounds, rb.Variance(), FOUR, HALVES),
    "independent probability": Case(rb.worst, rb.TailProbability(5), FEW, TWO_AND_A_THIRD),
    "capped shortfall": Case(rb.bounds, rb.ES(0.7), FEW, rb.VarianceCap(correlation=MATRIX)),
    "capped shortfall of sparse losses": Case(rb.worst, rb.ES(0.9), SPARSE, rb.VarianceCap(4.0)),
    "capped probability of sparse losses": Case(
        rb.bounds, rb.TailProbability(3.3), SPARSE, rb.VarianceCap(3.5)
    ),
    "shortfall of own pairs": Case(rb.bounds, rb.ES(0.75), LONG, OWN_PAIRS),
    "probability of own pairs": Case(rb.bounds, rb.TailProbability(12.05), LONG, OWN_PAIRS),
    "shortfall of pairs": Case(rb.worst, rb.ES(0.9), UNIFORM, T_PAIRS),
    "pairs of trusted rows": Case(
        rb.bounds, rb.ES(0.75), TABLE, [rb.Trusted(below=0.6), NORMAL_PAIRS]
    ),
    "weighted pairs of a factor": Case(
        rb.bounds,
        rb.VaR(0.75),
        WEIGHTED,
        [rb.Factor(YEARS), rb.Pairs(correlation=0.7, levels=[0.5, 0.75])],
        weights="w",
    ),
    "capped pairs of a trusted share": Case(
        rb.bounds, rb.ES(0.75), LONG, [rb.Trusted(share=0.5), OWN_PAIRS, rb.VarianceCap(25.0)]
    ),
    "capped var of sums": Case(rb.bounds, rb.VaR(0.75), WIDE, [JOINED, rb.VarianceCap(14.0)]),
    "capped probability": Case(rb.worst, rb.TailProbability(8), FEW, rb.VarianceCap(3.0)),
}
