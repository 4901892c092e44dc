"""Laws that enclose one group's greatest and least sum in convex order, at a given fineness."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from riskbounds import _core
from riskbounds._dependence.free import partition, sketch
from riskbounds._dependence.free.convex_arranger import ConvexArranger
from riskbounds._dependence.independent.trusted.convex_order import Finite
from riskbounds._evidence import joint_law as joint
from riskbounds._evidence.joint_law import JointLaw, RowLaw
from riskbounds._marginals import spacing
from riskbounds._marginals.levels import EVERY_LEVEL, Points
from riskbounds._marginals.portfolio import Portfolio
from riskbounds._measures.base import ConvexMeasure
from riskbounds._rearrangement.kernel import Stop, start_rows
from riskbounds._search import tuning
from riskbounds._search.bracket import Bracket
from riskbounds._support.allowances import ROUNDING
from riskbounds._support.options import Options
from riskbounds._support.progress import Watch
from riskbounds._support.types import Floats
from riskbounds._verify import comonotonic, least_sum, majorant
from riskbounds._verify.certificate import evident
from riskbounds._verify.layers import FACTOR, Layer
from riskbounds._verify.tolerance import Tolerance
from riskbounds._verify.two_point import Cells, Outcomes
from riskbounds._verify.window import Window

# The masses of a group's majorant run from this logit up, and further down they thin out fast.
_LOWEST_MASS, _REMOTE_MASSES = -20.0, np.array([-64.0, -48.0, -36.0, -28.0, -24.0])
_LAYERS, _SWEEPS = 5, 20


class Enclosure(NamedTuple):
    """`outer` is beyond every sum of the group, and `inner` is short of that of `joint`."""

    outer: Finite
    inner: Finite
    joint: JointLaw


def levels(measure: ConvexMeasure, step: float) -> Points:
    remotest = comonotonic.remotest_logit(measure)
    return spacing.levels(step, remotest, remotest)


def _both_sides(cells: Cells, masses: Floats, rounding: float) -> tuple[Finite, Finite]:
    errors = cells.error + rounding * np.abs(cells.mean)
    below = Finite.beside(Outcomes(cells.mean, masses, errors), -1)
    return below, Finite.beside(cells.dominating(masses, rounding), +1)


def together(
    measure: ConvexMeasure, group: Portfolio, step: float, rtol: float, sign: int = +1
) -> tuple[Finite, Finite]:
    """Laws below and above the signed sum of risks that move together."""
    knots = [levels(measure, step), *partition.jumps_of(group)]
    span = comonotonic.cells_between(measure, group, knots)
    cells = Cells.of_sum(group, span, rtol)
    if sign < 0:
        cells = Cells(-cells.mean, cells.error, -cells.high, -cells.low)
    if not (cells.mean < np.inf).all():
        raise ValueError(comonotonic.OVERFLOW)
    return _both_sides(cells, span.width, group.rounding)


def greatest(measure: ConvexMeasure, group: Portfolio, step: float, options: Options) -> Enclosure:
    below, above = together(measure, group, step, options.integration)
    return Enclosure(above, below, joint.together(group, EVERY_LEVEL, EVERY_LEVEL))


def least(
    measure: ConvexMeasure, group: Portfolio, step: float, rows: int, options: Options
) -> Enclosure:
    if group.d == 1:
        below, above = together(measure, group, step, options.integration)
        return Enclosure(below, above, joint.together(group, EVERY_LEVEL, EVERY_LEVEL))
    if group.d == 2:
        return _opposed(measure, group, step, options)
    if known := least_sum.by_theorem(group):
        below = together(measure, known.portfolio, step, options.integration)[0]
    else:
        below = _majorant(group, step, options)
    return Enclosure(below, *_arranged(measure, group, rows, options))


def _opposed(measure: ConvexMeasure, group: Portfolio, step: float, options: Options) -> Enclosure:
    """Two risks have their least sum when one rises as the other falls."""
    jumps = partition.jumps_of(group)
    # Each risk's own range counts against the upper law, even where they cancel.
    knots = [levels(measure, step / 8), *jumps, *(each.mirrored() for each in jumps)]
    span = comonotonic.cells_between(measure, group, knots)
    first, second = (
        np.array(group.cells(at, options.integration))[:, source]
        for at, source in zip((span, span.mirrored()), group.sources, strict=True)
    )
    cells = Cells(*(first + second))
    cells = replace(
        cells, error=cells.error + group.rounding * np.abs([first[0], second[0]]).sum(0)
    )

    def points(_: object, shares: Floats) -> Points:
        return Points([shares, 1 - shares], [1 - shares, shares])

    def parts() -> Floats:
        weights = measure._extreme_weights(cells.mean, span.width)
        return np.asarray(np.sum(np.array([first[0], second[0]]) * weights, axis=1) / weights.sum())

    law = RowLaw(group, EVERY_LEVEL, lambda: np.ones(1), points, parts)
    return Enclosure(*_both_sides(cells, span.width, 0.0), law)


def _majorant(group: Portfolio, step: float, options: Options) -> Finite:
    """The law of `majorant.bound`, which is below every sum."""
    logits = spacing.levels(step, -_LOWEST_MASS, tuning.MASS_HIGHEST).logit
    masses = Points.from_logit(np.append(_REMOTE_MASSES, logits)).below
    if group.denominator:  # with atoms the corners are at whole cells
        masses = np.append(masses, np.ceil(masses * group.denominator) / group.denominator)
        masses = np.unique(masses[(masses < 1) & (masses * 2 * group.denominator * group.d > 1)])
    tops, bottoms = (
        sketch.sketch(Window(group, sign, 1.0, 0.0), options.rtol, float(masses[0]) / 100)
        for sign in (+1, -1)
    )
    finest = sketch.finest_stride(options.rtol)
    depths = _core.find_events(tops, bottoms, masses.tolist(), finest, options.workers)
    events = majorant.events(group, masses, depths, options.integration)
    return Finite.beside(
        majorant.law(events.joined(majorant.whole(group, options.integration)))[0], -1
    )


def _arranged(
    measure: ConvexMeasure, group: Portfolio, rows: int, options: Options
) -> tuple[Finite, JointLaw]:
    """An even arrangement, with its widest rows cut finer a few times, and a law above its sum."""
    # The group has no tolerance of its own to spend: its sum is only to be even.
    aimless = Bracket(-1, evident(0.0, ""), Tolerance(0.0, lambda *_: 0.0), Watch())
    arranger = ConvexArranger(measure, group, options, aimless)
    span, n = arranger.grid(rows)
    whole_atoms = n >= arranger.atoms_per_grid() - 1
    stop = Stop(rtol=ROUNDING, max_steps=_SWEEPS * group.d)
    first = Layer(span, n, start_rows(group.d, n, None, options.seed + n, options.workers))
    layers = [arranger.arrange(first, stop, arranger.few_values)]
    if whole_atoms and n * group.d <= tuning.POLISHED_CELLS:
        layers = [arranger.arrange(first, replace(stop, blocks=True), False)]
    while not whole_atoms and len(layers) < _LAYERS:
        hot = layers[-1].most_urgent(1 / FACTOR)
        kept, deeper = layers[-1].layer.deepened(hot, options.seed + len(layers), options.workers)
        layers[-1:] = [replace(layers[-1], layer=kept), arranger.arrange(deeper, stop, False)]
    outcomes = Outcomes.joined([each.proven.of(each.layer.kept) for each in layers])
    return Finite.beside(outcomes, +1), arranger.joint(layers)
