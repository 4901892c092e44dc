"""The one-factor Gaussian model of default."""

from __future__ import annotations

import math
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
import scipy

from riskbounds._support.types import Floats, Ints
from riskbounds.credit import _copula
from riskbounds.transport._checker import Shortfall

# The copula's ES first reads the losses at the ends of this many runs of states.
_RUNS = 64


def stressed(pd: Floats, correlation: Floats, factor: Any) -> Floats:
    """The probabilities of default, given the credit factor; a low factor is bad."""
    distance = (scipy.special.ndtri(pd) - np.sqrt(correlation) * factor) / np.sqrt(1 - correlation)
    return np.asarray(scipy.special.ndtr(distance))


@dataclass(frozen=True)
class OneFactorModel:
    """Scenarios of exposure, and a credit factor with `states` equally likely values."""

    exposures: Floats  # times the loss given default; scenarios by counterparties
    weights: Floats
    pd: Floats
    correlation: Floats
    states: int

    def _chances(self, states: Ints) -> Floats:
        """The probabilities of default in these credit states, each read at its middle."""
        factor = scipy.special.ndtri((states + 0.5) / self.states)
        return stressed(self.pd, self.correlation, factor[:, None])

    def problem(self, level: float) -> Shortfall:
        """In each scenario losses fall as the factor rises, so the worst tail can keep to the
        factor's worst states. The losses in the others may then be set to 0."""
        needed = min(self.states, math.ceil(self.states * (1 - level)) + 1)
        loss = np.zeros((len(self.weights), self.states))
        loss[:, :needed] = np.einsum("ik,jk->ij", self.exposures, self._chances(np.arange(needed)))
        return Shortfall(loss, (self.weights, self.masses), 1 - level)

    @property
    def masses(self) -> Floats:
        return np.full(self.states, 1 / self.states)

    def ordered(self, correlation: float) -> Floats:
        """The plan of the ordered scenario copula."""
        given = _copula.conditional(
            self.exposures.sum(axis=1), self.weights, self.masses, correlation
        )
        return self.weights[:, None] * given

    def ordered_shortfall(self, correlation: float, tail: float) -> float:
        """The ES under that plan, from only those of its cells that can be in the tail.

        Losses fall along each run of states, so those at its ends put the VaR between two numbers.
        Losses above the greater are in the tail, and only those between the two need sorting.
        """
        p = self.weights
        copula = _copula.Ordered(self.exposures.sum(axis=1), p, self.masses, correlation)
        # The runs are short among the worst states, where losses fall fastest.
        edges = np.unique(
            np.round(self.states * np.linspace(0, 1, _RUNS + 1) ** 2).astype(np.int64)
        )
        of_runs = (p[:, None] * copula.between(edges)).ravel()
        tops, bottoms = (self.exposures @ self._chances(k).T for k in (edges[:-1], edges[1:] - 1))
        high, low = (_value_at_risk(each.ravel(), of_runs, tail) for each in (tops, bottoms))
        excess, room, open_losses, open_masses = 0.0, tail, [np.array([low])], [np.array([tail])]
        for run, (start, end) in enumerate(pairwise(edges)):
            if len(rows := np.flatnonzero(tops[:, run] > low)):
                losses = self.exposures[rows] @ self._chances(np.arange(start, end)).T
                masses = p[rows, None] * copula.between(np.arange(start, end + 1), rows)
                sure, is_open = losses > high, (losses > low) & (losses <= high)
                excess += float(masses[sure] @ (losses[sure] - low))
                room -= float(masses[sure].sum())
                open_losses.append(losses[is_open])
                open_masses.append(masses[is_open])
        losses, masses = np.concatenate(open_losses), np.concatenate(open_masses)
        var = _value_at_risk(losses, masses, room)
        # Rockafellar and Uryasev's formula, in which `excess` counts from `low`.
        excess += float(masses @ np.maximum(losses - var, 0.0)) - (tail - room) * (var - low)
        return var + excess / tail


def _value_at_risk(losses: Floats, masses: Floats, tail: float) -> float:
    order = np.argsort(-losses)
    at_var = int(np.searchsorted(np.cumsum(masses[order]), tail))
    return float(losses[order[min(at_var, len(order) - 1)]])
