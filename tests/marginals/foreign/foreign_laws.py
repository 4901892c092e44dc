"""Known laws, in the forms in which users write them."""

import numpy as np
from scipy import stats

LN = stats.lognorm(1)


class Thousands(stats.rv_discrete):
    def _pmf(self, k):
        return np.where(k % 1000 == 0, stats.poisson.pmf(k // 1000, 4), 0.0)

    def _cdf(self, k):
        return stats.poisson.cdf(k // 1000, 4)

    def _ppf(self, u):
        return 1000 * stats.poisson.ppf(u, 4)


class Layer:
    """With probability `claim`, what an exponential loss exceeds `deductible` by, up to `limit`.

    It has a `ppf` and nothing else that SciPy would know.
    """

    def __init__(self, claim, deductible, limit, loc=0.0, scale=1.0):
        self.paid = claim * np.exp(-deductible)  # the probability of a payment
        self.limit, self.loc, self.scale = limit, loc, scale

    def standard_sf(self, x):
        return np.where(x < self.limit, self.paid * np.exp(-x), 0.0)

    def standard_ppf(self, u):
        return np.clip(np.log(self.paid) - np.log1p(-u), 0, self.limit)

    def ppf(self, u):
        return self.loc + self.scale * self.standard_ppf(u)

    def es(self, level):
        var = self.standard_ppf(level)
        excess = self.paid * (np.exp(-var) - np.exp(-self.limit))
        return self.loc + self.scale * (var + excess / (1 - level))


class ByCdf(stats.rv_continuous):
    def __init__(self, layer, **options):
        super().__init__(**{"a": 0} | options)
        self.layer = layer

    def _updated_ctor_param(self):
        return super()._updated_ctor_param() | {"layer": self.layer}

    def _cdf(self, x):
        return 1 - self.layer.standard_sf(x)


class ByBoth(ByCdf):
    def _ppf(self, u):
        return self.layer.standard_ppf(u)


def subclass(base=stats.rv_continuous, a=0, b=np.inf, **formulas):
    """A frozen distribution of a class that has only these formulas."""
    methods = {f"_{name}": _method(formula) for name, formula in formulas.items()}
    return type("Own", (base,), methods)(a=a, b=b, name="own")()


def _method(formula):
    return lambda self, x: formula(x)


def encloses_closely(bound, right, rtol=1e-6):
    slack = 1e-9 * abs(right)
    narrow = bound.upper - bound.lower <= rtol * abs(right)
    return narrow and bound.lower - slack <= right <= bound.upper + slack
