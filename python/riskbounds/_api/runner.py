"""Running numbered problems in chunks, so that one failure loses nothing else."""

from collections.abc import Callable, Hashable, Sequence
from concurrent.futures import Executor, as_completed
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from riskbounds._marginals.foreign.pickling import Parcel
from riskbounds._support import progress
from riskbounds._support.types import Floats, RiskboundsWarning
from riskbounds._support.warn import doubts_voiced, warn

# Enough chunks to balance the workers, and few enough for their overhead not to count.
_CHUNKS = 48


class Outcome(NamedTuple):
    """A few numbers and a note, so that no matrix is sent back."""

    numbers: Sequence[float]
    note: str = ""


class Batch(NamedTuple):
    table: Floats  # a row for each problem; NaN where it failed
    failures: dict[Hashable, str]
    notes: tuple[str, ...]


Job: TypeAlias = Callable[[int], Outcome]


def _attempt(job: Job, problem: int) -> Outcome | str:
    try:
        with doubts_voiced():
            return job(problem)
    except Exception as error:
        return _describe(error)


def _describe(error: BaseException) -> str:
    return f"{type(error).__name__}: {error}"


def _run_chunk(parcel: Parcel[Job], problems: range) -> list[Outcome | str]:
    job = parcel.open()
    return [_attempt(job, problem) for problem in problems]


def run(
    job_for: Callable[[range], Job],
    labels: Sequence[Hashable],
    kind: str,
    width: int,
    executor: Executor | None,
    shown: bool | None,
) -> Batch:
    """Solve a problem for each label; `job_for` gives picklable work for a chunk of them."""
    count = len(labels)
    table, failures = np.full((count, width), np.nan), {}
    notes: set[str] = set()
    with progress.bar(shown, count, f"{kind}s", kind) as bar:

        def store(problem: int, outcome: Outcome | str) -> None:
            if isinstance(outcome, str):
                failures[problem] = outcome
            else:
                table[problem] = outcome.numbers
                notes.add(outcome.note)
            bar.done += 1

        if executor is None:
            job = job_for(range(count))
            for problem in range(count):
                store(problem, _attempt(job, problem))
        else:
            _distribute(job_for, count, executor, store)

    failed = {labels[problem]: failures[problem] for problem in sorted(failures)}
    if failed:
        label, reason = next(iter(failed.items()))
        first = f"The first, at {label}, gave {reason}"
        if len(failures) == count:
            raise ValueError(f"Every {kind} failed. {first}")
        message = f"{len(failures)} of {count} {kind}s failed, and are NaN; see .failures. {first}"
        warn(message, RiskboundsWarning)
    return Batch(table, failed, tuple(sorted(notes - {""})))


def _distribute(
    job_for: Callable[[range], Job], count: int, executor: Any, store: Callable[[int, Any], None]
) -> None:
    if hasattr(executor, "get_executor"):  # a Dask client
        executor = executor.get_executor(pure=False)
    if not hasattr(executor, "submit"):
        raise TypeError(f"executor must be a concurrent.futures.Executor, not {executor!r:.60}.")
    edges = np.unique(np.linspace(0, count, _CHUNKS + 1).astype(int))
    chunks = {}
    try:
        for chunk in map(range, edges[:-1], edges[1:]):
            parcel = Parcel(job_for(chunk), "A marginal, the measure or the fit")
            chunks[executor.submit(_run_chunk, parcel, chunk)] = chunk
        for future in as_completed(list(chunks)):
            chunk, error = chunks.pop(future), future.exception()
            outcomes = [_describe(error)] * len(chunk) if error else future.result()
            for problem, outcome in zip(chunk, outcomes, strict=True):
                store(problem, outcome)
    finally:
        for future in chunks:
            future.cancel()
