"""Bounds through time."""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from typing import Any, Unpack

import numpy as np

from riskbounds._api import fitting, runner
from riskbounds._api.curve_points import NUMBERS, checked_options, curve_of, summary
from riskbounds._dependence.combined.knowledge import checked_knowledge
from riskbounds._dependence.knowledge import Given, Knowledge
from riskbounds._dependence.question import Question
from riskbounds._input.tables import Risks, joint_columns, joint_rows
from riskbounds._input.weights import with_weights
from riskbounds._measures.base import Measure
from riskbounds._measures.checks import checked_measure
from riskbounds._results.curve import Curve
from riskbounds._support import checks
from riskbounds._support.options import Options, SharedOptions, takes_shared_options
from riskbounds._support.types import Case, Floats, MarginalLike, Names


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
    knowledge: Knowledge | None  # with its entries in the order of the table's rows
    case: Case | None
    levels: Names

    def share(self, problems: range) -> _Windows:
        rows = slice(problems[0] * self.step, problems[-1] * self.step + self.window)
        weights = None if self.weights is None else self.weights[rows]
        return replace(self, losses=self.losses[rows], weights=weights, first=problems[0])

    def question(self, problem: int) -> Question:
        top = (problem - self.first) * self.step
        columns = self.losses[top : top + self.window].T.copy()
        weights = None if self.weights is None else self.weights[top : top + self.window]
        risks = Risks().of_columns(self.names, columns, weights)
        risks.levels = self.levels
        if self.fit:
            risks.update({name: fitting.fitted(self.fit, column) for name, column in risks.items()})
            risks.is_table = False
        rows = problem * self.step + np.arange(self.window)
        given = self.knowledge and self.knowledge._of_rows(rows, None)
        only_worst = self.case == "worst"
        return Question.of(self.measure, risks, self.options, only_worst=only_worst, given=given)

    def __call__(self, problem: int) -> runner.Outcome:
        return summary(self.question(problem), self.case)


@takes_shared_options
def rolling(
    measure: Measure,
    losses: Any,
    window: int,
    *,
    given: Given = None,
    case: Case | None = None,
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
    given : Trusted, Factor, Groups, Pairs, Independent, VarianceCap or a list, optional
        What is known of the dependence within each window. A mask or a factor has an entry for
        each row of the whole table.
    case : {"worst", "best"}, optional
        Only this one. The other has the status "skipped", and is NaN like the comonotonic value.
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
    case = None if case is None else checks.choice("case", case, "worst", "best")
    if knowledge := checked_knowledge(given):
        knowledge = knowledge._of_rows(np.arange(len(table)), risks)
    job = _Windows(
        measure,
        names,
        table,
        0,
        window,
        step,
        fit,
        checked,
        risks.weights,
        knowledge,
        case,
        risks.levels,
    )
    words = ""
    if knowledge:  # what does not fit the table is an error of the call, and not of each window
        job.question(0)
        words = (
            " and ".join(type(piece).__name__ for piece in knowledge._pieces) + " in each window"
        )
    batch = runner.run(job, index, "window", NUMBERS, executor, checked.progress, job.share)
    result = curve_of(batch, str(measure), names, index, "end", checked)
    return replace(result, _axis_label=measure._label, given=words)
