"""Bounds across levels: of a measure, or of trust in a table."""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike

from riskbounds._api import runner
from riskbounds._api.breakdown import breakdown
from riskbounds._api.curve_points import NUMBERS, checked_options, curve_of, summary
from riskbounds._dependence.combined.knowledge import checked_knowledge
from riskbounds._dependence.knowledge import Given, Knowledge
from riskbounds._dependence.question import Question
from riskbounds._dependence.reading import read
from riskbounds._dependence.regimes.knowledge import Trusted
from riskbounds._dependence.regimes.regimes import Regimes
from riskbounds._dependence.regimes.trusted.table import KnownTable
from riskbounds._input import array_checks
from riskbounds._input.tables import Risks, by_name
from riskbounds._input.weights import with_weights
from riskbounds._marginals.portfolio import Portfolio
from riskbounds._measures.base import Measure
from riskbounds._measures.checks import checked_measure
from riskbounds._results.curve import TRUST_AXES, Curve
from riskbounds._support import checks
from riskbounds._support.options import Options, SharedOptions, takes_shared_options
from riskbounds._verify.problem import Constraint


@dataclass
class _Levels:
    measures: list[Measure]
    marginals: Any
    given: Knowledge | None
    options: Options

    @cached_property
    def parsed(self) -> tuple[Portfolio, Constraint | None]:
        return read(self.marginals, self.given, workers=self.options.workers)

    def __call__(self, problem: int) -> runner.Outcome:
        portfolio, constraint = self.parsed
        return summary(Question(self.measures[problem], portfolio, self.options, constraint))


@takes_shared_options
def curve(
    measure: Callable[[float], Measure],
    levels: ArrayLike,
    marginals: Any,
    *,
    given: Given = None,
    weights: Any = None,
    executor: Executor | None = None,
    **options: Unpack[SharedOptions],
) -> Curve:
    """`bounds` at each of several levels.

    Parameters
    ----------
    measure : callable
        A class such as `VaR`, or any function from a number to a measure.
    levels : array of shape (k,)
    marginals : table, mapping or sequence
        As for `bounds`. They are read, and a table sorted, once for all the levels.
    given : Trusted, Factor, Groups, Pairs, Independent, VarianceCap or a list, optional
        What is known of the dependence. The first three can be combined in a list.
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
    >>> rb.curve(rb.VaR, [0.5, 0.9], [range(10)] * 2).worst.value.tolist()
    [13.0, 17.0]
    """
    if isinstance(measure, Measure) or not callable(measure):
        raise TypeError(f"measure must be a class such as rb.VaR, without a level, not {measure}.")
    index = array_checks.array("levels", levels, 1).tolist()
    measures = [checked_measure(measure(level)) for level in index]
    checks.warn_if_low_level(*measures)
    checked = checked_options(options, executor)
    marginals = with_weights(marginals, weights)
    risks = marginals if isinstance(marginals, Regimes) else by_name(marginals)
    job = _Levels(measures, risks, checked_knowledge(given), checked)
    portfolio, constraint = job.parsed
    batch = runner.run(job, index, "level", NUMBERS, executor, checked.progress)
    axis = next(iter(getattr(measures[0], "__dataclass_fields__", ())), "level")
    result = curve_of(batch, measures[0]._family, portfolio.names, index, axis, checked)
    question = Question(measures[0], portfolio, checked, constraint)
    return replace(result, given=question.knowledge, _given=question.inputs())


_USUAL_LEVELS = (0, 0.9, 0.99, 0.995, 0.998, 0.999, 0.9995, 0.9999, 1)


@dataclass
class _Trust:
    measure: Measure
    table: Risks
    given: list[Knowledge | None]
    options: Options

    @cached_property
    def free(self) -> Question:
        return Question.of(self.measure, self.table, self.options, only_worst=False)

    def question(self, problem: int) -> Question:
        knowledge = self.given[problem]
        assert knowledge is not None
        return self.free.given(knowledge._applied(self.table, self.free.portfolio))

    def __call__(self, problem: int) -> runner.Outcome:
        return summary(self.question(problem))


@takes_shared_options
def trust_curve(
    measure: Measure,
    table: Any,
    below: ArrayLike = _USUAL_LEVELS,
    *,
    share: ArrayLike | None = None,
    given: Given = None,
    weights: Any = None,
    executor: Executor | None = None,
    **options: Unpack[SharedOptions],
) -> Curve:
    """`bounds` given `Trusted`, as trust in a table runs from none to all.

    Parameters
    ----------
    measure : Measure
    table : data frame or array of shape (n, d)
        Joint scenarios, with a column for each risk.
    below : array of shape (k,)
        Levels from 0, which trusts no row, to 1, which trusts all and leaves the observed value.
    share : array of shape (k,), optional
        Instead of `below`: trusted shares, from 0 to 1.
    given : Factor, Groups or a list of both, optional
        What is known of the rows that are not trusted.
    executor : concurrent.futures.Executor or dask.distributed.Client, optional
        Each problem then uses one thread, and the result has the same bits as without.
    {options}

    Returns
    -------
    Curve
        Its `index` has the levels or shares, ascending. A time limit applies to each problem.
        With `share`, its `breakdown` says how much must be wrong before a capital can fall short.

    Examples
    --------
    >>> import riskbounds as rb
    >>> table = {"a": [1, 2, 3, 4], "b": [4, 3, 2, 1]}
    >>> rb.trust_curve(rb.VaR(0.9), table, [0, 1]).worst.value.tolist()
    [8.0, 5.0]
    """
    measure = checked_measure(measure)
    checks.warn_if_low_level(measure)
    if share is not None and below is not _USUAL_LEVELS:
        raise TypeError("trust_curve takes either below or share=, and not both.")
    argument, values = ("below", below) if share is None else ("share", share)
    index = np.unique(array_checks.array(argument, values, 1)).tolist()
    other, checked = checked_knowledge(given), checked_options(options, executor)
    pieces = [[Trusted(**{argument: each}), *filter(None, [other])] for each in index]
    job = _Trust(
        measure,
        by_name(with_weights(table, weights, "table"), "table"),
        list(map(checked_knowledge, pieces)),
        checked,
    )
    names = job.free.portfolio.names
    # Its errors and warnings belong to the call, not to each level.
    first = replace(job.question(0))  # without the free answers, which the curve need not keep
    if not isinstance(known := first.constraint, KnownTable):
        raise ValueError(
            "trust_curve takes only Factor and Groups as given=. With other knowledge, call "
            "rb.bounds for each level of trust."
        )
    besides = known.described(trust=False) if other else ""
    batch = runner.run(job, index, "level", NUMBERS, executor, checked.progress)
    result = curve_of(batch, str(measure), names, index, TRUST_AXES[argument], checked)
    inputs = first.inputs()
    del inputs["Trusted"]  # which is the curve's axis
    words = ("trusted rows" if share is None else "a trusted share") + (
        besides and f" and {besides}"
    )
    reverse = None if share is None else partial(breakdown, first, besides)
    return replace(
        result, _axis_label=measure._label, given=words, _given=inputs, _breakdown=reverse
    )
