"""A cap on the variance of the sum."""

from dataclasses import dataclass

import numpy as np

from .convex import least_sum
from .couplings import rows_of
from .laws import deviation
from .objectives import Exceedance, Quantile
from .problem import Knowledge, handles


@dataclass(frozen=True)
class Cap(Knowledge):
    variance: float
    mean: float
    vacuous: bool

    def allows(self, variance):
        return variance <= self.variance * (1 + 1e-9)

    def on_rows(self, columns, masses):
        return masses @ (np.sum(columns, axis=0) - self.mean) ** 2

    def in_state(self, record, problem, centre):
        """At least the mean squared distance of the sum from the centre."""
        risks, in_classes = problem.risks, 0
        if record["kind"] == "latent classes":
            rows, classes = problem.run("part", record)
            means = classes.means(risks)
            variances = (classes.means(risks, 2) - means**2).sum(axis=1)
            in_classes = classes.mass * np.sum((means.sum(axis=1) - centre) ** 2 + variances)
        else:
            rows = rows_of(record, problem, all_levels=True)
        means = rows.total(risks, lambda risk, start, end: risk.mean(start, end))
        # On a row, the sum's deviation is at most the total of the cells'.
        return in_classes + rows.mass @ ((means - centre) ** 2 + rows.total(risks, deviation) ** 2)

    def check(self, record, problem):
        if record["kind"] == "least sum":
            variance = sum(map(deviation, least_sum(problem).risks)) ** 2
        elif record["kind"] == "independently":
            variance = sum(deviation(risk) ** 2 for risk in problem.risks)
        else:
            variance = self.in_state(record, problem, problem.mean)
        assert self.allows(variance), "the coupling breaks the cap"


@handles("given", "variance cap")
def variance_cap(record, problem, columns, weights):
    variance, rho, matrix = record["variance"], record["correlation"], record["matrix"]
    assert sum(each is not None for each in (variance, rho, matrix)) == 1
    deviations = np.array(list(map(deviation, problem.risks)))
    if rho is not None:
        matrix = rho + (1 - rho) * np.eye(len(deviations))
    if matrix is not None:
        variance = deviations @ matrix @ deviations
    return Cap(variance, problem.mean, vacuous=deviations.sum() ** 2 <= variance)


@handles("outer", "cantelli")
def cantelli(record, problem):
    objective, variance = problem.objective, problem.known(Cap).variance
    if isinstance(objective, Exceedance):
        distance = max(objective.threshold - problem.mean, 0)
        return variance / (variance + distance**2) - objective.offset
    if isinstance(objective, Quantile):
        return problem.whole(problem.mean + np.sqrt(variance * (1 / objective.mass - 1)), -1)
    assert objective.sign > 0
    return problem.mean + np.sqrt(variance * (1 / (1 - objective.measure.level) - 1))


@handles("outer", "cross moments")
def cross_moments(record, problem):
    objective, threshold = problem.objective, record["threshold"]
    a, b, k = record["inside"], record["outside"], record["multiplier"]
    quantile, side = isinstance(objective, Quantile), 1 if record["upwards"] else -1
    assert problem.atomic
    assert quantile or objective.sign > 0
    m = objective.mass if quantile else 1 - objective.measure.level
    risks = problem.risks if side > 0 else problem.negated().risks
    t = side * threshold - sum(risk.least for risk in risks)
    assert min(a, b, k, t) >= 0
    needs, mean, squares = m * k * side * t - m * a**2 - (1 - m) * b**2, 0, 0
    for risk in risks:
        y, masses = risk.values - risk.least, risk.masses
        on, off = (c**2 - np.maximum(c - y, 0) ** 2 for c in (a, b))
        gains = off - on + k * side * (np.minimum(y, t) if quantile and side > 0 else y)
        held = y <= t if quantile and side < 0 else y >= 0
        terms = [m * p + masses[held] @ np.maximum(gains[held] - p, 0) for p in gains[held]]
        needs += masses @ off - min(terms)
        mean, squares = mean + masses @ y, squares + masses @ y**2
    assert needs > problem.known(Cap).variance + mean**2 - squares, "the cap leaves room"
    whole = quantile and all(risk.whole for risk in risks)
    return np.ceil(threshold) - 1 if whole else threshold
