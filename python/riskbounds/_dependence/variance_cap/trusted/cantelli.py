"""The outer ends under a cap on the variance.

Theorem (Cantelli's inequality). Let S have the mean mu and a standard deviation of at most s. Its
mean on any event of mass m is at most mu + s sqrt((1 - m) / m). Reason: its covariance with the
event is at most the product of their standard deviations.

So that bounds the VaR and the ES at the level 1 - m; and S reaches t > mu with a mass of at most
s^2 / (s^2 + (t - mu)^2). For the best case, apply it to -S.

Error: the mean's own, and ROUNDING of each term. The caller widens mu and s by ON_THE_CAP, so that
the end holds for every law that counts as obeying the cap.
"""

import math
from typing import NamedTuple

from riskbounds._support.allowances import ROUNDING
from riskbounds._verify.certificate import Argument, End
from riskbounds._verify.window import Window

SOURCE = "Cantelli's inequality"


class Moments(NamedTuple):
    """The mean is within `error` of `mean`; the standard deviation is at most `deviation`."""

    mean: float
    error: float
    deviation: float
    extrapolated: bool = False


def _end(value: float, moments: Moments, conclusion: str, **more: float) -> End:
    statement = (
        f"The sum has the given mean, and at most the given standard deviation. So {conclusion}."
    )
    numbers = {"mean": moments.mean, "deviation": moments.deviation, **more}
    argument = Argument("cantelli", statement, SOURCE, {key: [x] for key, x in numbers.items()})
    return End(value + 0.0, value + 0.0, lambda: argument, moments.extrapolated)


def beyond_level(moments: Moments, window: Window, whole: bool) -> End:
    """The end for VaR, or for the worst ES. With `whole`, the measure is a whole number."""
    sign, reach = window.sign, moments.deviation * math.sqrt(window.rest / window.mass)
    signed = sign * moments.mean + reach + moments.error + ROUNDING * (abs(moments.mean) + reach)
    conclusion = (
        "its VaR and its ES are at most mean + deviation * sqrt(level / (1 - level))"
        if sign > 0
        else "its VaR is at least mean - deviation * sqrt((1 - level) / level)"
    )
    if whole:
        signed, conclusion = math.floor(signed), f"{conclusion}, rounded inwards to a whole number"
    return _end(sign * signed, moments, conclusion, level=window.rest if sign > 0 else window.mass)


def probability(moments: Moments, goal: float, sign: int) -> End:
    """The end for a tail probability, where the signed sum must reach `goal`."""
    distance = max(goal - sign * moments.mean - moments.error, 0.0) * (1 - ROUNDING)
    side = moments.deviation if sign > 0 else distance
    value = (side / math.hypot(moments.deviation, distance)) ** 2 if distance else float(sign > 0)
    conclusion = (
        "the probability that it reaches the loss is at most deviation^2 / (deviation^2 + "
        "max(loss - mean, 0)^2)"
        if sign > 0
        else "the probability that it exceeds the loss is at least 1 - deviation^2 / (deviation^2 "
        "+ max(mean - loss, 0)^2)"
    )
    return _end(value, moments, conclusion, loss=sign * goal)
