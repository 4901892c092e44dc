"""The events that a risk exceeds one of its thresholds, and how often two of them meet.

Risk i has L thresholds, and event i * L + u is that it exceeds the u-th. A risk's band is the
number of its thresholds that it exceeds.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from riskbounds._marginals import jumps
from riskbounds._marginals.atomic import Atomic
from riskbounds._marginals.law import level_of
from riskbounds._marginals.levels import Span
from riskbounds._marginals.portfolio import Portfolio
from riskbounds._support.types import Floats
from riskbounds._verify.coupling import RowCoupling, require_all_levels
from riskbounds._verify.latent import LatentClasses
from riskbounds._verify.problem import Inner, Problem, as_kind

Bands = np.typing.NDArray[np.uint8]
_CELLS_AT_ONCE = 2**19


def masses_above(portfolio: Portfolio, losses: Floats) -> Floats:
    """P(X_i > loss), for a row of losses for each risk."""

    def floors(points: Any) -> Floats:
        return portfolio.by_risk(points, lambda laws, at: [laws.bound(at, -1)])[0]

    found = np.empty(losses.shape) if portfolio.atomic else level_of(floors, losses).above.copy()
    for risk, law in enumerate(portfolio.risks):
        if isinstance(law, Atomic):
            found[risk] = law.level_of(losses[risk]).above
    return found


def _bands(exceeds: Any, d: int, levels: int) -> Bands:
    return np.array([sum(exceeds(i, u).view(np.uint8) for u in range(levels)) for i in range(d)])


def bands_of_losses(columns: Sequence[Any], thresholds: Floats) -> Bands:
    columns = [np.ascontiguousarray(each, float) for each in columns]
    return _bands(lambda i, u: columns[i] > thresholds[i, u], *thresholds.shape)


def _visible(depths: Floats) -> Floats:
    """A cell that starts within rounding of a threshold does not pass it."""
    return np.asarray(depths - jumps.slack(np.minimum(depths, 1 - depths)))


def _bands_of_cells(cells: Span, depths: Floats) -> Bands:
    """A cell is in the highest band that it reaches."""
    visible = _visible(depths)
    return _bands(lambda i, u: cells.above[i] < visible[i, u], *depths.shape)


def joint_masses(bands: Bands, masses: Floats | None, levels: int) -> Floats:
    """For each two events, the mass of the rows that are in both; without masses, their number.
    It is 0 for two events of one risk."""
    d, size = len(bands), levels + 1
    cells, rows = np.zeros((d, size, d, size)), np.ascontiguousarray(bands.T)
    for i in range(1, d):
        (exceeding,) = np.nonzero(bands[i])
        for some in np.array_split(exceeding, 1 + len(exceeding) * i // _CELLS_AT_ONCE):
            codes = rows[some, :i] + size * np.arange(i)
            codes += (size * i * bands[i, some].astype(np.int64))[:, None]
            weights = None if masses is None else np.repeat(masses[some], i)
            found = np.bincount(codes.ravel(), weights, size * i * size)
            cells[i, :, :i] += found.reshape(size, i, size)
    beyond = cells[:, :0:-1, :, :0:-1].cumsum(axis=1).cumsum(axis=3)[:, ::-1, :, ::-1]
    lower = beyond.reshape(d * levels, -1)
    return np.asarray(lower + lower.T)


def under(certificate: Inner, problem: Problem, depths: Floats) -> Floats:
    """At least the `joint_masses` under a coupling, for events with these masses."""
    portfolio, (d, levels) = problem.portfolio, depths.shape

    def of_losses(cells: Span) -> Span:
        return cells.mirrored() if problem.objective.negated else cells

    if isinstance(certificate, LatentClasses):
        cells = of_losses(certificate.cells(portfolio))
        rows, class_mass, chances = certificate.parts(portfolio)
        further = cells[:, rows:, None]
        within = np.fmin(np.fmax((_visible(depths)[:, None] - further.above) / further.width, 0), 1)
        shares = np.einsum("kic,icu->kiu", chances, within).reshape(len(chances), -1)
        apart = 1 - np.kron(np.eye(d), np.ones((levels, levels)))
        counts = joint_masses(_bands_of_cells(cells[:, :rows], depths), None, levels)
        in_classes = np.einsum("ka,kb->ab", shares, shares)
        return np.asarray(certificate.row_mass * counts + class_mass * apart * in_classes)
    coupling = as_kind(RowCoupling, certificate)
    masses = coupling.masses(portfolio)
    require_all_levels(coupling.span(portfolio))
    (held,) = np.nonzero(masses > 0)
    chunks = np.array_split(held, 1 + len(held) * d // (8 * _CELLS_AT_ONCE))
    bands = [
        _bands_of_cells(of_losses(coupling.cells(portfolio, each)[0]), depths) for each in chunks
    ]
    return joint_masses(np.hstack(bands), masses[held], levels)
