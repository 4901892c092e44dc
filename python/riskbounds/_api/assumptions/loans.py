"""The losses of many loans under one factor, at a cost in proportion to the defaults.

Given the factor, the loans default independently. Take them from the likeliest default down. If q
is at least the probability of each that is left, a geometric number of them can be skipped, and
the next defaults with its own probability over q. That probability can then be the new q.
Nothing is approximated.
"""

import math
from typing import NamedTuple

import numpy as np

from riskbounds._marginals.discrete import Discrete
from riskbounds._marginals.law import Law
from riskbounds._marginals.sample import Sample
from riskbounds._support.deferred import scipy
from riskbounds._support.types import Floats

# A likelier default is quicker to draw in every scenario.
_GREATEST_PROBABILITY = 0.25
# So many scenarios at a time stay in the cache.
_BLOCK = 2**13
# Each q serves for so many skips. It only has to be high enough, and costs a logarithm.
_SKIPS = 4


def default_probability(law: Law) -> float:
    """That of the greater of a law's two values, if it is rare; 0 for a constant; else NaN."""
    if not isinstance(law, Discrete | Sample):
        return math.nan
    low, high = law.support
    if low == high:
        return 0.0
    some, whole = law.level_of(np.array([low, math.nextafter(high, low)])).above.tolist()
    return float(some) if some == whole <= _GREATEST_PROBABILITY else math.nan


class Loans(NamedTuple):
    """Loan i loses `exposures[i]` if its own normal score is below `scale * thresholds[i] + shift`.

    The thresholds descend. The last loan is a stop, which never defaults.
    """

    thresholds: Floats
    exposures: Floats

    @classmethod
    def of(cls, thresholds: Floats, exposures: Floats) -> "Loans":
        order = np.argsort(-thresholds, kind="stable")
        return cls(np.append(thresholds[order], -np.inf), np.append(exposures[order], 0.0))

    def losses(self, scale: Floats, shift: Floats, generator: np.random.Generator) -> Floats:
        """The total in each scenario, which has a `scale` and a `shift`."""
        # Scenarios with about as many defaults finish at about the same time.
        order = np.argsort(
            scale * self.thresholds[len(self.thresholds) // 2] + shift, kind="stable"
        )
        totals = np.empty(len(order))
        for first in range(0, len(order), _BLOCK):
            block = order[first : first + _BLOCK]
            totals[block] = self._block(scale[block], shift[block], generator)
        return totals

    def _block(self, scale: Floats, shift: Floats, generator: np.random.Generator) -> Floats:
        stop = len(self.thresholds) - 1
        totals, scenarios = np.zeros(len(scale)), np.arange(len(scale))
        last = np.full(len(scale), -1.0)  # the loan that each scenario has come to
        ceiling = scipy.special.ndtr(scale * self.thresholds[0] + shift)
        while len(scenarios):
            skips = generator.standard_exponential((_SKIPS, len(scenarios)))
            skips /= -np.log1p(-ceiling)
            np.floor(skips, out=skips)
            skips += 1
            for row in skips:
                last = np.add(row, last, out=row)
            loans = np.fmin(skips, stop).astype(np.intp)
            scores = self.thresholds.take(loans)
            scores *= scale
            scores += shift
            # Most draws are below even the least of these probabilities, and need no other.
            least = scipy.special.ndtr(scores[-1])
            draws = generator.random(skips.shape)
            draws *= ceiling
            doubtful = np.flatnonzero(~(draws < least))
            spared = ~(draws.take(doubtful) < scipy.special.ndtr(scores.take(doubtful)))
            loans.put(doubtful[spared], stop)
            totals[scenarios] += self.exposures.take(loans).sum(axis=0)
            left = np.flatnonzero(last < stop - 1)
            scenarios, last, ceiling = scenarios[left], last[left], least[left]
            scale, shift = scale[left], shift[left]
        return totals
