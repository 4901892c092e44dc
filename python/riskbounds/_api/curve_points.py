"""Each point of a curve as a row of numbers, which is all that an executor sends back."""

from __future__ import annotations

from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import replace
from typing import Any, get_args

import numpy as np

from riskbounds._api import runner
from riskbounds._dependence.question import Question
from riskbounds._results import answers, caveats
from riskbounds._results.bound import Bound
from riskbounds._results.curve import SKIPPED, Band, Curve
from riskbounds._support.options import Options, SharedOptions
from riskbounds._support.progress import Watch
from riskbounds._support.types import Case, Floats, Names, Status

_STATUSES = (*get_args(Status), SKIPPED)
# An outcome has four numbers for each of two bounds and two free bounds, and then the comonotonic
# and the observed value.
NUMBERS = 18


def checked_options(options: SharedOptions, executor: Executor | None) -> Options:
    checked = Options.checked(**options)
    return replace(checked, workers=1) if executor else checked


def _numbers(bound: Bound) -> list[float]:
    return [bound.lower, bound.value, bound.upper, _STATUSES.index(bound.status)]


def _of_one_case(question: Question, case: Case, watch: Watch) -> runner.Outcome:
    bound, skipped = answers.bound(question, case, watch), [np.nan] * 3 + [_STATUSES.index(SKIPPED)]
    numbers = _numbers(bound) + skipped if case == "best" else skipped + _numbers(bound)
    observed = question.observed()
    numbers += [np.nan] * (NUMBERS - 1 - len(numbers)) + [np.nan if observed is None else observed]
    return runner.Outcome(numbers, caveats.without_knowledge(bound.note))


def summary(question: Question, case: Case | None = None) -> runner.Outcome:
    watch = Watch.started(question.options.time_limit)
    if case:
        return _of_one_case(question, case, watch)
    spread = answers.spread(question, watch)
    bounds = [
        spread.best,
        spread.worst,
        *([spread.free.best, spread.free.worst] if spread.free else []),
    ]
    numbers = [each for bound in bounds for each in _numbers(bound)]
    numbers += [np.nan] * (NUMBERS - 2 - len(numbers))
    numbers += [spread.comonotonic, np.nan if spread.observed is None else spread.observed]
    notes = [spread.best.note, spread.worst.note]
    if question.constraint is not None:  # the table shows where it narrows nothing
        notes = [caveats.without_knowledge(note) for note in notes]
    return runner.Outcome(numbers, caveats.joined(notes))


def curve_of(
    batch: runner.Batch,
    label: str,
    names: Names,
    index: Sequence[Any],
    axis: str,
    options: Options,
) -> Curve:
    def band(lower: Floats, value: Floats, upper: Floats, codes: Floats) -> Band:
        statuses = tuple("failed" if np.isnan(code) else _STATUSES[int(code)] for code in codes)
        if "limit" in statuses:
            options.warn_if_limited("limit", f"{axis} {index[statuses.index('limit')]}")
        return Band(lower, value, upper, statuses)

    columns = batch.table.T
    best, worst = band(*columns[:4]), band(*columns[4:8])
    curve = Curve(
        label, names, tuple(index), best, columns[-2], worst, batch.failures, axis, batch.notes
    )
    observed = None if np.isnan(columns[-1]).all() else columns[-1]
    if np.isnan(columns[8:16]).all():
        return replace(curve, observed=observed)
    free = replace(curve, best=band(*columns[8:12]), worst=band(*columns[12:16]))
    return replace(curve, free=free, observed=observed)
