"""Exact answers for small discrete problems under a cap on the variance."""

import functools

import numpy as np
from oracles import Problem
from scipy import optimize

import riskbounds as rb


class Capped(Problem):
    """The full linear program, with a row for the variance."""

    def __init__(self, seed):
        super().__init__(seed)
        self.use(self.values, self.weights)

    def use(self, values, weights):
        self.values, self.weights = values, weights
        self.marginals = list(map(rb.Empirical, values, weights))
        self.sums = functools.reduce(np.add.outer, values)
        self.support = np.unique(self.sums)
        places = np.indices(self.sums.shape).reshape(len(self.values), -1)
        self.rows = np.vstack([at == np.arange(at.max() + 1)[:, None] for at in places])
        centre = sum(map(np.dot, self.values, self.weights))
        self.squares, self.cap = (self.sums.ravel() - centre) ** 2, 1e9
        self.least, self.most = (self.mean(self.squares, sign) for sign in (-1, 1))

    def mean(self, outcomes, sign):
        costs, masses = -sign * outcomes.ravel().astype(float), np.concatenate(self.weights)
        return -sign * optimize.linprog(costs, [self.squares], [self.cap], self.rows, masses).fun

    def worst_shortfall(self, level):
        """The plan is split into a tail and the rest."""
        rows = np.vstack([np.tile(self.rows, 2), np.repeat([1, 0], self.sums.size)])
        costs = np.append(-self.sums.ravel() / (1 - level), np.zeros(self.sums.size))
        masses = np.append(np.concatenate(self.weights), 1 - level)
        return -optimize.linprog(costs, [np.tile(self.squares, 2)], [self.cap], rows, masses).fun
