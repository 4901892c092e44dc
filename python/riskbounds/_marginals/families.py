"""Closed forms for the common families of SciPy.

The mean of a quantile function q over a span is a difference of its antiderivative, divided by the
width. Each value of the antiderivative is allowed a relative error of ROUNDING, so the error of
the mean is ROUNDING times their sizes over the width.

Over a narrow span that difference cancels, and a quadrature rule is used instead. Let c be the
span's clearance: its distance from the nearest level at which q is singular, shortened for steep
laws so that the (n + 1)-th derivative of q is at most (n + 4)! / 24 times q' / c^n. A rule of order
n then errs by a constant times rise * (width / c)^(n - 1).
"""

import math
from abc import abstractmethod
from collections.abc import Callable, Hashable, Sequence
from typing import Any, Self

import numpy as np

from riskbounds._marginals.corners import MANY_CELLS, corners
from riskbounds._marginals.estimates import Estimate, least_cancelling
from riskbounds._marginals.law import Law, Shape, Tail
from riskbounds._marginals.levels import Points, Span
from riskbounds._marginals.special import (
    LARGE_SHAPE,
    PURE_POWER,
    gamma_height,
    gamma_quantile,
    log_beta_half,
    student_quantile,
)
from riskbounds._marginals.splines import interpolated
from riskbounds._support.allowances import ROUNDING
from riskbounds._support.deferred import scipy
from riskbounds._support.types import Bools, Floats

# A span is narrow if its width is at most this share of its clearance.
_NARROW = 0.005
# Where q grows like mass^-k, its derivatives grow like (k + 1) (k + 2) ... Up to this k they obey
# the bound above; beyond it, the clearance is shortened in proportion.
_STEEP = 4.0
# The three-point Gauss rule has its outer nodes this share of the width from the middle.
_GAUSS_OFFSET = math.sqrt(0.15)
# Simpson's rule errs by width^4 / 2880 times the fourth derivative, and 7! / 24 / 2880 < 0.1.
_SIMPSON_ERROR = 0.1
# The error of a symmetric law's quantile where it passes 0, from the last bits of its level.
_NEAR_ZERO = 4e-15


class Family(Law):
    """loc + scale * a standard law with one parameter. When stacked, the three are columns."""

    symmetric = False
    closed_form = True

    def __init__(self, parameter: Any = 0.0, loc: Any = 0.0, scale: Any = 1.0) -> None:
        self.parameter, self.loc, self.scale = parameter, loc, scale
        self.identity = (type(self), parameter, loc, scale)

    @property
    def stack_key(self) -> Hashable:
        return type(self)

    @classmethod
    def stack(cls, members: Sequence["Family"]) -> Self:
        """Laws of one family as a single law, with a row of results for each."""
        table = np.array([(law.parameter, law.loc, law.scale) for law in members])
        return cls(*table.T[:, :, None])

    @abstractmethod
    def _standard(self, points: Points) -> Floats: ...

    @abstractmethod
    def _integral(self, span: Span) -> Estimate:
        """The integral of the standard quantile function."""

    @abstractmethod
    def _mode(self) -> float:
        """The level at which the density is greatest."""

    def _steepness(self) -> Any:
        """The greatest power of the mass beyond it by which the quantile changes."""
        return 1.0

    def _distance(self, span: Span) -> Floats:
        """From the nearest level at which the quantile function is singular."""
        return np.minimum(span.below, span.above)

    def _narrowness(self, span: Span) -> Floats:
        """The width over the clearance."""
        steep = np.maximum(self._steepness() / _STEEP, 1.0)
        return np.asarray(span.width / self._distance(span) * steep)

    @property
    def support(self) -> tuple[float, float]:
        return (-math.inf if self.symmetric else self.loc), math.inf

    @property
    def shape(self) -> Shape:
        mode = self._mode()
        return Shape(mode, mode, complete=True)

    def quantile(self, points: Points) -> Floats:
        values = np.asarray(self._standard(points) * self.scale)
        if np.ndim(self.loc) or self.loc:
            values += self.loc
        return values

    def right_ceiling(self, points: Points) -> Floats:
        return self.quantile(points)

    def mean(self, span: Span) -> Estimate:
        narrow = self._narrowness(span) <= _NARROW
        narrow = np.broadcast_to(
            narrow, np.broadcast_shapes(narrow.shape, np.shape(self.parameter))
        )
        if narrow.all() or not narrow.any():
            return self._scaled(self._by_gauss(span) if narrow.any() else self._by_formula(span))
        mean = Estimate(np.empty(narrow.shape), np.empty(narrow.shape))
        self._fill(mean, span, narrow, Family._by_gauss)
        self._fill(mean, span, ~narrow, Family._by_formula)
        return self._scaled(mean)

    def cells(self, span: Span, rtol: float) -> tuple[Floats, Floats, Floats, Floats]:
        """By Simpson's rule, which needs only each cell's middle besides the shared ends."""
        if span.width.ndim > 1 or span.width.size < MANY_CELLS:
            return super().cells(span, rtol)
        grid, narrowness = corners(span), self._narrowness(span)
        low, high = grid.split(self._standard(grid.points))
        value = (low + high + 4 * self._standard(grid.middles)) / 6
        if np.ndim(self.parameter) > value.ndim:  # stacked normal laws share one standard law
            value = np.tile(value, (len(self.parameter), 1))
        error = np.abs(high - low) * (_SIMPSON_ERROR * narrowness * np.square(narrowness))
        mean = Estimate(value, error + np.full(value.shape, self.symmetric * _NEAR_ZERO))
        if (wide := ~(narrowness <= _NARROW)).any():
            self._fill(mean, span, np.broadcast_to(wide, value.shape), Family._by_formula)
        return *self._scaled(mean), self.loc + self.scale * low, self.loc + self.scale * high

    def _fill(
        self,
        mean: Estimate,
        span: Span,
        chosen: Bools,
        method: Callable[["Family", Span], Estimate],
    ) -> None:
        """Set the chosen entries of the standard law's means."""
        part = Span(*(np.broadcast_to(mass, chosen.shape)[chosen] for mass in span.masses))
        parameter = self.parameter
        if np.ndim(parameter):
            parameter = np.broadcast_to(parameter, chosen.shape)[chosen]
        mean.value[chosen], mean.error[chosen] = method(type(self)(parameter), part)

    def _scaled(self, standard: Estimate) -> Estimate:
        value = self.scale * standard.value
        rounding = ROUNDING * (np.abs(self.loc) + np.abs(value))
        return Estimate(self.loc + value, self.scale * standard.error + rounding)

    def _by_formula(self, span: Span) -> Estimate:
        value, error = self._integral(span)
        return Estimate(value / span.width, error / span.width)

    def _by_gauss(self, span: Span) -> Estimate:
        low, middle, high = (
            self._standard(span.inside(0.5 + k * _GAUSS_OFFSET)) for k in (-1, 0, 1)
        )
        # The rule errs by width^6 / 2016000 times the sixth derivative, which is under 0.01 of
        # rise * narrowness^5. The fourth power is allowed.
        error = np.abs(high - low) * np.square(np.square(self._narrowness(span)))
        return Estimate((5 * (low + high) + 8 * middle) / 18, error + self.symmetric * _NEAR_ZERO)


class Pareto(Family):
    """The generalised Pareto law, which includes the exponential and the uniform."""

    def _standard(self, points: Points) -> Floats:
        index = np.where(self.parameter == 0, 1e-150, self.parameter)
        values = np.asarray(index * points.exponential)
        if values.size and values.min() > 1:  # nothing cancels, and exp takes half the time
            np.exp(values, out=values)
            values -= 1
        else:
            np.expm1(values, out=values)
        values *= 1 / index
        return values

    def _steepness(self) -> Any:
        return np.abs(self.parameter)

    def _distance(self, span: Span) -> Floats:
        return span.above

    def _integral(self, span: Span) -> Estimate:
        """The integral over the top mass t is t (q + 1) / (1 - index).

        Around an index of 1 that is 0 / 0, and the power t^-index is integrated by itself.
        """
        index, near, far = self.parameter, span.above, span.start.above
        excess = 1 - index
        outer = far * (self._standard(span.start) + 1)
        inner = near * (self._standard(span.end) + 1)
        inner = np.where(near > 0, inner, np.where(excess > 0, 0.0, np.inf))
        value, size = (outer - inner) / excess, (outer + inner) / np.abs(excess)
        around_one = np.abs(excess) < 0.25
        if np.any(around_one):
            power = far**excess * _decay_integral(excess, np.log1p(span.width / near))
            value = np.where(around_one, (power - span.width) / index, value)
            size = np.where(around_one, (power + span.width) / index, size)
        return Estimate(value, ROUNDING * size)

    def _mode(self) -> float:
        return 0.0 if self.parameter >= -1 else 1.0

    @property
    def shape(self) -> Shape:
        return Shape(1.0, 0.0, complete=True) if self.parameter == -1 else super().shape

    @property
    def support(self) -> tuple[float, float]:
        bounded = self.parameter < 0
        return self.loc, (self.loc - self.scale / self.parameter if bounded else math.inf)

    @property
    def tails(self) -> tuple[Tail, Tail]:
        if self.parameter > 0:
            return Tail(), Tail.heavy(self.parameter)
        return Tail(), Tail(0.0, self.scale if self.parameter == 0 else 0.0)


class Normal(Family):
    symmetric = True

    def _standard(self, points: Points) -> Floats:
        return points.normal

    def _integral(self, span: Span) -> Estimate:
        """The antiderivative is minus the density at the quantile."""
        start, end = (
            -np.exp(-0.5 * np.square(edge.normal)) / math.sqrt(2 * math.pi)
            for edge in (span.start, span.end)
        )
        return least_cancelling((start, end))

    def _mode(self) -> float:
        return 0.5

    @property
    def tails(self) -> tuple[Tail, Tail]:
        return Tail.light(), Tail.light()


class Lognormal(Family):
    def _standard(self, points: Points) -> Floats:
        return np.asarray(np.exp(self.parameter * points.normal))

    def _steepness(self) -> Any:
        return self.parameter

    def _integral(self, span: Span) -> Estimate:
        """The antiderivative is exp(sigma^2 / 2) Phi(z - sigma), or that less its limit."""
        sigma = self.parameter

        def moment(edge: Points, side: int) -> Any:
            share = scipy.special.log_ndtr(side * (edge.normal - sigma))
            return side * np.exp(0.5 * sigma**2 + share)

        pairs = ((moment(span.start, side), moment(span.end, side)) for side in (1, -1))
        value, error = least_cancelling(*pairs)
        # The exponent is a difference of terms like sigma^2, whose last bits pass ROUNDING from
        # a sigma of about 20.
        return Estimate(value, error * np.maximum(np.square(sigma / 20), 1.0))

    def _mode(self) -> float:
        return 0.5 * math.erfc(self.parameter / math.sqrt(2))

    @property
    def tails(self) -> tuple[Tail, Tail]:
        return Tail(), Tail.heavy()


class Student(Family):
    symmetric = costly = True

    def _standard(self, points: Points) -> Floats:
        return interpolated(student_quantile, self.parameter, points, np.arcsinh, np.sinh)

    def _steepness(self) -> Any:
        return 1 / self.parameter

    def _integral(self, span: Span) -> Estimate:
        """With r = log(1 + x^2 / df) / 2, x f(x) dx is a constant times exp((1 - df) r) dr.

        An error in x moves r by as many times 2 r at most, and the integral by that times the
        height of the integrand. Ten times ROUNDING covers the exponentials of large logarithms.
        """
        df = self.parameter
        ratios = [np.abs(self._standard(edge)) / np.sqrt(df) for edge in (span.start, span.end)]
        start, end = (np.where(x > PURE_POWER, np.log(x), 0.5 * np.log1p(x * x)) for x in ratios)
        inner = np.minimum(start, end)
        height = np.sqrt(df) * np.exp((1 - df) * inner - log_beta_half(df))
        value = np.sign(end - start) * height * _decay_integral(df - 1, np.abs(end - start))
        size = np.abs(value) + height * inner
        whole = np.isinf(inner) & (df > 1)
        return Estimate(np.where(whole, 0.0, value), np.where(whole, 0.0, 10 * ROUNDING * size))

    def _mode(self) -> float:
        return 0.5

    @property
    def tails(self) -> tuple[Tail, Tail]:
        return Tail.heavy(1 / self.parameter), Tail.heavy(1 / self.parameter)


class Gamma(Family):
    costly = True

    def _standard(self, points: Points) -> Floats:
        return interpolated(gamma_quantile, self.parameter, points, np.log, np.exp)

    def _steepness(self) -> Any:
        return 1 / self.parameter

    def _integral(self, span: Span) -> Estimate:
        """The antiderivative is shape * P(shape + 1, x), which is also shape * level - x f(x)."""
        shape = self.parameter
        start, end = self._standard(span.start), self._standard(span.end)
        value, error = _gamma_share(shape + 1, start, end, shape)
        if np.any(large := shape > LARGE_SHAPE):
            first, last = gamma_height(shape, span.start), gamma_height(shape, span.end)
            value = np.where(large, shape * span.width + (first - last), value)
            error = np.where(large, ROUNDING * (shape * span.width + first + last), error)
        return Estimate(value, error)

    def _mode(self) -> float:
        return float(scipy.special.gammainc(self.parameter, max(self.parameter - 1, 0.0)))

    @property
    def tails(self) -> tuple[Tail, Tail]:
        return Tail(), Tail(0.0, self.scale)


class Weibull(Family):
    costly = True

    def _standard(self, points: Points) -> Floats:
        return np.asarray(points.exponential ** (1 / self.parameter))

    def _steepness(self) -> Any:
        return 1 / self.parameter

    def _integral(self, span: Span) -> Estimate:
        """With e = -log(1 - level), the integrand is e^(1 / shape) exp(-e) de."""
        order = 1 + 1 / self.parameter
        start, end = span.start.exponential, span.end.exponential
        return _gamma_share(order, start, end, scipy.special.gamma(order))

    def _mode(self) -> float:
        return -math.expm1(-max(1 - 1 / self.parameter, 0.0))

    @property
    def tails(self) -> tuple[Tail, Tail]:
        if self.parameter == 1:
            return Tail(), Tail(0.0, self.scale)
        return Tail(), (Tail.light() if self.parameter > 1 else Tail.heavy())


def _decay_integral(rate: Any, length: Floats) -> Floats:
    """The integral of exp(-rate * x) from 0 to length."""
    whole = np.where(rate > 0, np.divide(1.0, rate), np.inf)
    return np.where(np.isinf(length), whole, length * scipy.special.exprel(-rate * length))


def _gamma_share(order: Any, start: Floats, end: Floats, total: Any) -> Estimate:
    """total * (P(order, end) - P(order, start)), for the regularised incomplete gamma function.

    A relative error in an end x moves P by that times x P'(x), which grows beside P with the order
    and with the depth in the tail.
    """
    value, error = least_cancelling(
        (scipy.special.gammainc(order, start), scipy.special.gammainc(order, end)),
        (-scipy.special.gammaincc(order, start), -scipy.special.gammaincc(order, end)),
    )
    log_gamma = scipy.special.gammaln(order)
    moved = sum(np.nan_to_num(np.exp(order * np.log(x) - x - log_gamma)) for x in (start, end))
    return Estimate(total * value, total * (error * np.sqrt(order) + ROUNDING * moved))


# SciPy's name, and the law for its shapes, loc and scale. All shapes but genpareto's are positive.
CLOSED_FORMS: dict[str, Callable[..., Family]] = {
    "cauchy": lambda loc, scale: Student(1.0, loc, scale),
    "chi2": lambda df, loc, scale: Gamma(df / 2, loc, 2 * scale),
    "erlang": Gamma,
    "expon": lambda loc, scale: Pareto(0.0, loc, scale),
    "gamma": Gamma,
    "genpareto": Pareto,
    "gibrat": lambda loc, scale: Lognormal(1.0, loc, scale),
    "lognorm": Lognormal,
    "lomax": lambda c, loc, scale: Pareto(1 / c, loc, scale / c),
    "norm": lambda loc, scale: Normal(0.0, loc, scale),
    "pareto": lambda b, loc, scale: Pareto(1 / b, loc + scale, scale / b),
    "rayleigh": lambda loc, scale: Weibull(2.0, loc, math.sqrt(2) * scale),
    "t": Student,
    "uniform": lambda loc, scale: Pareto(-1.0, loc, scale),
    "weibull_min": Weibull,
}
