"""Couplings that are made of rows: that they have the marginals, and what their sums are."""

from typing import NamedTuple

import numpy as np
from scipy import special

from .laws import JUMP, running_total
from .problem import handles

LEVELS = 1e-11
# Knots that are nearer than this to 0 or 1 have too few digits here, and no mass that matters.
REMOTE = 1e-13
# A row is integrated over these parts of its uniform variable.
PARTS = np.r_[0, special.expit(np.linspace(-9, 9, 25)), 1]
TOGETHER = "shortfall", "normal sum", "remote atoms"
ROWS = (
    *("rearranged", "plan", "bands", "blend", "exchangeable", "arcs", "countermonotonic"),
    *("comonotonic", "comonotonic atoms", *TOGETHER),
)


class Rows(NamedTuple):
    """On row k, risk j runs through the levels from start[j, k] to end[j, k], or `down` them."""

    mass: np.ndarray
    start: np.ndarray
    end: np.ndarray
    down: np.ndarray

    @classmethod
    def of(cls, mass, start, end, down=False):
        held = mass != 0
        return cls(mass[held], *(each[:, held] for each in np.broadcast_arrays(start, end, down)))

    @classmethod
    def joined(cls, parts):
        return cls(*(np.concatenate(each, axis=-1) for each in zip(*parts, strict=True)))

    @property
    def span(self):
        return self.start.min(), self.end.max()

    def total(self, risks, figure):
        return sum(figure(*each) for each in zip(risks, self.start, self.end, strict=True))


def rows_of(record, problem, all_levels=False):
    """The rows, once each risk's level is seen to be uniform on their span."""
    rows = problem.run("rows", record)
    low, high = rows.span
    assert len(rows.start) == len(problem.risks)
    assert rows.mass.min() > 0
    assert -LEVELS <= low < high <= 1 + LEVELS
    assert abs(rows.mass.sum() - (high - low)) <= LEVELS
    assert not all_levels or high - low >= 1 - LEVELS
    for start, end in zip(rows.start, rows.end, strict=True):
        assert (end - start >= rows.mass - LEVELS).all()
        density = rows.mass / np.maximum(end - start, rows.mass)
        order = np.argsort(edges := np.r_[start, end], kind="stable")
        between = np.cumsum(np.r_[density, -density][order])[:-1]
        mass_below = np.r_[0, np.cumsum(between * np.diff(edges[order]))]
        assert np.abs(mass_below - (edges[order] - low)).max() <= LEVELS, "other marginals"
    return rows


def row_floors(rows, risks):
    return rows.total(risks, lambda risk, start, _: risk.right(start))


@handles("floors", *ROWS)
def floors(record, problem):
    rows = rows_of(record, problem)
    values, left_out = row_floors(rows, problem.risks), 1 - (rows.span[1] - rows.span[0])
    if record["kind"] == "rearranged" and left_out > LEVELS:
        return np.array([values.min(), -np.inf]), np.array([1 - left_out, left_out])
    return np.r_[values, -np.inf], np.r_[rows.mass, max(left_out, 0)]


def beside(rows, risks, side):
    """The rows' means, or the laws on their two ends that have those means."""
    mean = rows.total(risks, lambda risk, start, end: risk.mean(start, end))
    if side < 0:
        return mean, rows.mass
    low = row_floors(rows, risks)
    high = rows.total(risks, lambda risk, _, end: risk.left(end))
    bounded = np.isfinite(low) & np.isfinite(high)
    assert rows.mass[~bounded].sum() <= LEVELS
    low, high = (np.where(bounded & (high > low), each, mean) for each in (low, high))
    up = np.clip((mean - low) / np.where(high > low, high - low, 1), 0, 1)
    return np.r_[low, high], np.r_[(1 - up) * rows.mass, up * rows.mass]


@handles("law", *ROWS)
def law(record, problem, side):
    if record["kind"] in ("comonotonic", "countermonotonic"):
        record = with_remote_knots(record, problem)
    rows = rows_of(record, problem, all_levels=True)
    if side < 0 or problem.atomic or record["kind"] != "rearranged":
        return beside(rows, problem.risks, side)
    # The file's end allows for the range of each row. This is the joint law's own measure.
    problem.log.rough, sums = True, 0
    for risk, start, end, down in zip(problem.risks, *rows[1:], strict=True):
        levels = start[:, None] + (end - start)[:, None] * PARTS
        means = risk.mean(levels[:, :-1], levels[:, 1:])
        sums = sums + np.where(down[:, None], means[:, ::-1], means)
    return sums.ravel(), np.outer(rows.mass, np.diff(PARTS)).ravel()


def with_remote_knots(record, problem):
    more = [0.5] if problem.atomic else [2 * REMOTE, 0.5, 1 - 2 * REMOTE]
    below = np.unique(np.r_[knots(record), more])
    return record | {"below": below, "above": 1 - below}


def knots(record):
    below, above = record["below"], record["above"]
    assert min(below.min(), above.min()) >= 0
    assert np.abs(below + above - 1).max() <= JUMP
    assert ((np.diff(below) > 0) | (np.diff(above) < 0)).all()
    return np.unique(np.where(np.minimum(below, above) < REMOTE, below.round(), below))


def together(edges, problem):
    return Rows.of(np.diff(edges), np.tile(edges[:-1], (len(problem.risks), 1)), edges[1:])


@handles("rows", "comonotonic")
def comonotonic(record, problem):
    return together(knots(record), problem)


@handles("rows", "comonotonic atoms")
def comonotonic_atoms(record, problem):
    assert problem.atomic
    return together(np.unique(np.hstack([risk.edges for risk in problem.risks])), problem)


@handles("rows", *TOGETHER)
def one_row(record, problem):
    return together(np.array([0.0, 1.0]), problem)


@handles("rows", "countermonotonic")
def countermonotonic(record, problem):
    edges = np.unique(np.r_[0, knots(record), 1])
    start, end = edges[:-1], edges[1:]
    return Rows.of(end - start, [start, 1 - end], [end, 1 - start], [[False], [True]])


@handles("rows", "plan")
def plan(record, problem):
    masses = record["probabilities"]
    assert abs(masses.sum() + record["rest"] - 1) <= LEVELS
    start, end = np.empty((2, *record["ranks"].shape))
    for risk, ranks in enumerate(record["ranks"]):
        order = np.argsort(ranks, kind="stable")
        levels = np.maximum(1 - running_total(masses[order]), 0)
        start[risk, order], end[risk, order] = levels[1:], levels[:-1]
    return Rows.of(masses, start, end)


@handles("rows", "bands")
def bands(record, problem):
    return Rows.joined([rows_of(part, problem) for part in record["parts"]])


@handles("rows", "blend")
def blend(record, problem):
    parts = [rows_of(part, problem, all_levels=True) for part in record["parts"]]
    pairs = zip(record["weights"], parts, strict=True)
    return Rows.joined([Rows.of(weight * rows.mass, *rows[1:]) for weight, rows in pairs])


@handles("rows", "exchangeable")
def exchangeable(record, problem):
    first, d, count, mass = problem.risks[0], len(problem.risks), record["count"], record["mass"]
    for risk in problem.risks:
        assert np.array_equal(risk.values, first.values)
        assert np.array_equal(risk.masses, first.masses)
    (jump,) = first.jumps
    others = (d * (1 - jump) - mass * count) / (1 - mass)
    fewer = min(max(np.floor(others), 0), d - 1)
    share = np.clip(others - fewer, 0, 1)
    masses = np.array([mass, (1 - mass) * (1 - share), (1 - mass) * share])
    # Each count is a run of neighbours on a circle, from each of the d places in turn.
    places = np.add.outer(np.arange(d), np.arange(d)) % d
    high = np.hstack([places < each for each in (count, fewer, fewer + 1)])
    return Rows.of(np.repeat(masses / d, d), np.where(high, jump, 0), np.where(high, 1, jump))


@handles("rows", "arcs")
def arcs(record, problem):
    tops, mass, order = record["tops"][:, None], record["mass"], record["order"]
    others = (record["tops"] - mass * record["lengths"]) / (1 - mass)
    states = []
    for share, lengths in ((mass, record["lengths"]), (1 - mass, np.clip(others, 0, 1))):
        ends = np.empty(len(order))
        ends[order] = running_total(lengths[order])[1:]
        edges = np.unique(np.r_[0, ends % 1, 1])
        edges = edges[np.r_[True, np.diff(edges) > REMOTE]]
        high = (ends[:, None] - (edges[1:] + edges[:-1]) / 2) % 1 < lengths[:, None]
        cells = np.where(high, 1 - tops, 0), np.where(high, 1, 1 - tops)
        states.append(Rows.of(share * np.diff(edges), *cells))
    return Rows.joined(states)


class Cells(NamedTuple):
    """A grid: the mass of a row, and each risk's cells, ascending."""

    mass: float
    start: np.ndarray
    end: np.ndarray
    copy: np.ndarray


@handles("part", "equal cells")
def equal_cells(record, problem):
    below, width, n = record["below"], record["width"], record["count"]
    assert abs(below + width + record["above"] - 1) <= JUMP
    edges = np.tile(below + width * (np.arange(n + 1) / n), (len(problem.risks), 1))
    return Cells(width / n, edges[:, :-1], edges[:, 1:], np.zeros(edges[:, 1:].shape, bool))


@handles("part", "finer cells")
def finer_cells(record, problem):
    parent, d = problem.run("part", record["parent"]["grid"]), len(problem.risks)
    taken = record["taken"][record["parent"]["rows"]]
    start, end, copy = (each[taken].reshape(d, -1, 1) for each in parent[1:])
    if record["cut"] is not None:
        copy = copy | ~record["cut"][..., None]
    edges = start + (end - start) * np.arange(9) / 8
    cells = np.where(copy, start, edges[..., :-1]), np.where(copy, end, edges[..., 1:])
    return Cells(parent.mass / 8, *(each.reshape(d, -1) for each in (*cells, copy.repeat(8, -1))))


@handles("part", "layer")
def layer(record, problem, kept):
    cells, rows = problem.run("part", record["grid"]), record["rows"]
    assert rows.shape == cells.start.shape
    assert (np.sort(rows) == np.arange(rows.shape[1])).all(), "a row lacks a cell"
    down = np.zeros(rows.shape, bool) if record["downwards"] is None else record["downwards"]
    by_row = (np.take_along_axis(x, np.argsort(rows), 1) for x in (cells.start, cells.end, down))
    return Rows.of(cells.mass * kept, *by_row)


@handles("rows", "rearranged")
def rearranged(record, problem):
    layers = record["layers"]
    kept = {id(each): np.ones(each["rows"].shape[1], bool) for each in layers}
    for later in layers[1:]:
        kept[id(later["grid"]["parent"])] &= ~later["grid"]["taken"]
    return Rows.joined([problem.part("layer", each, kept[id(each)]) for each in layers])
