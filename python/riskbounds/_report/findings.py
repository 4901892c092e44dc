"""The library's calls behind a report, and which of them a table is too large or too small for.

What is run depends on the table's size alone and never on the clock, so a report can be repeated.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from riskbounds._api.assume import assume
from riskbounds._api.bootstrap import Bootstrap, bootstrap
from riskbounds._api.bounds import bounds
from riskbounds._dependence.knowledge import Knowledge
from riskbounds._dependence.pairs.knowledge import Pairs
from riskbounds._dependence.regimes.knowledge import Trusted
from riskbounds._measures.base import Measure
from riskbounds._report import movement
from riskbounds._report.model import Model
from riskbounds._results.assumed import Assumed
from riskbounds._results.drivers import Drivers
from riskbounds._results.spread import Spread
from riskbounds._support import progress
from riskbounds._support.types import Floats

HEADLINE_SHARE = 0.95
FREE, HEADLINE = "Nothing known of the dependence", f"Model right in {HEADLINE_SHARE:.0%} of cases"
_SHARES = (0.75, 0.9, HEADLINE_SHARE, 0.99)
_PAIRS_TIMES = 2
_LARGE = "The table is too large for that to be quick."
_DEGREES_OF_FREEDOM = 4
# Beyond so many lines or groups, these take longer than all the rest.
_MOST_PAIRED, _MOST_CORRELATED = 40, 200
# Beyond so many lines or losses, only the headline's share is trusted and nothing is resampled.
_MANY_LINES, _MANY_LOSSES = 200, 1e7
# A copula is simulated with `assume`'s own number of scenarios, or fewer if they hold more losses.
_SCENARIOS, _SIMULATED_LOSSES = 2**18, 2**22
# The losses that all resamples may hold; and what solving one costs besides, in losses for a line.
_RESAMPLED_LOSSES, _LOSSES_PER_LINE = 4e7, 1e5
_FEWEST_RESAMPLES, _MOST_RESAMPLES = 20, 100
# With the marginals alone, a resample is about so many times quicker than with a trusted share.
_FREE_SPEEDUP = 5


class Assumption(NamedTuple):
    meaning: str
    given: list[Knowledge]
    call: str  # `given=`, as a user would write it


@dataclass
class Findings:
    measure: Measure
    model: Model
    previous: Model | None
    options: dict[str, Any]
    assumptions: dict[str, Assumption] = field(default_factory=dict)
    ranges: dict[str, Spread] = field(default_factory=dict)
    assumed: dict[str, Assumed] = field(default_factory=dict)
    correlated: str = ""  # in words, whose correlations the assumed figures have
    drivers: Drivers | None = None
    sampling: dict[str, Bootstrap] = field(default_factory=dict)  # of an assumption's worst case
    moved: movement.Movement | None = None
    previous_ranges: dict[str, Spread] = field(default_factory=dict)
    left_out: dict[str, str] = field(default_factory=dict)
    observed: Assumed = field(init=False)

    def find(self, correlation: Any, shown: bool | None) -> None:
        supplied = None if correlation is None else self.model.correlated(correlation)
        self.assumptions = self._assumptions(supplied)
        steps: dict[str, Callable[[], None]] = {
            "Model": self._observe,
            **{label: partial(self._bound, label) for label in self.assumptions},
            "Usual aggregations": partial(self._assume, supplied),
            "Drivers": self._drive,
            "Sampling error": self._resample,
            "Last year": self._look_back,
        }
        with progress.bar(shown, len(steps), "report") as bar:
            for bar.remark, step in steps.items():
                step()
                bar.done += 1

    @property
    def _is_large(self) -> bool:
        lines = len(self.model.names)
        return lines > _MANY_LINES or lines * self.model.rows > _MANY_LOSSES

    def _assumptions(self, supplied: tuple[Model, Floats] | None) -> dict[str, Assumption]:
        model, found = (
            self.model,
            {FREE: Assumption("The lines may combine in any way.", [], "None")},
        )
        groups: list[Knowledge] = [model.groups] if model.groups else []
        if model.factor:
            meaning = "Each line's law given the factor; any dependence within a state."
            found["Factor right"] = Assumption(meaning, [model.factor], "rb.Factor(factor)")
        if groups:
            meaning = "The dependence within each group; any between the groups."
            found["Groups right"] = Assumption(meaning, groups, "groups")
        references = {
            "the model": (model.of_groups if groups else model, None),
        }
        for reference, (paired, matrix) in (
            references | ({"the correlations": supplied} if supplied else {})
        ).items():
            before = [] if paired is model else groups
            what = "groups" if before else "lines"
            label = f"{'Groups right, pairs' if before else 'Pairs'} near {reference}"
            if not 2 <= (count := len(paired.names)) <= _MOST_PAIRED:
                self.left_out[label] = (
                    f"Caps on pairs are tried for 2 to {_MOST_PAIRED} lines or groups, and there "
                    f"are {count:,} {what}."
                )
                continue
            where = "in the model" if matrix is None else "under their Gaussian copula"
            call = f"rb.Pairs({_PAIRS_TIMES}{'' if matrix is None else ', correlation=matrix'})"
            found[label] = Assumption(
                f"Two {what} go wrong together at most {_PAIRS_TIMES} times as often as {where}.",
                [*before, Pairs(_PAIRS_TIMES, correlation=matrix)],
                f"[groups, {call}]" if before else call,
            )
        if self._is_large:
            self.left_out["Other shares of trust"] = f"{_LARGE} rb.trust_curve finds them."
        for share in [HEADLINE_SHARE] if self._is_large else _SHARES:
            trusted, call = Trusted(share=share), f"rb.Trusted(share={share})"
            meaning = f"Any dependence in the other {1 - share:.0%}."
            found[f"Model right in {share:.0%} of cases"] = Assumption(meaning, [trusted], call)
            if groups and share == HEADLINE_SHARE:
                found[f"Model right in {share:.0%}, groups always"] = Assumption(
                    f"Any dependence between the groups in the other {1 - share:.0%}.",
                    [*groups, trusted],
                    f"[groups, {call}]",
                )
        return found

    def _observe(self) -> None:
        self.observed = assume(self.measure, self.model.risks, "observed", rng=self.options["rng"])

    def _bound(self, label: str) -> None:
        given = self.assumptions[label].given
        try:
            self.ranges[label] = self._bounds(self.model, given)
        except ValueError as refusal:
            if not any(isinstance(each, Pairs) for each in given):
                raise
            self.left_out[label] = str(refusal)

    def _bounds(self, model: Model, given: list[Knowledge]) -> Spread:
        return bounds(self.measure, model.risks, given=given or None, **self.options)

    def _assume(self, supplied: tuple[Model, Floats] | None) -> None:
        own = self.model.of_groups if self.model.groups else self.model
        model, matrix = supplied or (own, None)
        count, what = len(model.names), "lines" if model is self.model else "groups"
        if not 2 <= count <= _MOST_CORRELATED:
            self.left_out["The standard formula and the copulas"] = (
                f"They are tried for 2 to {_MOST_CORRELATED} lines or groups, and there are "
                f"{count:,} {what}."
            )
            return
        source = "the correlations that were given" if supplied else "their own linear correlations"
        self.correlated = f"the {count} {what}, with {source}"
        matrix = model.own_correlation() if matrix is None else matrix
        size = min(_SCENARIOS, 2 ** int(np.log2(_SIMULATED_LOSSES / count)))
        figure = partial(assume, self.measure, model.risks, size=size, rng=self.options["rng"])
        calls = {
            "Standard formula": partial(figure, "variance-covariance", correlation=matrix),
            "Independence": partial(figure, "independent"),
            "Gaussian copula": partial(figure, "gaussian", correlation=matrix),
            f"t copula, {_DEGREES_OF_FREEDOM} degrees of freedom": partial(
                figure, "t", correlation=matrix, df=_DEGREES_OF_FREEDOM
            ),
        }
        for label, call in calls.items():
            try:
                self.assumed[label] = call()
            except ValueError as refusal:  # as of a matrix that no copula has
                self.left_out[label] = str(refusal)

    def _drive(self) -> None:
        self.drivers = self.ranges[FREE].worst.drivers

    def _resample(self) -> None:
        model, label = self.model, HEADLINE
        if self._is_large:
            self.left_out["The worst case's sampling error"] = f"{_LARGE} rb.bootstrap finds it."
            return
        affordable = _RESAMPLED_LOSSES / (len(model.names) * (model.rows + _LOSSES_PER_LINE))
        if affordable < _FEWEST_RESAMPLES:
            label, affordable = FREE, affordable * _FREE_SPEEDUP
        times = int(np.clip(affordable, _FEWEST_RESAMPLES, _MOST_RESAMPLES))
        given = self.assumptions[label].given or None
        self.sampling[label] = bootstrap(
            self.measure, model.risks, given=given, times=times, case="worst", **self.options
        )

    def _look_back(self) -> None:
        if self.previous is None:
            return
        self.moved = movement.between(self.measure, self.previous, self.model, self.options["rng"])
        for label in (FREE, HEADLINE):
            self.previous_ranges[label] = self._bounds(self.previous, self.assumptions[label].given)
