"""The search for the share of wrong years at which the worst case passes a capital.

The table's own joint law obeys whatever else is known of the table. So the joint laws with a share
w of wrong years are among those with any greater share, and the worst case rises with w. An outer
end within the capital at w thus puts the answer at w or above, and an inner end beyond it at w or
below. A tail probability is linear in w, so it needs no search; nor does a VaR, which it decides.
"""

import copy
import math
from dataclasses import replace
from functools import partial

import scipy

from riskbounds._dependence.question import Question
from riskbounds._dependence.regimes.trusted.share import SharedTable, share_to_reach
from riskbounds._measures.base import Measure
from riskbounds._measures.quantile import TailProbability, VaR
from riskbounds._results.breakdown import ALREADY_SHORT, Breakdown, in_words
from riskbounds._search.roots import crossing
from riskbounds._support import checks
from riskbounds._support.progress import Watch
from riskbounds._verify.checker import Answer

# Shares closer than this to 0 or 1 are not told apart.
_NEGLIGIBLE = 1e-9
# The search starts at about 5%, with this step of the logit, and ends within this share of rtol.
_FIRST_LOGIT, _FIRST_STEP, _LOGIT_SHARE = -3.0, 1.5, 0.45
# A root search needs finite values.
_HUGE = 1e300


class _Search:
    """The share lies between `lower` and `upper`, which only the checker's answers move."""

    def __init__(self, question: Question, capital: float) -> None:
        assert isinstance(question.constraint, SharedTable)
        # Copies, so that the curve does not keep what is built here.
        self._question, self._known = replace(question), copy.copy(question.constraint)
        self._capital, self._excesses = capital, dict[float, tuple[float, float]]()
        self.lower, self.upper, self.limited = 0.0, math.inf, False

    def _worst(self, question: Question, trusted: float) -> Answer:
        watch = Watch.started(question.options.time_limit)
        answer = question.given(self._known.with_share(trusted)).answer("worst", watch)
        self.limited |= answer.status == "limit"
        return answer

    def ends_at(self, trusted: float) -> tuple[float, float]:
        """By how much the worst case exceeds the capital: at least, and at most."""
        if trusted not in self._excesses:
            answer = self._worst(self._question, trusted)
            self._excesses[trusted] = answer.lower - self._capital, answer.upper - self._capital
        least, most = self._excesses[trusted]
        if most <= 0:
            self.lower = max(self.lower, 1 - trusted if trusted else math.inf)
        if least > 0:
            self.upper = min(self.upper, 1 - trusted)
        return least, most

    @property
    def closed(self) -> bool:
        rtol = self._question.options.rtol
        return self.upper <= max(self.lower * (1 + rtol), _NEGLIGIBLE)

    def _by_probability(self, event: Measure, limit: float) -> None:
        question = replace(self._question, measure=event)
        own, worst = self._worst(question, 1.0), self._worst(question, 0.0)
        self.lower = max(self.lower, share_to_reach(limit, own.upper, worst.upper, -1))
        self.upper = min(self.upper, share_to_reach(limit, own.lower, worst.lower, +1))

    def _by_roots(self) -> None:
        """Where the outer end passes the capital; and then, if that is not enough, the inner."""
        xtol, reach = _LOGIT_SHARE * self._question.options.rtol, -math.log(_NEGLIGIBLE / 2)

        def excess(logit: float) -> tuple[float, float]:
            return self.ends_at(float(scipy.special.expit(-logit)))

        def room(end: int, logit: float) -> float:
            return min(max(-excess(logit)[end], -_HUGE), _HUGE) or math.ulp(0.0)

        root = crossing(partial(room, 1), _FIRST_LOGIT, _FIRST_STEP, (-reach, reach), xtol)
        if not self.closed and self.upper < math.inf:
            crossing(partial(room, 0), root, 2 * xtol, (-reach, reach), xtol)

    def run(self) -> None:
        measure = self._question.measure
        if isinstance(measure, VaR | TailProbability):
            if isinstance(measure, VaR):
                self._by_probability(TailProbability(self._capital), 1 - measure.level)
            else:
                self._by_probability(measure, self._capital)
            if not self.closed and math.isinf(self.upper):  # as when the level is on a jump
                self.ends_at(0.0)
        elif self.ends_at(0.0)[1] > 0:
            self._by_roots()


def breakdown(question: Question, given: str, capital: float) -> Breakdown:
    """`question` has any trusted share, and `given` says in words what else is known."""
    if question.measure._is_probability:
        checks.real("for a tail probability, capital", capital, 0, 1)
    capital = checks.real("capital", capital)
    search, note = _Search(question, capital), ALREADY_SHORT
    if search.ends_at(1.0)[0] <= 0:
        search.run()
        note = in_words(search.lower, search.upper, _NEGLIGIBLE)
    if search.limited and not search.closed:
        question.options.warn_if_limited("limit", "the share of wrong years")
    inputs = {name: each for name, each in question.inputs().items() if name != "Trusted"}
    return Breakdown(question.measure, capital, search.lower, search.upper, note, given, inputs)
