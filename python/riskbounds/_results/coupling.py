"""The dependence behind an inner end, as something to draw from."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from riskbounds._dependence.question import Question
from riskbounds._evidence import polygon
from riskbounds._evidence.joint_law import JointLaw, joint_law
from riskbounds._support import checks, plots, resources
from riskbounds._support.report import Report, Table
from riskbounds._support.scenarios import Scenarios
from riskbounds._support.types import Names, Seed
from riskbounds._verify.checker import Answer

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# A sample is held twice while it is shuffled.
_BYTES_PER_LOSS, _BYTES_PER_SCENARIO = 16, 40


@dataclass(frozen=True, eq=False, repr=False)
class Coupling(Report):
    """A joint law with the given marginals, which obeys whatever else was given.

    Attributes
    ----------
    names : tuple
        The risks' names.
    value : float
        The measure of its sum provably attains this, or goes beyond it.
    given : str
        What it obeys of the dependence, in words; empty if nothing was given.

    Examples
    --------
    >>> import riskbounds as rb
    >>> coupling = rb.worst(rb.VaR(0.5), {"a": [1, 2, 3], "b": [1, 2, 3]}).coupling
    >>> coupling.value, coupling.sample(100).shape
    (5.0, (100, 2))
    """

    names: Names
    value: float
    _answer: Answer = field(repr=False)
    _question: Question = field(repr=False)
    given: str = ""

    def __reduce__(self) -> tuple[Any, ...]:
        return Coupling, (self.names, self.value, self._answer, self._question, self.given)

    @cached_property
    def _law(self) -> JointLaw:
        answer = self._answer
        with np.errstate(all="ignore"):
            if polygon.spells_out(answer.proposal.inner, answer.problem):
                return joint_law(answer.proposal.inner, answer.problem, answer.lower)
            assert answer.proposal.coupling is not None
            return joint_law(answer.proposal.coupling, answer.problem, answer.attained)

    @property
    def _given(self) -> dict[str, Table]:
        return self._question.inputs()

    @cached_property
    def scenario(self) -> dict[Hashable, float]:
        """Each risk's part of the extreme sum, as a loss.

        For VaR it is the risk's mean where the sum is at `value`, so the parts add up to `value`.
        For ES it is the mean where the sum is beyond its level; for the other convex measures,
        where the sum is in its top 1%. For what each risk adds to its own figure, see
        `Bound.drivers`.
        """
        with np.errstate(all="ignore"):
            parts = self._question.shared_by_alike(self._law.parts())
        return dict(zip(self.names, parts.tolist(), strict=True))

    def sample(self, size: int, *, rng: Seed = 0) -> Scenarios:
        """Draw joint scenarios, over the marginals' whole range.

        For VaR the rows beyond the level are counted out, not left to chance, so that the sample's
        own VaR attains `value`. That takes one row more than the expected number, and is not done
        where fewer than ten are expected, nor for independent groups.

        Parameters
        ----------
        size : int
            The number of scenarios. They must fit in the bound's `memory_limit`.
        rng : int, numpy.random.Generator or None
            The seed.

        Returns
        -------
        Scenarios
            An array of shape (size, d), whose columns can also be found by name.
        """
        size, generator = checks.integer("size", size, 1), resources.generator(rng)
        needed = size * (_BYTES_PER_LOSS * len(self.names) + _BYTES_PER_SCENARIO)
        resources.within_memory(needed, self._question.options.memory_limit, f"size={size:,}")
        with np.errstate(all="ignore"):
            return Scenarios(generator.permutation(self._law.draw(size, generator)), self.names)

    def _title(self) -> str:
        return self._with_given(f"Coupling that attains {self.value:,.7g}")

    def _table(self) -> Table:
        return {"risk": list(self.names), "scenario": list(self.scenario.values())}

    def to_dict(self) -> dict[str, Any]:
        return super().to_dict() | {"scenario": self.scenario}

    def plot(self, ax: Axes | None = None, *, risks: Sequence[Hashable] | None = None) -> Axes:
        """Draw the copula where it matters, as a scatter of levels for each pair of risks.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw; by default in a new figure.
        risks : sequence of names, optional
            At least two; by default the four with the largest parts of `scenario`.

        Returns
        -------
        matplotlib.axes.Axes
        """
        if risks is None:
            risks = sorted(self.names, key=lambda name: -abs(self.scenario[name]))[:4]
        chosen = list(dict.fromkeys(risks))
        if len(chosen) < 2 or any(name not in self.names for name in chosen):
            raise ValueError(f"risks must name at least two of {list(self.names)!r:.200}.")
        with np.errstate(all="ignore"):
            levels = self._law.levels(3000, np.random.default_rng(0))
        return plots.pairs(ax, {name: levels[self.names.index(name)] for name in chosen})
