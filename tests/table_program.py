"""The full linear program over all joint laws that obey what is known of a small table."""

import itertools

import numpy as np
import oracles
from scipy import optimize

import riskbounds as rb

KINDS = [c for r in (1, 2, 3) for c in itertools.combinations(("trusted", "factor", "groups"), r)]


class Table(oracles.Problem):
    """An outcome takes each group's losses from one row of a state. Each row is used up."""

    def __init__(self, seed, kinds, weighted=False):
        rng = np.random.default_rng(seed)
        n, d = int(rng.choice([5, 8, 10])), int(rng.integers(2, 4)) + ("groups" in kinds)
        whole = rng.integers(-2, 7, (n, d)).astype(float)
        self.table = whole if seed % 2 else np.round(rng.lognormal(size=(n, d)) - 0.5, 2)
        self.trusted = (rng.random(n) < 0.4) & ("trusted" in kinds)
        self.states = rng.integers(2, size=n) * ("factor" in kinds)
        self.groups = [[0, d - 1]] if "groups" in kinds else [[0], [d - 1]]
        self.groups += [[k] for k in range(1, d - 1)]
        pieces = {
            "trusted": rb.Trusted(self.trusted),
            "factor": rb.Factor(self.states),
            "groups": rb.Groups(self.groups[:1]),
        }
        self.given = [pieces[kind] for kind in kinds]
        # Twenty in all, so that round levels are on atoms; some are zero.
        self.counts = rng.multinomial(20, rng.dirichlet(np.ones(n))) if weighted else np.ones(n)
        self.masses = np.tile(self.counts / self.counts.sum(), len(self.groups))

        cells = [(row,) * len(self.groups) for row in np.flatnonzero(self.trusted)]
        for state in (0, 1):
            rows = np.flatnonzero(~self.trusted & (self.states == state))
            cells += itertools.product(rows, repeat=len(self.groups))
        cells = np.array(cells).T
        self.outcomes = np.zeros((cells.shape[1], d))
        for group, rows in zip(self.groups, cells, strict=True):
            self.outcomes[:, group] = self.table[rows][:, group]
        self.sums = np.round(self.outcomes.sum(axis=1), 10)
        self.support = np.unique(self.sums)
        self.uses = np.vstack([rows == np.arange(n)[:, None] for rows in cells]).astype(float)

    def mean(self, outcomes, sign):
        costs = -sign * outcomes.astype(float)
        return -sign * optimize.linprog(costs, None, None, self.uses, self.masses).fun

    def shortfalls(self, levels, sign):
        if sign < 0:
            return super().shortfalls(levels, sign)
        # The worst ES picks the tail too: a part of each outcome's mass, with 1 - level in all.
        ((level,), size, uses) = levels, len(self.sums), self.uses
        equal = np.block([[uses, uses], [np.ones(size), np.zeros(size)]])
        masses = np.append(self.masses, 1 - level)
        costs = np.append(-self.sums, np.zeros(size))
        return -optimize.linprog(costs, None, None, equal, masses).fun / (1 - level)
