"""All that a credit bound takes as given but the cube of values, and the problem that they make."""

from __future__ import annotations

import math
from collections.abc import Hashable
from typing import Any, cast, get_args

import numpy as np

from riskbounds._support.allowances import TOTAL_PROBABILITY
from riskbounds._support.types import Floats
from riskbounds._verify.record import Record, require
from riskbounds.credit._axes import DateAxis
from riskbounds.credit._calendar import Calendar
from riskbounds.credit._market import Exposure, Market
from riskbounds.credit._one_factor import OneFactorModel
from riskbounds.transport._checker import FirstDefaultMean, Mean


def _require_law(name: str, masses: Floats, length: int) -> None:
    require(masses.shape == (length,), f"its {name} do not fit its other terms")
    shares = ((masses >= 0) & (masses <= 1)).all()
    whole = shares and abs(math.fsum(masses) - 1) <= TOTAL_PROBABILITY
    require(whole, f"its {name} are not probabilities that add up to 1")


def _require_shares(name: str, shares: Any) -> None:
    require(np.all((shares >= 0) & (shares <= 1)), f"its {name} is not between 0 and 1")


class CvaTerms(Record, kind="cva terms"):
    """A party's masses are its probabilities of default in each period, and last of none. The
    bank's terms are for bilateral CVA, and a budget of `entropy` for unilateral."""

    times: Floats
    exposure: Hashable
    discount: Floats
    weights: Floats
    default_masses: Floats
    recovery: float
    own_default_masses: Floats | None
    own_recovery: float | None
    entropy: float | None

    @classmethod
    def of(cls, market: Market, recovery: float, own_recovery: float | None = None) -> CvaTerms:
        # A record makes its arrays read-only, and some of these are the user's.
        times, discount, weights, theirs, *ours = map(
            np.array, (market.dates.times, market.discount, market.weights, *market.default_masses)
        )
        own = ours[0] if ours else None
        return cls(
            times, market.exposure, discount, weights, theirs, recovery, own, own_recovery, None
        )

    def market(self) -> Market:
        """Without its values. It rejects terms that no call could have had."""
        times, own = self.times, self.own_default_masses
        require(times.ndim == 1 and times.size, "it has no times")
        dates = DateAxis(times, Calendar.checked(None, "ACT/365F"))
        require(self.exposure in get_args(Exposure), "its rule for the exposure is unknown")
        _require_law("weights", self.weights, self.weights.size)
        fitting = self.discount.shape in (times.shape, (self.weights.size, times.size))
        positive = ((self.discount >= 0) & (self.discount < math.inf)).all()
        require(fitting and positive, "its discount factors are not those of its times")
        masses = [self.default_masses, *([] if own is None else [own])]
        for each in masses:
            _require_law("masses of default", each, times.size + int(times[0] > 0))
        _require_shares("recovery", np.array([self.recovery, self.own_recovery or 0.0]))
        require((own is None) == (self.own_recovery is None), "it has half of the bank's terms")
        if self.entropy is not None:
            require(own is None and self.entropy >= 0, "its budget of entropy is not one")
        rule = cast(Exposure, self.exposure)
        return Market([], self.weights, self.discount, masses, dates, None, rule)

    def problem(self, market: Market, values: Floats) -> Mean | FirstDefaultMean:
        lost = market.losses(values, self.recovery, floor=0)
        marginals = self.weights, self.default_masses
        if self.own_default_masses is None or self.own_recovery is None:
            return Mean(lost, marginals, math.inf if self.entropy is None else self.entropy)
        owed = market.losses(np.minimum(values, 0), self.own_recovery)
        loss = np.hstack([lost[:, :-1], owed])
        return FirstDefaultMean(loss, (*marginals, self.own_default_masses))


class PortfolioTerms(Record, kind="portfolio terms"):
    """The arguments of `worst_es`, with a number for each scenario or each counterparty."""

    weights: Floats
    pd: Floats
    asset_correlation: Floats
    lgd: Floats
    level: float
    states: int

    def check(self) -> None:
        _require_law("weights", self.weights, self.weights.size)
        for name in ("pd", "asset_correlation", "lgd"):
            require(self.data[name].shape == (self.pd.size,), f"its {name} has the wrong shape")
            _require_shares(name, self.data[name])
        require((self.asset_correlation < 1).all(), "its asset_correlation is 1")
        require(0 < self.level < 1 and self.states > 0, "its level or its states are impossible")

    def model(self, exposures: Floats) -> OneFactorModel:
        lost = np.multiply(exposures, self.lgd, order="C")
        return OneFactorModel(lost, self.weights, self.pd, self.asset_correlation, self.states)
