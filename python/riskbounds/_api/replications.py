"""The published algorithms over many random starts."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Hashable
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Any

import numpy as np

from riskbounds._api import runner
from riskbounds._input.tables import by_name
from riskbounds._measures.base import Measure
from riskbounds._measures.checks import checked_measure
from riskbounds._rearrangement.adaptive import ara
from riskbounds._rearrangement.published import RAResult, ra
from riskbounds._support import checks, resources
from riskbounds._support.report import Interval, Report, Table
from riskbounds._support.types import Floats, Seed

_QUANTITIES = (
    "lower",
    "upper",
    "n",
    "lower_steps",
    "upper_steps",
    "lower_opposite_columns",
    "upper_opposite_columns",
    "converged",
)


@dataclass(frozen=True, eq=False, repr=False)
class Replications(Report):
    """The results of `ra` or `ara` from many random starts.

    Their spread is that of the algorithm's starts. It covers neither the grid's error nor sampling.

    Attributes
    ----------
    measure : Measure
    confidence : float
    seeds : tuple of int
        Each run's `rng`, with which to repeat it.
    values : dict of arrays of shape (times,)
        From "lower", "upper", "n", "converged", and each grid's steps and opposite columns, to the
        value in every run.
    failures : dict
        What went wrong in each run that failed. Its values are NaN.

    Examples
    --------
    >>> import riskbounds as rb
    >>> runs = rb.replicate(rb.ra, rb.VaR(0.5), [range(8)] * 3, n=4, times=5)
    >>> runs.values["n"].tolist()
    [4.0, 4.0, 4.0, 4.0, 4.0]
    """

    measure: Measure
    confidence: float
    seeds: tuple[int, ...]
    values: dict[str, Floats]
    failures: dict[Hashable, str]

    def interval(self, quantity: str) -> Interval:
        """The percentile interval that holds the middle `confidence` of the runs.

        Parameters
        ----------
        quantity : str
            A key of `values`, such as "lower".

        Returns
        -------
        Interval
        """
        values = self.values[checks.choice("quantity", quantity, *self.values)]
        low, high = np.nanquantile(values, [(1 - self.confidence) / 2, (1 + self.confidence) / 2])
        return Interval(float(low), float(high))

    def _title(self) -> str:
        return f"{self.measure} over {len(self.seeds)} starts, with {self.confidence:.0%} intervals"

    def _notes(self) -> list[str]:
        return [f"Run {run} failed: {reason}" for run, reason in self.failures.items()]

    def _table(self) -> Table:
        intervals = [self.interval(quantity) for quantity in self.values]
        means = [float(np.nanmean(values)) for values in self.values.values()]
        return {
            "quantity": list(self.values),
            "mean": means,
            "from": [each.lower for each in intervals],
            "to": [each.upper for each in intervals],
        }


@dataclass
class _Starts:
    algorithm: Callable[..., RAResult]
    arguments: tuple[Any, ...]
    options: dict[str, Any]
    seeds: tuple[int, ...]

    def __call__(self, problem: int) -> runner.Outcome:
        result = self.algorithm(*self.arguments, rng=self.seeds[problem], **self.options)
        runs = result.lower_run, result.upper_run
        counts = [*(run.steps for run in runs), *(run.opposite_columns for run in runs)]
        return runner.Outcome([result.lower, result.upper, result.n, *counts, result.converged])


def replicate(
    algorithm: Callable[..., RAResult],
    measure: Measure,
    marginals: Any,
    *,
    times: int = 100,
    confidence: float = 0.95,
    executor: Executor | None = None,
    progress: bool | None = None,
    rng: Seed = 0,
    **options: Any,
) -> Replications:
    """Run `ra` or `ara` from many random starts, to see how much the start matters.

    Parameters
    ----------
    algorithm : {ra, ara}
        `ara` shuffles anew at each size, as in the papers, unless ``start`` says otherwise.
    measure : Measure
    marginals : table, mapping or sequence
        The d risks, all in one unit, as for `riskbounds.bounds`.
    times : int
        The number of runs.
    confidence : float
        The share of the runs that each interval holds.
    executor : concurrent.futures.Executor or dask.distributed.Client, optional
        Each run then uses one thread, and the result has the same bits as without.
    progress : bool, optional
        Whether to show a progress bar.
    rng : int, numpy.random.Generator or None
        The seed of the runs' seeds.
    **options
        Passed to the algorithm.

    Returns
    -------
    Replications

    Examples
    --------
    >>> import riskbounds as rb
    >>> from scipy import stats
    >>> runs = replicate(rb.ra, rb.VaR(0.99), [stats.lomax(2)] * 8, n=1000, times=10)
    >>> round(runs.interval("lower").upper)
    141
    """
    if algorithm not in (ra, ara):
        raise TypeError(f"algorithm must be rb.ra or rb.ara, not {algorithm!r:.60}.")
    confidence, times = checks.level(confidence, "confidence"), checks.integer("times", times, 1)
    if algorithm is ara:
        options.setdefault("start", "random")
    if executor:
        options["workers"] = 1
    arguments = checked_measure(measure), by_name(marginals)
    checks.warn_if_low_level(measure)
    inspect.signature(algorithm).bind(*arguments, **options)
    seeds = tuple(resources.generator(rng).integers(2**62, size=times).tolist())
    job = _Starts(algorithm, arguments, options, seeds)
    batch = runner.run(job, range(times), "run", len(_QUANTITIES), executor, progress)
    values = dict(zip(_QUANTITIES, batch.table.T, strict=True))
    return Replications(measure, confidence, seeds, values, batch.failures)
