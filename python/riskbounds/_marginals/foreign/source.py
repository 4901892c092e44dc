"""One view of SciPy's two kinds of continuous distribution, and of which formulas each has.

SciPy fills in what a class leaves out, by searches and integrals that are slow, may warn, and are
wrong at an atom. So only the functions that the class itself defines are called.
"""

import math
from typing import Any

import numpy as np
import scipy

from riskbounds._marginals.foreign.densities import IntegratedDensity
from riskbounds._marginals.foreign.pickling import Parcel
from riskbounds._marginals.foreign.tabulated import hair
from riskbounds._marginals.levels import Points
from riskbounds._support.allowances import ROUNDING
from riskbounds._support.types import Bools, Floats

_NEW_NAMES = {"ppf": "icdf", "isf": "iccdf", "cdf": "cdf", "sf": "ccdf"}


def defines(family: Any, name: str) -> bool:
    """Whether a classic family has a function of its own, and not SciPy's generic one."""
    methods = (getattr(family, each, None) for each in (name, f"_{name}"))
    owners = (getattr(method, "__qualname__", "").split(".")[0] for method in methods if method)
    return any(owner not in ("rv_generic", "rv_continuous", "rv_discrete") for owner in owners)


class Source:
    """`standard` says that SciPy wrote the formulas, so that the law has no atoms."""

    def __init__(
        self, distribution: Any, label: str, standard: bool, parameters: tuple[float, ...] = ()
    ) -> None:
        """`parameters` are the shapes, loc and scale of a classic distribution."""
        self._parcel, self.label, self.standard = Parcel(distribution, label), label, standard
        low, high = distribution.support()
        self.support = float(low), float(high)
        *self._shapes, self.loc, self.scale = parameters or (0.0, 1.0)
        self._classic = hasattr(distribution, "ppf")
        if self._classic:
            family = getattr(distribution, "dist", distribution)
            self._formulas = {name for name in (*_NEW_NAMES, "pdf") if defines(family, name)}
            self._knows_mean = any(defines(family, name) for name in ("_stats", "_munp"))
            self.integrated = not self._formulas & {"cdf", "sf"}
            self.slow = "ppf" not in self._formulas and (standard or self.integrated)
            if standard and _inverse_warns(family.name, self._shapes):
                self._formulas -= {"ppf", "isf"}
            if self.integrated:
                self._density = IntegratedDensity((low - self.loc) / self.scale)
        else:
            self._formulas, self._knows_mean = {"cdf", "sf"}, True
            layers = _layers(distribution)
            kinds = {type(layer).__name__ for layer in layers}
            innermost = getattr(layers[-1], "_overrides", lambda _: False)
            searches = not (innermost("_icdf_formula") or innermost("_iccdf_formula"))
            if not (searches or "FoldedDistribution" in kinds):
                self._formulas |= {"ppf", "isf"}
            self.standard = standard and not kinds & {"Mixture", "CustomDistribution"}
            self.integrated = "Mixture" not in kinds and searches and not innermost("_cdf_formula")
            self.slow = self.integrated
        self._normals = _normal_components(distribution)
        self.has_ppf, self.has_sf = "ppf" in self._formulas, "sf" in self._formulas

    def has_both(self, one: str, other: str) -> bool:
        """Whether a classic class has both formulas, which may then be by different authors."""
        return self._classic and {one, other} <= self._formulas

    def _call(self, name: str, arguments: Floats) -> Floats:
        if self.standard and self._classic and (values := self._plain(name, arguments)) is not None:
            return values
        function = getattr(self._parcel.open(), name if self._classic else _NEW_NAMES[name])
        try:
            return np.asarray(function(arguments), np.float64)
        except ValueError:
            if self.standard or arguments.size < 2:
                raise
        # A formula with a plain `if` takes one number at a time.
        return np.array([function(argument) for argument in arguments.tolist()], np.float64)

    def _plain(self, name: str, arguments: Floats) -> Floats | None:
        """Inside the support, the public function only adds checks that take most of its time."""
        frozen, inverse = self._parcel.open(), name in ("ppf", "isf")
        if getattr(type(frozen.dist), name) is not getattr(scipy.stats.rv_continuous, name):
            return None
        at = arguments if inverse else (arguments - self.loc) / self.scale
        low, high = (0.0, 1.0) if inverse else (frozen.a, frozen.b)
        if not (at.ndim == 1 and at.size and low < at.min() and at.max() < high):
            return None
        shapes = (np.full(at.shape, shape) for shape in self._shapes)
        values = np.asarray(getattr(frozen.dist, f"_{name}")(at, *shapes), np.float64)
        return values * self.scale + self.loc if inverse else values

    def quantile(self, points: Points) -> Floats:
        """By the formulas, from the nearer end."""
        values, top, shift = np.empty(points.below.shape), points.above < 0.5, hair(points)
        if not top.all():
            values[~top] = self._call("ppf", (points.below - shift)[~top])
        if top.any():
            above = (points.above + shift)[top]
            own = "isf" in self._formulas
            values[top] = self._call("isf", above) if own else self._call("ppf", 1 - above)
        return values

    def ppf(self, points: Points) -> Floats:
        """By that formula alone, at either end."""
        return self._call("ppf", points.below)

    def mass(self, losses: Floats, top: Bools) -> Floats:
        """P(X > loss) where `top`, and P(X <= loss) elsewhere."""
        if self._normals is not None:
            return _mass_of_normals(self._normals, losses, top)
        masses = np.empty(len(losses))
        if not top.all():
            masses[~top] = self._cdf(losses[~top])
        if top.any():
            at = losses[top]
            masses[top] = self._call("sf", at) if self.has_sf else 1 - self._cdf(at)
        return masses

    def logit(self, losses: Floats, top: Bools) -> Floats:
        mass = np.clip(self.mass(losses, top), 0.0, 1.0)
        return np.asarray(np.where(top, -1, 1) * (np.log(mass) - np.log1p(-mass)))

    def _cdf(self, losses: Floats) -> Floats:
        if "cdf" in self._formulas:
            return self._call("cdf", losses)
        if self.has_sf:  # rather than a density, which leaves out the atoms
            return 1 - self._call("sf", losses)
        return np.array([self._integral_of_density(loss) for loss in losses.tolist()])

    def _integral_of_density(self, loss: float) -> float:
        low, high = self.support
        if not low < loss < high:
            return math.nan if math.isnan(loss) else float(loss >= high)
        distribution = self._parcel.open()
        family, shapes = getattr(distribution, "dist", distribution), self._shapes
        # The public pdf spends a hundred times as long on checking its arguments.
        density = lambda x: np.ravel(family._pdf(np.float64(x), *shapes))[0]  # noqa: E731
        return self._density.up_to(density, (loss - self.loc) / self.scale)

    def lacks_mean(self) -> bool:
        """Whether the distribution itself says that its mean is not finite."""
        return self._knows_mean and not np.isfinite(self._parcel.open().mean())


def _inverse_warns(name: str, shapes: list[float]) -> bool:
    """Whether SciPy's quantile function gives up far out, with a warning that cannot be stopped."""
    return name in ("invgauss", "wald") or (name == "beta" and min(shapes) < 1)


def _layers(distribution: Any) -> list[Any]:
    """One of SciPy's newer distributions, and those that it is a transform of."""
    inner = getattr(distribution, "_dist", None)
    return [distribution, *([] if inner is None else _layers(inner))]


def _normal_components(distribution: Any) -> Floats | None:
    """The weight, mean and deviation of each part of a normal mixture, which is the commonest.

    Their sum is many times quicker than SciPy's own, and is used if it agrees with that.
    """
    if type(distribution).__name__ != "Mixture":
        return None
    parts = getattr(distribution, "components", [None])
    if not all(type(part).__name__ in ("Normal", "StandardNormal") for part in parts):
        return None
    normals = np.column_stack([distribution.weights, [(part.mu, part.sigma) for part in parts]])
    losses = (normals[:, 1] + np.outer([-1, 2], normals[:, 2])).ravel()
    own = _mass_of_normals(normals, losses, np.zeros(len(losses), bool))
    return normals if np.allclose(own, distribution.cdf(losses), ROUNDING, 0) else None


def _mass_of_normals(normals: Floats, losses: Floats, top: Bools) -> Floats:
    sign, masses = np.where(top, -1.0, 1.0), np.zeros(len(losses))
    for weight, mean, deviation in normals.tolist():
        masses += weight * scipy.special.ndtr(sign * (losses - mean) / deviation)
    return masses
