"""The full linear program for a small table under caps on pairs or on the variance, in states."""

import itertools
import pickle

import numpy as np
import oracles
from scipy import optimize
from verify.recheck.pairs import both_exceed

import riskbounds as rb

FEW_ROWS = "ignore:.*rows beyond:riskbounds.DataWarning"
AT_A_LIMIT = "ignore::riskbounds.ConvergenceWarning"
SAMPLE = 8_000


class Known(oracles.Problem):
    """An outcome takes each group's losses from one row of a state. Each row is used up.

    `kinds` has some of groups, trusted, share, factor and variance, and one of own, normal and t.
    """

    def __init__(self, seed, kinds, weighted=False):
        rng = np.random.default_rng(seed)
        n, d = int(rng.choice([6, 8])), 3 + ("groups" in kinds)
        whole = rng.integers(-2, 7, (n, d)).astype(float)
        self.table = whole if seed % 2 else np.round(rng.lognormal(size=(n, d)) - 0.5, 2)
        self.counts = rng.multinomial(20, np.ones(n) / n) if weighted else np.ones(n)
        # A small limit on memory keeps the grids, and so the tests, short.
        self.options = {"rtol": 0.05, "memory_limit": 2**20, "workers": 1}
        self.options |= {"weights": self.counts} if weighted else {}
        self.chances = self.counts / self.counts.sum()
        self.groups = [[0, 3], [1], [2]] if "groups" in kinds else [[0], [1], [2]]
        self.parts = np.round([self.table[:, group].sum(axis=1) for group in self.groups], 10)
        trusted = np.isin(np.arange(n), rng.choice(n, 2)) & ("trusted" in kinds)
        states = rng.permutation(np.arange(n) % 2) * ("factor" in kinds)
        share = (0.3, 0.5, 0.8)[seed % 3] * ("share" in kinds)

        cells = [(row,) * 3 for row in np.flatnonzero(trusted)]
        for state in (0, 1):
            cells += itertools.product(np.flatnonzero(~trusted & (states == state)), repeat=3)
        cells = np.array(cells).T
        self.outcomes = np.zeros((cells.shape[1], d))
        for group, rows in zip(self.groups, cells, strict=True):
            self.outcomes[:, group] = self.table[rows][:, group]
        self.sums = np.round(self.outcomes.sum(axis=1), 10)
        self.support = np.unique(self.sums)
        self.uses = np.vstack([rows == np.arange(n)[:, None] for rows in cells]).astype(float)
        self.own = np.where((cells == cells[0]).all(axis=0), self.chances[cells[0]], 0)
        self.floor = share * self.own

        pieces = {
            "groups": rb.Groups(self.groups[:1]),
            "trusted": rb.Trusted(trusted),
            "share": rb.Trusted(share=share),
            "factor": rb.Factor(states),
        }
        self.tests, self.caps = [], []
        for kind in {"own", "normal", "t"} & set(kinds):
            pieces[kind] = self._pairs(kind, seed, rng)
        if "variance" in kinds:
            pieces["variance"] = self._variance(seed)
        self.given = [pieces[kind] for kind in kinds]
        self.costs = np.reshape([test(self.outcomes) for test in self.tests], (-1, len(self.sums)))
        self.caps = np.array(self.caps)

    def _pairs(self, kind, seed, rng):
        levels, times = [(0.5, 0.75), (0.6,), (0.4, 0.7, 0.8)][seed % 3], (1, 1.25)[seed // 2 % 2]
        matrix, df = np.eye(3), 4 if kind == "t" else None
        matrix[[0, 0, 1], [1, 2, 2]] = matrix[[1, 2, 2], [0, 0, 1]] = rng.uniform(-0.2, 0.7, 3)
        if seed % 5 == 0:
            matrix[0, 2] = matrix[2, 0] = np.nan
        for i, j in itertools.combinations(range(3), 2):
            for a, b in itertools.product(levels, repeat=2):
                first, second = self._exceeds(i, a), self._exceeds(j, b)
                p, q = self.chances @ first(self.table), self.chances @ second(self.table)
                if kind == "own":
                    reference = self.chances @ (first(self.table) & second(self.table))
                elif np.isnan(matrix[i, j]):
                    continue
                else:
                    reference = both_exceed(p, q, matrix[i, j], df)
                self.tests.append(lambda x, first=first, second=second: first(x) & second(x))
                self.caps.append(times * max(reference, p * q))
        return rb.Pairs(times, levels=levels, correlation=None if kind == "own" else matrix, df=df)

    def _exceeds(self, k, level):
        var = np.quantile(
            np.repeat(self.parts[k], self.counts.astype(int)), level, method="inverted_cdf"
        )
        return lambda rows: np.round(rows[:, self.groups[k]].sum(axis=1), 10) > var

    def _variance(self, seed):
        """A little above or below the table's own."""
        centre = self.chances @ self.table.sum(axis=1)
        self.tests.append(lambda rows: (rows.sum(axis=1) - centre) ** 2)
        self.caps.append(
            (1.05, 1.3, 1.1, 0.9)[seed % 4] * self.chances @ self.tests[-1](self.table)
        )
        return rb.VarianceCap(float(self.caps[-1]))

    @property
    def obeyed(self):
        return bool((self.costs @ self.own <= self.caps + 1e-9).all())

    def _solved(self, objective):
        """Over what is added to `floor`."""
        equal, masses = self.uses, np.tile(self.chances, 3) - self.uses @ self.floor
        caps = self.caps - self.costs @ self.floor + 1e-11
        return optimize.linprog(objective, self.costs, caps, equal, masses)

    @property
    def feasible(self):
        return self._solved(np.zeros(len(self.sums))).status == 0

    def mean(self, outcomes, sign):
        return self.floor @ outcomes - sign * self._solved(-sign * outcomes.astype(float)).fun

    def shortfalls(self, levels, sign):
        if sign < 0:
            return super().shortfalls(levels, sign)
        # The worst ES picks the tail too: a part of the free masses, and a part of `floor`.
        (level,), size, held = levels, len(self.sums), np.flatnonzero(self.floor)

        def wide(rows):
            return np.hstack([rows, rows, np.zeros((len(rows), len(held)))])

        tail = np.r_[np.ones(size), np.zeros(size), np.ones(len(held))]
        found = optimize.linprog(
            -tail * np.r_[self.sums, self.sums, self.sums[held]],
            wide(self.costs),
            self.caps - self.costs @ self.floor + 1e-11,
            np.vstack([wide(self.uses), tail]),
            np.r_[np.tile(self.chances, 3) - self.uses @ self.floor, 1 - level],
            [(0, None)] * (2 * size) + [(0, most) for most in self.floor[held]],
        )
        return -found.fun / (1 - level)

    def measures(self, seed):
        level, high = (0.6, 0.8, 0.73)[seed // 2 % 3], self.support[2 * len(self.support) // 3]
        return [rb.VaR(level), rb.ES(level), rb.TailProbability(float(high) + 0.005)]

    def bounds(self, measure, given=None):
        return rb.bounds(
            measure, self.table, given=self.given if given is None else given, **self.options
        )

    def assert_enclosed(self, measure):
        """Returns the spread. The table lies within it, and is shown, if it obeys."""
        spread = self.bounds(measure)
        for sign, bound in ((-1, spread.best), (1, spread.worst)):
            oracles.assert_holds(bound, self.extreme(measure, sign), rtol=1e-7, atol=1e-8)
        assert spread.free.best.lower - 1e-9 <= spread.best.lower
        assert spread.worst.upper <= spread.free.worst.upper + 1e-9
        observed = measure(np.round(self.table.sum(axis=1), 10), self.counts)
        if self.obeyed:
            assert abs(spread.observed - observed) <= 1e-9
            assert spread.best.upper - 1e-9 <= observed <= spread.worst.lower + 1e-9
        else:
            assert spread.observed is None
        return spread

    def assert_results_obey(self, spread):
        """Samples keep what was given and attain the inner end; drivers add up; all pickles."""
        copy, measure = pickle.loads(pickle.dumps(spread)), spread.measure
        assert str(copy) == str(spread)
        for sign, bound in ((-1, copy.best), (1, copy.worst)):
            try:
                coupling = bound.coupling
            except ValueError as error:
                if self.obeyed or "No joint law was found" not in str(error):
                    raise
                continue
            self.assert_sample_obeys(sample := np.asarray(coupling.sample(SAMPLE)))
            sums, noise = np.round(sample.sum(axis=1), 10), 2.5 / np.sqrt(SAMPLE)
            if isinstance(measure, rb.VaR):
                seen, noise = rb.VaR(measure.level + sign * noise)(sums), 1e-9
            else:
                seen = measure(sums)
                noise *= sums.std() * 2 / (1 - measure.level) if isinstance(measure, rb.ES) else 1
            assert sign * (seen - coupling.value) >= -noise
            drivers = bound.drivers
            assert abs((drivers.standalone + drivers.uplift).sum() - bound.value) <= 1e-9

    def assert_sample_obeys(self, sample):
        """The marginals and every cap, to five standard errors."""
        sample, root = np.asarray(sample), np.sqrt(len(sample))
        codes = np.sqrt([2, 3, 5, 7][: sample.shape[1]])
        assert np.isin((sample * codes).sum(axis=1), (self.outcomes * codes).sum(axis=1)).all()
        for group in self.groups:
            for row in self.table[:, group]:
                wanted = self.chances @ (self.table[:, group] == row).all(axis=1)
                seen = (sample[:, group] == row).all(axis=1).mean()
                assert abs(seen - wanted) <= 2.5 / root
        for row, least in zip(
            self.outcomes[self.floor > 0], self.floor[self.floor > 0], strict=True
        ):
            assert (sample == row).all(axis=1).mean() >= least - 2.5 / root
        for test, cap in zip(self.tests, self.caps, strict=True):
            seen = test(sample)
            assert seen.mean() <= cap + 5 * seen.std() / root + 1e-9
