"""The sampling error of a table's bounds."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Callable, Hashable
from concurrent.futures import Executor
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, Unpack

import numpy as np

from riskbounds._api import confidence as confidence_intervals
from riskbounds._api import fitting, runner, tail_rows
from riskbounds._dependence.combined.knowledge import checked_knowledge
from riskbounds._dependence.knowledge import Given, Knowledge
from riskbounds._dependence.question import Question
from riskbounds._input.doubts import serial
from riskbounds._input.tables import Risks, joint_columns, joint_rows
from riskbounds._input.weights import sampled_rows, total_count, with_weights
from riskbounds._marginals.resampled import SortedTable
from riskbounds._measures.base import Measure
from riskbounds._measures.checks import checked_measure
from riskbounds._measures.expectations import StopLoss, Variance
from riskbounds._results import answers
from riskbounds._results.bound import Bound
from riskbounds._support import checks, digits, resources, sums
from riskbounds._support.cached import cached_property
from riskbounds._support.options import Options, SharedOptions, takes_shared_options
from riskbounds._support.progress import Watch
from riskbounds._support.report import Report, Table, columns_of, counted
from riskbounds._support.types import Case, DataWarning, Floats, Ints, MarginalLike, Names
from riskbounds._support.warn import warn

# With fewer rows in the tail, resamples have too little of it to draw from.
_FEW_ROWS = 10
_LEAST_RESAMPLES = 20
# Three figures, and the copies from which their intervals are made.
_BYTES_PER_RESAMPLE = 64
_LIMITED = "Some resamples met the time or memory limit, so their values are less accurate."


@dataclass(frozen=True, eq=False, repr=False)
class Sampled(Report):
    """One figure of a table, with a confidence interval for that of the laws behind the table.

    Attributes
    ----------
    value : float
        The figure of the table itself.
    lower, upper : float
        The confidence interval, which includes the numerical interval of `value`.
    standard_error : float
        The standard deviation of `resampled`.
    resampled : array of shape (times,)
        The figure of each resample; NaN where one failed.

    Examples
    --------
    >>> import riskbounds as rb
    >>> worst = rb.bootstrap(rb.ES(0.5), {"a": [1, 4, 2, 8] * 9, "b": [3, 0, 5, 1] * 9}).worst
    >>> worst.lower < 10 < worst.upper, worst.resampled.shape
    (True, (200,))
    """

    value: float
    lower: float
    upper: float
    standard_error: float
    resampled: Floats

    def _row(self) -> dict[str, float]:
        return {key: getattr(self, key) for key in ("value", "lower", "upper", "standard_error")}

    def _table(self) -> Table:
        return columns_of([self._row()])


@dataclass(frozen=True, eq=False, repr=False)
class Bootstrap(Report):
    """The bounds of a table, each with a confidence interval for its sampling error.

    Attributes
    ----------
    measure : Measure
    names : tuple
    given : str
        What was known of the dependence, in words; empty if nothing was.
    confidence : float
        That of each interval by itself.
    best, comonotonic, worst : Sampled or None
        None if `case` left it out.
    observed : Sampled or None
        The measure of the table's own row sums. None with `case` or `fit`.
    uncertainty : str
        What the intervals cover, and what they do not.
    failures : dict
        What went wrong in each resample that failed.

    Examples
    --------
    >>> import riskbounds as rb
    >>> result = rb.bootstrap(rb.ES(0.5), {"a": [1, 4, 2, 8] * 9, "b": [3, 0, 5, 1] * 9}, times=20)
    >>> result.to_dict()["confidence"], round(result.worst.value, 6)
    (0.95, 10.0)
    """

    measure: Measure
    names: Names
    given: str
    confidence: float
    best: Sampled | None
    comonotonic: Sampled | None
    worst: Sampled | None
    uncertainty: str
    failures: dict[Hashable, str]
    _remarks: tuple[str, ...] = field(repr=False)
    _given: dict[str, Table] = field(default_factory=dict, repr=False, kw_only=True)
    observed: Sampled | None = field(default=None, kw_only=True)
    _digits: ClassVar[int] = digits.OF_A_BOUND

    def _title(self) -> str:
        risks = counted(len(self.names), "risk")
        subject = self._with_given(f"{self.measure} of the sum of {risks}")
        return f"{subject}, with {100 * self.confidence:.12g}% confidence intervals"

    def _table(self) -> Table:
        return self._of("best", "comonotonic", "worst")

    def _shown_table(self) -> Table:
        return self._of("best", "observed", "comonotonic", "worst")

    def _of(self, *names: str) -> Table:
        cases = {case: getattr(self, case) for case in names}
        return columns_of([{"case": case, **each._row()} for case, each in cases.items() if each])

    def _notes(self) -> list[str]:
        failed = [f"Resample {at} failed: {reason}" for at, reason in self.failures.items()]
        return [self.uncertainty, *self._remarks, *failed]

    def _shown_notes(self) -> list[str]:
        return [textwrap.fill(note, 100) for note in super()._shown_notes()]


@dataclass
class _Resamples:
    measure: Measure
    names: Names
    columns: Floats  # a row for each risk
    knowledge: Knowledge | None
    fit: Callable[[Floats], MarginalLike] | None
    case: Case | None
    options: Options
    header: Risks

    def solved(
        self, columns: Floats, weights: Floats | None, knowledge: Knowledge | None
    ) -> dict[str, Bound | float]:
        risks = self.header.of_columns(self.names, columns, weights)
        if self.fit:
            risks.update({name: fitting.fitted(self.fit, column) for name, column in risks.items()})
            risks.is_table = False
        question = Question.of(
            self.measure, risks, self.options, only_worst=self.case == "worst", given=knowledge
        )
        return self._figures(question) | self._observed(lambda: (columns.sum(axis=0), weights))

    def _observed(self, rows: Callable[[], tuple[Floats, Floats | None]]) -> dict[str, float]:
        """`rows` gives the row sums and their weights."""
        if self.case or self.fit:
            return {}
        return {"observed": self.measure._of_sums(*rows(), len(self.columns), self._cancelled)}

    @cached_property
    def _cancelled(self) -> float:
        return sums.cancelled(np.column_stack([self.columns.min(axis=1), self.columns.max(axis=1)]))

    @cached_property
    def _totals(self) -> Floats:
        return np.asarray(self.columns.sum(axis=0))

    def _figures(self, question: Question) -> dict[str, Bound | float]:
        watch = Watch.started(self.options.time_limit)
        if self.case:
            return {self.case: answers.bound(question, self.case, watch)}
        spread = answers.spread(question, watch)
        return {"best": spread.best, "comonotonic": spread.comonotonic, "worst": spread.worst}

    @cached_property
    def _risks(self) -> SortedTable:
        return SortedTable(self.names, self.columns)

    @cached_property
    def _free(self) -> SortedTable | None:
        """The risks, or their groups' sums, if the marginals of those are all that counts."""
        if self.fit or self.header.weights is not None:
            return None
        if self.knowledge is None:
            return self._risks
        if (groups := self.knowledge._summed(self.names, self.header.levels)) is None:
            return None
        totals = np.array([sum(self.columns[k] for k in group) for group in groups])
        return SortedTable(tuple(range(len(groups))), totals)

    def _of_counts(self, table: SortedTable, times: Ints) -> dict[str, Bound | float]:
        measure, tail = self.measure, self.measure._tail_mass
        portfolio = table.resample(times, tail if self.case == "worst" else 1.0)
        figures = self._figures(Question(measure, portfolio, self.options))
        if self.knowledge and not self.case:  # it is the risks that move together, not the groups
            alone = Question(measure, self._risks.resample(times, tail), self.options)
            if (together := alone.comonotonic()) is None:
                case: Case = "worst" if alone.problem("worst").sign > 0 else "best"
                together = answers.bound(alone, case, Watch.started(self.options.time_limit)).value
            figures["comonotonic"] = together
        return figures | self._observed(lambda: (np.repeat(self._totals, times), None))

    def _of_rows(self, generator: np.random.Generator) -> dict[str, Bound | float]:
        n = self.columns.shape[1]
        if (weights := self.header.weights) is None:
            rows = np.sort(generator.integers(n, size=n))
        elif count := total_count(weights):  # each of the repeated rows was drawn on its own
            counts = generator.multinomial(count, weights / weights.sum())
            rows = np.flatnonzero(counts)
            weights = counts[rows].astype(np.float64)
        else:  # a row was drawn with its weight
            rows = np.sort(generator.integers(n, size=n))
            weights = weights[rows]
        knowledge = self.knowledge and self.knowledge._of_rows(rows, None)
        return self.solved(self.columns.take(rows, axis=1), weights, knowledge)

    def __call__(self, problem: int) -> runner.Outcome:
        # A stream for each resample, so that it does not matter which worker draws it.
        generator, n = np.random.default_rng([self.options.seed, problem]), self.columns.shape[1]
        if table := self._free:
            times = np.bincount(generator.integers(n, size=n), minlength=n)
            figures = self._of_counts(table, times).values()
        else:
            figures = self._of_rows(generator).values()
        limited = any(isinstance(each, Bound) and each.status == "limit" for each in figures)
        return runner.Outcome([_ends(each)[1] for each in figures], _LIMITED * limited)


def _ends(figure: Bound | float) -> tuple[float, float, float]:
    return (
        (figure.lower, figure.value, figure.upper) if isinstance(figure, Bound) else (figure,) * 3
    )


def _sampled(
    measure: Measure, figure: Bound | float, resampled: Floats, confidence: float, rows: float
) -> Sampled:
    least, value, greatest = _ends(figure)
    solved = resampled[~np.isnan(resampled)]
    lower, upper = confidence_intervals.interval(value, solved, confidence, rows)
    if math.isfinite(value):
        lower, upper = lower - (value - least), upper + (greatest - value)
    if measure._is_probability or isinstance(measure, StopLoss | Variance):
        lower, upper = max(lower, 0.0), min(upper, 1.0 if measure._is_probability else math.inf)
    error = float(np.std(solved, ddof=1)) if np.isfinite(solved).all() else math.inf
    return Sampled(value, min(lower, least), max(upper, greatest), error, resampled)


def _with_unseen_events(probability: Sampled, n: int, confidence: float) -> Sampled:
    """An event that is in none of the rows is in no resample either, but may happen."""
    unseen = confidence_intervals.unseen_probability(n, confidence)
    lower, upper = min(probability.lower, 1 - unseen), max(probability.upper, unseen)
    return replace(probability, lower=lower, upper=upper)


def _tail_doubts(rows: dict[str, float], too_heavy: bool) -> list[str]:
    """`rows` has the number that decide each case."""
    if few := [case for case, count in rows.items() if round(count, 6) < _FEW_ROWS]:
        which = "this measure" if len(few) == len(rows) else f"the {' and the '.join(few)} case"
        return [
            f"Fewer than {_FEW_ROWS} rows decide {which}, so the intervals may be far too narrow. "
            "Use more rows, or fit=rb.fit_tail."
        ]
    if too_heavy:
        return [
            "At this aversion the largest few losses decide the entropic risk, and no resample has "
            "larger ones, so the intervals may be far too low. Lower the aversion, or pass fit=."
        ]
    return []


@takes_shared_options
def bootstrap(
    measure: Measure,
    table: Any,
    *,
    given: Given = None,
    weights: Any = None,
    times: int = 200,
    confidence: float = 0.95,
    case: Case | None = None,
    fit: Callable[[Floats], MarginalLike] | None = None,
    executor: Executor | None = None,
    **options: Unpack[SharedOptions],
) -> Bootstrap:
    """How far the bounds of a table may be from those of the laws that it was drawn from.

    The interval of `bounds` takes the table's columns as the true laws. This draws as many rows
    again, with replacement, and bounds each such resample.

    Parameters
    ----------
    measure : Measure
    table : data frame or array of shape (n, d)
        A column for each risk. The rows must be independent.
    given : Trusted, Factor, Groups, Pairs, Independent, VarianceCap or a list, optional
        As for `bounds`. A row keeps its own trust and state in every resample.
    times : int
        The number of resamples, at least 20.
    confidence : float
        The share of tables for which an interval should hold the true figure.
    case : {"worst", "best"}, optional
        Only this case, which is quicker. By default both, and the comonotonic value.
    fit : callable, optional
        Turns one risk's losses into its marginal, as `fit_tail` does; anew in each resample.
    executor : concurrent.futures.Executor or dask.distributed.Client, optional
        Each resample then uses one thread, and the result has the same bits as without.
    {options}

    Returns
    -------
    Bootstrap
        `rng` also seeds the resamples, and a time limit applies to each of them.

    Warns
    -----
    DataWarning
        If few rows decide a figure, or neighbouring rows are alike, as overlapping periods are.

    Notes
    -----
    A row is drawn with its weight, as in importance sampling. But whole weights count rows that
    were each drawn on their own; if yours do not, divide them by their sum.

    An interval holds the percentiles of the resamples, and is widened for their skewness and their
    bias, since percentiles alone fall short in a thin tail. Its confidence is approximate, and not
    proven. No resample holds a loss greater than the table's, so it is too low for a measure such
    as ES where a tail is too heavy to have a variance.

    Examples
    --------
    >>> import riskbounds as rb
    >>> table = np.random.default_rng(0).exponential(size=(2000, 3))
    >>> worst = rb.bootstrap(rb.ES(0.95), table, case="worst").worst
    >>> worst.lower < 3 * (1 - math.log(0.05)) < worst.upper
    True
    """
    checks.warn_if_low_level(checked_measure(measure))
    times = checks.integer("times", times, _LEAST_RESAMPLES)
    confidence = checks.level(confidence, "confidence")
    if case is not None:
        checks.choice("case", case, "worst", "best")
    checked = Options.checked(**options)
    resources.within_memory(times * _BYTES_PER_RESAMPLE, checked.memory_limit, f"times={times:,}")
    knowledge, risks = (
        checked_knowledge(given),
        joint_columns(with_weights(table, weights, "table"), "table"),
    )
    fitting.check(fit, risks.weights)
    names, losses = joint_rows(risks, "table")
    n = checks.integer("The number of rows of table", len(losses), 2)
    knowledge = knowledge and knowledge._of_rows(np.arange(n), risks)

    job = _Resamples(measure, names, losses.T.copy(), knowledge, fit, case, checked, risks.header())
    figures = job.solved(job.columns, risks.weights, knowledge)
    bounds = [each for each in figures.values() if isinstance(each, Bound)]
    for bound in bounds:
        checked.warn_if_limited(bound.status, f"the {bound.case} {measure}")
    if executor:
        job.options = replace(checked, workers=1)
    batch = runner.run(job, range(times), "resample", len(figures), executor, checked.progress)
    if (solved := times - len(batch.failures)) < _LEAST_RESAMPLES:
        reason = next(iter(batch.failures.values()))
        raise ValueError(f"Only {solved} resamples were solved. The first to fail gave {reason}")

    sampled, rows, too_heavy = {}, {}, False
    for (key, figure), resampled in zip(figures.items(), batch.table.T, strict=True):
        extreme = tail_rows.extreme_sums(measure, job.columns, risks.weights, key)
        deciding = tail_rows.count(measure, extreme, _ends(figure)[1], resampled)
        if key != "observed":  # the doubts are of the bounds
            rows[key] = deciding
            too_heavy |= tail_rows.lacks_variance(measure, extreme)
        sampled[key] = _sampled(measure, figure, resampled, confidence, deciding)
        if measure._is_probability and not fit:
            sampled[key] = _with_unseen_events(sampled[key], len(extreme), confidence)
    doubts = [*([] if fit else _tail_doubts(rows, too_heavy)), *serial.dependence(job.columns)]
    for message in doubts:
        warn(message, DataWarning)
    notes = dict.fromkeys(bound.note for bound in bounds if bound.note)
    uncertainty = (
        f"Each interval covers the sampling of {sampled_rows(n, risks.weights)} ({times:,} "
        "resamples), and numerical error; not errors in the model or the data behind them."
    )
    best, together, worst = map(sampled.get, ("best", "comonotonic", "worst"))
    return Bootstrap(
        measure,
        names,
        bounds[0].given,
        confidence,
        best,
        together,
        worst,
        uncertainty,
        batch.failures,
        (*notes, *batch.notes, *doubts),
        _given=bounds[0]._given,
        observed=sampled.get("observed"),
    )
