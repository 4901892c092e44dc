"""Bounds through time."""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from typing import Any, Unpack

from riskbounds._api import fitting, runner
from riskbounds._api.curve_points import NUMBERS, checked_options, curve_of, summary
from riskbounds._dependence.question import Question
from riskbounds._input.tables import joint_columns, joint_rows
from riskbounds._input.weights import with_weights
from riskbounds._marginals.parse import portfolio_of
from riskbounds._measures.base import Measure
from riskbounds._measures.checks import checked_measure
from riskbounds._results.curve import Curve
from riskbounds._support import checks
from riskbounds._support.options import Options, SharedOptions, takes_shared_options
from riskbounds._support.types import Floats, MarginalLike, Names


@dataclass
class _Windows:
    measure: Measure
    names: Names
    losses: Floats
    first: int  # the window that starts at the top of `losses`
    window: int
    step: int
    fit: Callable[[Floats], MarginalLike] | None
    options: Options
    weights: Floats | None

    def share(self, problems: range) -> _Windows:
        rows = slice(problems[0] * self.step, problems[-1] * self.step + self.window)
        weights = None if self.weights is None else self.weights[rows]
        return replace(self, losses=self.losses[rows], weights=weights, first=problems[0])

    def __call__(self, problem: int) -> runner.Outcome:
        top = (problem - self.first) * self.step
        columns = self.losses[top : top + self.window].T.copy()
        fitted = [fitting.fitted(self.fit, each) for each in columns] if self.fit else columns
        marginals = dict(zip(self.names, fitted, strict=True))
        weights = None if self.weights is None else self.weights[top : top + self.window]
        portfolio = portfolio_of(with_weights(marginals, weights))
        return summary(Question(self.measure, portfolio, self.options))


@takes_shared_options
def rolling(
    measure: Measure,
    losses: Any,
    window: int,
    *,
    fit: Callable[[Floats], MarginalLike] | None = None,
    step: int = 1,
    weights: Any = None,
    executor: Executor | None = None,
    **options: Unpack[SharedOptions],
) -> Curve:
    """`bounds` on each run of consecutive rows of a table of losses.

    Parameters
    ----------
    measure : Measure
    losses : data frame or array of shape (n, d)
        A row for each period, in order, and a column for each risk.
    window : int
        The number of rows in a run.
    fit : callable, optional
        Turns one risk's losses in a window into its marginal, as `fit_tail` does. By default they
        are used as a sample.
    step : int
        The rows by which the window moves on.
    executor : concurrent.futures.Executor or dask.distributed.Client, optional
        Each problem then uses one thread, and the result has the same bits as without.
    {options}

    Returns
    -------
    Curve
        A time limit applies to each of its problems.

    Examples
    --------
    >>> import riskbounds as rb
    >>> losses = {"a": [1, 5, 2, 0], "b": [3, 1, 1, 8]}
    >>> rb.rolling(rb.ES(0.5), losses, 2, step=2).worst.value.tolist()
    [8.0, 10.0]
    """
    measure = checked_measure(measure)
    checks.warn_if_low_level(measure)
    risks = joint_columns(with_weights(losses, weights, "losses"), "losses")
    names, table = joint_rows(risks, "losses")
    window, step = (
        checks.integer("window", window, 1, len(table)),
        checks.integer("step", step, 1),
    )
    fitting.check(fit, risks.weights)
    checked = checked_options(options, executor)
    index = (range(len(table)) if risks.index is None else risks.index)[window - 1 :: step]
    job = _Windows(measure, names, table, 0, window, step, fit, checked, risks.weights)
    batch = runner.run(job, index, "window", NUMBERS, executor, checked.progress, job.share)
    result = curve_of(batch, str(measure), names, index, "end", checked)
    return replace(result, _axis_label=measure._label)
