"""Caps on how often two risks exceed their VaRs together."""

import itertools
from dataclasses import dataclass, replace

import numpy as np
from scipy import integrate, special

from .couplings import LEVELS, rows_of
from .independent import Groups
from .objectives import Quantile
from .problem import Knowledge, handles

# A joint mass this much beyond a cap, relatively, is on it.
ON_A_CAP = 1e-8


def both_exceed(p, q, rho, df=None):
    """The copula's probability of two tails: the second's given the first, integrated."""
    if min(p, q) == 0 or abs(rho) == 1:
        return min(p, q) if rho > 0 else max(p + q - 1, 0)

    def given(u):
        if df is None:
            return special.ndtr((special.ndtri(q) - rho * special.ndtri(u)) / np.sqrt(1 - rho**2))
        x, y = special.stdtrit(df, [u, q])
        scale = np.sqrt((1 - rho**2) * (df + x * x) / (df + 1))
        return special.stdtr(df + 1, (y - rho * x) / scale)

    return integrate.quad(given, 0, p, epsabs=0, epsrel=1e-10, limit=200)[0]


def mass_above(risk, threshold):
    return risk.masses[risk.values > threshold].sum()


@dataclass(frozen=True)
class Paired(Knowledge):
    """`caps` has a row and a column for each risk and level. It is 0 within one risk."""

    thresholds: np.ndarray
    depths: np.ndarray
    caps: np.ndarray
    mirrored: bool = False

    def negated(self):
        return replace(self, mirrored=not self.mirrored)

    @property
    def apart(self):
        d, count = self.depths.shape
        return 1 - np.kron(np.eye(d), np.ones((count, count)))

    @property
    def vacuous(self):
        return self.allows(self.apart * np.minimum.outer(*[self.depths.ravel()] * 2))

    def allows(self, joint):
        return bool((joint <= self.caps * (1 + ON_A_CAP)).all())

    def joint(self, chances, masses):
        """From each event's probability in each class, within which the risks are independent."""
        chances = chances.reshape(self.depths.size, -1)
        return self.apart * ((chances * masses) @ chances.T)

    def on_rows(self, columns, masses):
        return self.joint(np.array(columns)[:, None] > self.thresholds[..., None], masses)

    def in_state(self, record, problem, _):
        risks = problem.negated().risks if self.mirrored else problem.risks
        pairs = zip(risks, self.thresholds, strict=True)
        return self.under(
            record, problem, np.array([[mass_above(x, t) for t in own] for x, own in pairs])
        )

    def under(self, record, problem, depths):
        def inside(cells):
            start, end = (
                (1 - cells.end, 1 - cells.start) if self.mirrored else (cells.start, cells.end)
            )
            return end[:, None] - np.maximum(start[:, None], 1 - depths[..., None])

        if record["kind"] != "latent classes":
            rows = rows_of(record, problem, all_levels=True)
            return self.joint(inside(rows) > LEVELS, rows.mass)
        rows, classes = problem.run("part", record)
        widths = np.maximum(classes.end - classes.start, LEVELS)[:, None]
        shares = np.where(inside(classes) > LEVELS, inside(classes) / widths, 0)
        chances = np.einsum("kic,iuc->iuk", classes.chances, shares)
        return self.joint(inside(rows) > LEVELS, rows.mass) + self.joint(chances, classes.mass)

    def check(self, record, problem):
        # No cap is below independence.
        if record["kind"] != "independently":
            assert self.allows(self.under(record, problem, self.depths)), "a cap is broken"


@handles("given", "pairs")
def pairs(record, problem, columns, weights):
    levels, matrix, risks = record["levels"], record["correlation"], problem.risks
    assert record["times"] >= 1
    assert (np.diff(levels, prepend=0, append=1) > 0).all()
    thresholds = np.array([risk.left(levels) for risk in risks])
    depths = [
        [mass_above(risk, t) for t in own] if risk.atomic else 1 - levels
        for risk, own in zip(risks, thresholds, strict=True)
    ]
    known, p = Paired(thresholds, np.array(depths), None), np.ravel(depths)
    if matrix is None:
        weights = np.ones(len(columns[0])) if weights is None else weights
        reference = known.on_rows(columns, weights / weights.sum())
    else:
        reference = np.ones((len(p), len(p)))
        for a, b in itertools.combinations(range(len(p)), 2):
            if known.apart[a, b] and not np.isnan(
                rho := matrix[a // len(levels), b // len(levels)]
            ):
                reference[a, b] = reference[b, a] = both_exceed(p[a], p[b], rho, record["df"])
    caps = record["times"] * np.maximum(reference, np.outer(p, p))
    return replace(known, caps=known.apart * np.minimum(caps, np.minimum.outer(p, p)))


@handles("inner", "independently")
def independently(record, problem):
    assert record["product"]["kind"] == "product"
    alone = Groups([[j] for j in range(len(problem.risks))])
    return replace(problem, given=alone).inner(record["product"])


def excess(risk, strike, start, end):
    """The integral of max(X - strike, 0) between two levels."""
    if risk.atomic:
        return np.diff(np.clip(risk.edges, start, end)) @ np.maximum(risk.values - strike, 0)
    start = max(start, risk.frozen.cdf(strike))
    return (end - start) * (risk.mean(start, end) - strike) if end > start else 0.0


@handles("outer", "squares")
def squares(record, problem):
    known, objective = problem.known(Paired), problem.objective
    steps, centres, tops = record["steps"], record["centres"], record["depths"]
    quantile = isinstance(objective, Quantile)
    assert not known.mirrored
    assert quantile or (objective.sign > 0 and not tops.any())
    width = (objective.mass if quantile else 1 - objective.measure.level) - tops.sum()
    assert min(steps.min(), tops.min()) >= 0
    assert width > 0
    total = centres @ centres + np.trace(steps.T @ np.minimum(known.caps / width, 1) @ steps)
    by_risk = steps.reshape(*known.depths.shape, -1)
    for risk, own, depths, top, floor in zip(
        problem.risks, by_risk, known.depths, tops, record["floors"], strict=True
    ):
        g = np.vstack([np.zeros(len(centres)), own.cumsum(axis=0)])
        edges = np.minimum(np.r_[0, 1 - depths, 1], 1 - top)
        bands = zip(floor - (g * (g - 2 * centres)).sum(axis=1), edges[:-1], edges[1:], strict=True)
        total += floor + sum(excess(risk, *band) for band in bands) / width
    return problem.whole(total, -1) if quantile else total
