"""Laws on the integers, whose atoms are listed and then checked against the distribution."""

import math
from functools import partial
from typing import Any

import numpy as np

from riskbounds._marginals.discrete import Discrete
from riskbounds._marginals.families import Pareto
from riskbounds._marginals.foreign.function import Function
from riskbounds._marginals.foreign.source import defines
from riskbounds._marginals.law import Law, Tail
from riskbounds._marginals.public import COMPLETE
from riskbounds._marginals.spliced import Spliced
from riskbounds._support.types import Floats

# How far from the median atoms are listed, in turn.
_RADII = (2**12, 2**14, 2**16, 2**20)
# One more list this wide is made if it is likely to be whole: the masses at the ends of the last
# are below _FADING, or the masses are all that is known and it covers the support.
_LAST_RADIUS, _FADING = 2**23, 1e-20
# A list ends where the masses have fallen this far. Smaller ones still are dropped.
_VANISHED, _DROPPED = 1e-290, 1e-300
# A last atom this rare is taken to have others beyond it.
_VANISHING = 1e-200
# How well sums of masses must match 1 and the distribution function. SciPy's masses are
# exponentials of large logarithms, and lose digits as the counts grow.
_MISMATCH, _MISMATCH_PER_COUNT = 1e-11, 1e-14
# The mass that a distribution function may show outside the list, as the rounding of 1 - F.
_UNLISTED = 1e-14
_CHECKS = 64
_INTEGER_BITS = 52
# A power tail is accepted if its exponent drifts less than this, and is then allowed this relative
# error, plus this many times the drift: the masses' next term is of the order of 1 / 2^20.
_STEADY, _POWER_SLACK, _SLACK_PER_DRIFT = 1e-3, 1e-5, 100
# Masses that stop while they are this large have ended, and not been lost to rounding.
_SUDDEN_END = 1e-12
# A tail is lighter than geometric if its rate of decay has grown by this factor.
_STEEPENING = 1.05


def on_integers(standard: Any, loc: float, quantile: Any, label: str) -> Law:
    """The law of `standard` + loc. `quantile` is that of the sum, for when no list will do."""
    family = getattr(standard, "dist", standard)
    has_cdf = not hasattr(family, "ppf") or defines(family, "cdf")
    has_ppf = not hasattr(family, "ppf") or defines(family, "ppf")
    if hasattr(family, "ppf") and not (has_cdf or defines(family, "pmf")):
        if not has_ppf:
            raise TypeError(f"{label} defines none of _pmf, _cdf and _ppf. Give it one.")
        return Function(quantile, label)
    low, high = map(float, standard.support())
    unshifted = standard.ppf if hasattr(standard, "ppf") else standard.icdf
    if has_cdf and not has_ppf and math.isfinite(low):
        quantile, unshifted = partial(_bisected, standard, loc), partial(_bisected, standard, 0.0)
    centre = low if math.isfinite(low) else min(high, 0.0)
    if high - low > _RADII[0] and (has_cdf or has_ppf):
        centre = float(np.floor(unshifted(np.array([0.5]))[0]))
    if not math.isfinite(centre):
        raise ValueError(f"{label} has no finite median. Check its parameters.")

    radii = list(_RADII)
    for radius in radii:
        values = np.arange(max(low, centre - radius), min(high, centre + radius) + 0.5)
        masses = np.asarray(standard.pmf(values), np.float64)
        if not (np.isfinite(masses).all() and masses.min() >= -_UNLISTED):
            raise ValueError(f"The probabilities of {label} are negative or not finite.")
        total, mismatch = float(masses.sum()), _mismatch(values, masses)
        whole_left = values[0] <= low or _dies_out(masses[::-1])
        ended = whole_left and (values[-1] >= high or _dies_out(masses))
        # No atom can lie outside a list of the whole support, so only rounding is in question.
        if all_listed := values[0] <= low and values[-1] >= high:
            mismatch = max(mismatch, COMPLETE)
        if total > 1 + max(mismatch, COMPLETE):
            raise _wrong_total(label, total, values)
        if ended and total >= 1 - mismatch and not (has_cdf and _goes_on(standard, values[-1])):
            if has_cdf:
                _check_against_cdf(standard, values, masses, label)
            law = _listed(values + loc, masses, math.isfinite(high))
            law.remote = _remote_atoms(standard, values[masses > _DROPPED][-1], high, loc)
            if law.remote is None and masses[masses > _DROPPED][-1] < _VANISHING:
                return _listed(values + loc, masses, bounded=False)
            return law
        if all_listed:
            break
        if radius == _RADII[-1]:
            if not (has_cdf or has_ppf) and high - low <= _LAST_RADIUS:
                radii.append(_LAST_RADIUS)
            elif wider := _radius_of_bell(masses, radius):
                radii.append(wider)

    if whole_left and high == math.inf and (spliced := _with_power_tail(values, masses, loc)):
        return spliced
    if not (has_cdf or has_ppf) and (ended or math.isinf(low)):
        raise _wrong_total(label, total, values)
    if has_cdf and defines(family, "pmf") and not (ended and total < _MISMATCH):
        _check_against_cdf(standard, values, masses, label)
    return Function(quantile, label)


def _radius_of_bell(masses: Floats, radius: int) -> int | None:
    """Where masses that fall like a normal density will have vanished, if that is within reach."""
    edge = float(max(masses[0], masses[-1]))
    if not (len(masses) > 2 * radius and _VANISHED < edge < _FADING):
        return None
    return math.ceil(radius * math.sqrt(math.log(_DROPPED) / math.log(edge / masses.max())))


def _bisected(standard: Any, loc: float, levels: Floats) -> Floats:
    """The least integers at which the cdf reaches the levels. SciPy seeks them one at a time."""
    first, last = map(float, standard.support())
    steps = np.minimum(first - 1 + 2.0 ** np.arange(_INTEGER_BITS), last)
    highest, reached = levels[levels < 1].max(initial=0.0), [0.0]
    for loss in steps:  # no further than needed, since a cdf may add up every mass below
        reached.append(max(float(standard.cdf(loss)), reached[-1]))
        if reached[-1] >= min(highest, 1 - _UNLISTED):
            break
    step = np.searchsorted(reached[1:], levels)
    found = (step < len(reached) - 1) & (levels < 1)
    step = np.where(found, step, 0)
    low, high = np.append(first - 1, steps)[step], steps[step]
    while len(wide := np.flatnonzero(high - low > 1)):
        middle = np.floor((low[wide] + high[wide]) / 2)
        passed = standard.cdf(middle) >= levels[wide]
        high[wide[passed]], low[wide[~passed]] = middle[passed], middle[~passed]
    return np.where(found, high, last) + loc


def of_counts(owner: Any) -> Discrete | None:
    """The law of an object whose `pmf` on 0, 1, 2, ... adds up to 1 and agrees with its `cdf`."""
    for radius in _RADII[:-1]:
        values = np.arange(float(radius))
        try:
            masses = np.asarray(owner.pmf(values), np.float64)
            if _dies_out(masses) and abs(masses.sum() - 1) <= _mismatch(values, masses):
                _check_against_cdf(owner, values[1:], masses[1:], "")
                return _listed(values, masses, bounded=False)
        except Exception:  # neither function is promised
            break
    return None


def _listed(values: Floats, masses: Floats, bounded: bool) -> Discrete:
    values, masses = values[masses > _DROPPED], masses[masses > _DROPPED]
    return Discrete(values, masses, None if bounded else _decay(values, masses))


def _remote_atoms(
    standard: Any, last: float, high: float, loc: float
) -> tuple[Floats, Floats] | None:
    """The atoms of a bounded law whose masses are too small for a double, by their logarithms."""
    if not (0 <= high - last <= _RADII[-1] and hasattr(standard, "logpmf")):
        return None
    values = np.arange(last + 1, high + 0.5)
    logs = np.asarray(standard.logpmf(values), np.float64)
    known = np.isfinite(logs)
    # A logarithm that is merely that of the mass is lost where the mass is.
    return (values + loc, logs) if known.all() else None


def _mismatch(values: Floats, masses: Floats) -> float:
    return _MISMATCH + _MISMATCH_PER_COUNT * abs(float(values[masses.argmax()]))


def _dies_out(masses: Floats) -> bool:
    """Whether the masses have vanished for good, and not just between atoms that are far apart."""
    atoms = np.flatnonzero(masses > _DROPPED)
    if len(atoms) == 0 or masses[atoms[-1]] < _VANISHED:
        return True
    return bool(len(masses) - 1 - atoms[-1] > 2 * np.diff(atoms).max(initial=0))


def _goes_on(standard: Any, last: float) -> bool:
    return bool((standard.sf if hasattr(standard, "sf") else standard.ccdf)(last) > _UNLISTED)


def _wrong_total(label: str, total: float, values: Floats) -> ValueError:
    return ValueError(
        f"The probabilities of {label} add up to {total:.12g} on the integers, not to 1, from "
        f"{values[0]:.0f} to {values[-1]:.0f}. Check its formula, or list its atoms with "
        "rb.Empirical(values, probabilities)."
    )


def _check_against_cdf(standard: Any, values: Floats, masses: Floats, label: str) -> None:
    """Compare at atoms that are spread over the levels, and just before each."""
    sums = np.cumsum(masses)
    at = np.searchsorted(sums, np.linspace(0, sums[-1], _CHECKS)[1:-1]).clip(1, len(sums) - 1)
    at = np.union1d(at - 1, at).clip(0)
    own = np.asarray(standard.cdf(np.append(values[0] - 1, values[at])), np.float64)
    misses = np.abs(own[1:] - own[0] - sums[at])
    if not misses.max() <= max(COMPLETE, _mismatch(values, masses)):
        worst = int(np.argmax(misses))
        raise ValueError(
            f"The functions of {label} disagree: its masses add up to {sums[at[worst]]:.9g} at "
            f"{values[at[worst]]:g}, where its distribution function is {own[worst + 1]:.9g}. "
            "Check them, or list its atoms with rb.Empirical(values, probabilities)."
        )


def _decay(values: Floats, masses: Floats) -> Tail:
    """The tail of a law whose masses have fallen to the least double."""
    if len(masses) < 8 or masses[-1] > _SUDDEN_END:
        return Tail.light()
    rates = -np.diff(np.log(masses)) / np.diff(values)
    if not rates[-1] > 0 or rates[-1] > _STEEPENING * rates[len(rates) * 3 // 4]:
        return Tail.light()
    return Tail(0.0, 1 / rates[-1], known=False)


def _with_power_tail(values: Floats, masses: Floats, loc: float) -> Spliced | None:
    """A million atoms out, a law such as Zipf's is a Pareto law to about five digits."""
    at = [len(values) // 4, len(values) // 2, -1]
    if values[at[0]] <= 0:
        return None
    earlier, exponent = -np.diff(np.log(masses[at])) / np.diff(np.log(values[at]))
    drift = abs(exponent - earlier)
    if not (exponent > 1 and drift < _STEADY):
        return None
    # Whether a moment exists can turn on a round exponent, which the estimate only just misses.
    is_round = abs(exponent - round(exponent, 3)) < 5 * drift + _MISMATCH
    index = (round(exponent, 3) if is_round else exponent) - 1
    # The integral of the power from half a step past the last atom stands for the sum of the rest.
    edge = values[-1] + 0.5
    mass = masses[-1] * (values[-1] / edge) ** exponent * edge / index
    slack = _POWER_SLACK + _SLACK_PER_DRIFT * drift
    if abs(masses.sum() + mass - 1) > _MISMATCH + slack * mass:
        return None
    listed = masses > 0
    body = Discrete(np.append(values[listed], edge) + loc, np.append(masses[listed], mass))
    return Spliced(body, float(body.masses[-1]), Pareto(1 / index, edge + loc, edge / index), slack)
