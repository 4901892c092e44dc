"""From SciPy's distribution objects to laws."""

import math
import sys
from typing import Any

import numpy as np

from riskbounds._marginals.discrete import Discrete
from riskbounds._marginals.families import CLOSED_FORMS
from riskbounds._marginals.foreign.continuous import Continuous
from riskbounds._marginals.foreign.function import Function
from riskbounds._marginals.foreign.integers import on_integers
from riskbounds._marginals.foreign.source import Source, defines
from riskbounds._marginals.law import Law
from riskbounds._marginals.levels import Points
from riskbounds._marginals.piecewise import LINEAR, Piecewise

# A rarer default is left to the general rules for atoms that a double can hardly hold.
_LEAST_CHANCE = 1e-100


def _stats() -> Any:
    """scipy.stats, which is slow to import. If it is not loaded, no object is one of its own."""
    return sys.modules.get("scipy.stats")


def _is_classic(family: Any) -> bool:
    return bool(_stats()) and isinstance(family, _stats().rv_continuous | _stats().rv_discrete)


def is_distribution(marginal: Any) -> bool:
    """Whether it is one of SciPy's, or has all the functions of one."""
    if _is_classic(marginal) or _is_classic(getattr(marginal, "dist", None)):
        return hasattr(marginal, "support")
    kinds = (("ppf", "isf", "cdf", "sf", "pdf"), ("icdf", "iccdf", "cdf", "ccdf"))
    return callable(getattr(marginal, "support", None)) and any(
        all(hasattr(marginal, name) for name in names) for names in kinds
    )


def from_scipy(distribution: Any, label: str) -> Law:
    family = getattr(distribution, "dist", distribution)
    if _is_classic(family):
        return _from_classic(distribution, family, label)
    kind = type(distribution)
    own = kind.__module__.startswith("scipy.")
    normal = own and kind.__name__ in ("Normal", "StandardNormal") and not np.ndim(distribution.mu)
    if normal and (
        law := _closed_form("norm", (float(distribution.mu), float(distribution.sigma)))
    ):
        return law
    _check_support(distribution, label)
    if any(base.__name__ == "DiscreteDistribution" for base in kind.__mro__):
        return on_integers(distribution, 0.0, distribution.icdf, label)
    return Continuous(Source(distribution, label, own), id(distribution))


def _from_classic(distribution: Any, family: Any, label: str) -> Law:
    name = _builtin_name(family)
    if distribution is family and (name or family.shapes):
        raise TypeError(
            f"{label} is a family of distributions, not one of them. "
            f"Freeze it by giving its parameters: stats.{family.name}({family.shapes or ''})."
        )
    parameters = _parameters(distribution, family)
    numbers = all(isinstance(value, float) for value in parameters)
    if name and numbers and (law := _closed_form(name, parameters)):
        return law
    _check_support(distribution, label)
    *shapes, loc, scale = parameters
    if hasattr(family, "xk"):
        return Discrete.of_sample(np.asarray(family.xk, float) + loc, np.asarray(family.pk, float))
    if isinstance(family, _stats().rv_discrete):
        # The atoms are listed before the shift: (k + loc) - loc need not be k in floating point.
        standard = family(*shapes) if loc else distribution
        return on_integers(standard, loc, distribution.ppf, label)
    if type(family) is _stats().rv_histogram and (
        law := _histogram(distribution, family, loc, scale)
    ):
        return law
    if not any(defines(family, function) for function in ("cdf", "sf", "pdf")):
        if not defines(family, "ppf"):
            raise TypeError(f"{label} defines none of _pdf, _cdf, _sf and _ppf. Give it one.")
        return Function(distribution.ppf, label)
    identity = (name, parameters) if name and numbers else id(distribution)
    return Continuous(Source(distribution, label, name is not None, parameters), identity)


def _builtin_name(family: Any) -> str | None:
    """The name of one of SciPy's own families; a user's subclass may mean something else by it."""
    builtin: Any = getattr(_stats(), str(family.name), None)
    same = type(builtin) is type(family) and (builtin.a, builtin.b) == (family.a, family.b)
    return str(family.name) if same else None


def _parameters(distribution: Any, family: Any) -> tuple[Any, ...]:
    """The shapes, loc and scale; as floats, unless they are arrays."""
    names = [*(family.shapes or "").replace(",", " ").split(), "loc", "scale"]
    given = {"loc": 0.0, "scale": 1.0}
    if distribution is not family:
        given |= dict(zip(names, distribution.args, strict=False)) | distribution.kwds
    values = (given[name] for name in names)
    return tuple(v if not isinstance(v, float | int) and np.ndim(v) else float(v) for v in values)


def _check_support(distribution: Any, label: str) -> None:
    low, high = distribution.support()
    if np.ndim(low) or np.ndim(high):
        raise ValueError(f"{label} has arrays for parameters. Make one distribution for each risk.")
    if not low <= high:
        raise ValueError(f"{label} has invalid parameters. Check them against SciPy's manual.")


def _closed_form(name: str, parameters: tuple[float, ...]) -> Law | None:
    if name == "bernoulli":
        return _bernoulli(*parameters[:2])
    if name not in CLOSED_FORMS:
        return None
    *shapes, _, scale = parameters
    valid = scale > 0 and (name == "genpareto" or all(shape > 0 for shape in shapes))
    if valid and all(map(math.isfinite, parameters)):
        return CLOSED_FORMS[name](*parameters)
    return None


def _bernoulli(chance: float, loc: float) -> Law | None:
    """A book has thousands of these, and SciPy takes long to list each one's masses."""
    if not (_LEAST_CHANCE < chance < 1 and loc < loc + 1):
        return None
    return Discrete.of_two(loc, loc + 1, 1 - chance, chance)


def _histogram(distribution: Any, family: Any, loc: float, scale: float) -> Law | None:
    """Uniform within each bin, if the distribution function confirms that at the bins' middles."""
    if not hasattr(family, "_hbins"):
        return None
    bins = loc + scale * np.asarray(family._hbins, np.float64)
    levels = np.clip(distribution.cdf(bins), 0.0, 1.0)
    middles = distribution.cdf((bins[:-1] + bins[1:]) / 2)
    masses = np.diff(levels)
    if masses.min() < -1e-12 or not np.allclose(middles, levels[:-1] + masses / 2, 0, 1e-9):
        return None
    # The last level is set to 1, so an empty last bin shows the rounding of the sum of the others.
    used = (masses > 0) & (distribution.pdf((bins[:-1] + bins[1:]) / 2) > 0)
    edges = Points.at(np.concatenate([[0.0], levels[1:][used][:-1], [1.0]]))
    return Piecewise(edges, bins[:-1][used], bins[1:][used], np.full(used.sum(), LINEAR))
