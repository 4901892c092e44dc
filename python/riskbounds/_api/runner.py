"""Running numbered problems in chunks, so that one failure loses nothing else."""

import os
import queue
from collections.abc import Callable, Generator, Hashable, Sequence
from concurrent.futures import BrokenExecutor, Executor, Future, ThreadPoolExecutor
from contextlib import closing
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from riskbounds._marginals.foreign.pickling import Parcel
from riskbounds._support import progress, remote_warnings
from riskbounds._support.remote_warnings import Caught
from riskbounds._support.types import Floats, RiskboundsWarning
from riskbounds._support.warn import doubts_voiced, warn

# Enough chunks to balance the workers, and few enough for their overhead not to count.
_CHUNKS = 48
# A job of more bytes than this is not sent with so many chunks.
_LARGE_JOB = 2**18
# Where a large job must go with every chunk, each worker gets this many.
_LARGE_CHUNKS_PER_WORKER = 2
_CANCELLED = "CancelledError: the executor cancelled its task."


class Outcome(NamedTuple):
    """A few numbers and a note, so that no matrix is sent back."""

    numbers: Sequence[float]
    note: str = ""
    doubts: Sequence[str] = ()


class Batch(NamedTuple):
    table: Floats  # a row for each problem; NaN where it failed
    failures: dict[Hashable, str]
    notes: tuple[str, ...]
    doubts: dict[Hashable, tuple[str, ...]]


class _Reply(NamedTuple):
    outcomes: list[Outcome | str]  # a string says why a problem failed
    warnings: Sequence[Caught] = ()


# A picklable dataclass. Each chunk works on a copy of its fields, and so with caches of its own.
Job: TypeAlias = Callable[[int], Outcome | str]
Share: TypeAlias = Callable[[range], Job]


@dataclass
class Refused:
    """The share of a problem whose input could not be had."""

    reason: str

    @classmethod
    def by(cls, error: Exception) -> "Refused":
        return cls(_describe(error))

    def __call__(self, problem: int) -> str:
        return self.reason


def run(
    job: Job,
    labels: Sequence[Hashable],
    kind: str,
    width: int,
    executor: Executor | None,
    shown: bool | None,
    share: Share | None = None,
    singly: bool = False,
) -> Batch:
    """Solve a problem for each label. `share` gives a smaller job that serves a chunk of them.

    Problems that have no data in common go to the executor `singly`, each with its own share.
    """
    count = len(labels)
    table, failures = np.full((count, width), np.nan), {}
    notes: set[str] = set()
    doubts: dict[int, tuple[str, ...]] = {}
    warned: dict[int, Sequence[Caught]] = {}
    with progress.bar(shown, count, f"{kind}s", kind) as bar:

        def store(chunk: range, reply: _Reply) -> None:
            for problem, outcome in zip(chunk, reply.outcomes, strict=True):
                if isinstance(outcome, str):
                    failures[problem] = outcome
                else:
                    table[problem] = outcome.numbers
                    notes.add(outcome.note)
                    doubts[problem] = tuple(outcome.doubts)
            if reply.warnings:
                warned[chunk.start] = reply.warnings
            bar.done += len(chunk)

        if executor is None:
            for problem in range(count):
                store(range(problem, problem + 1), _Reply([_attempt(job, problem)]))
        else:
            _distribute(job, share, count, executor, store, singly)

    for caught in dict.fromkeys(each for first in sorted(warned) for each in warned[first]):
        warn(*caught)
    failed = {labels[problem]: failures[problem] for problem in sorted(failures)}
    if failed:
        label, reason = next(iter(failed.items()))
        first = f"The first, at {label}, gave {reason}"
        if len(failures) == count:
            raise ValueError(f"Every {kind} failed. {first}")
        message = f"{len(failures)} of {count} {kind}s failed, and are NaN; see .failures. {first}"
        warn(message, RiskboundsWarning)
    doubted = {labels[problem]: doubts[problem] for problem in sorted(doubts) if doubts[problem]}
    return Batch(table, failed, tuple(sorted(notes - {""})), doubted)


def _attempt(job: Job, problem: int) -> Outcome | str:
    try:
        with doubts_voiced():
            return job(problem)
    except Exception as error:
        return _describe(error)


def _describe(error: BaseException) -> str:
    return f"{type(error).__name__}: {error}"


def _run_chunk(parcel: Parcel[Any], problems: range, caller: str) -> _Reply:
    with remote_warnings.caught_for(caller) as caught:
        job = replace(parcel.open())
        outcomes = [_attempt(job, problem) for problem in problems]
    return _Reply(outcomes, list(caught))


def _parcel(job: Job) -> Parcel[Job]:
    """The job without its caches."""
    contents = getattr(job, "contents", "A marginal, the measure or the fit")
    return Parcel(replace(job), contents)  # type: ignore[type-var]


def _chunks(count: int, most: int) -> list[range]:
    edges = np.unique(np.linspace(0, count, most + 1).astype(int)).tolist()
    return list(map(range, edges[:-1], edges[1:]))


def _distribute(
    job: Job,
    share: Share | None,
    count: int,
    executor: Any,
    store: Callable[[range, _Reply], None],
    singly: bool,
) -> None:
    if hasattr(executor, "get_executor"):  # a Dask client
        executor = executor.get_executor(pure=False)
    if not hasattr(executor, "submit"):
        raise TypeError(f"executor must be a concurrent.futures.Executor, not {executor!r:.60}.")
    whole, chunks = _parcel(job), _chunks(count, count if singly else _CHUNKS)

    def parcel_for(chunk: range) -> Parcel[Job]:
        return _parcel(share(chunk)) if share else whole

    # Threads share their memory, so nothing is pickled for them.
    pickled = type(executor) is not ThreadPoolExecutor
    if pickled and not singly and parcel_for(chunks[0]).size > _LARGE_JOB:
        client: Any = getattr(executor, "_client", None)
        if hasattr(client, "scatter") and client.nthreads():  # scattering needs a worker
            chunks = _run_scattered(client, executor, whole, chunks, store)
        else:
            workers = getattr(executor, "_max_workers", None) or os.cpu_count() or 1
            chunks = _chunks(count, min(_LARGE_CHUNKS_PER_WORKER * workers, _CHUNKS))
    with closing(_replies(executor, parcel_for, chunks)) as replies:
        for chunk, reply in replies:
            store(chunk, reply or _failed(chunk, _CANCELLED))


def _run_scattered(
    client: Any,
    executor: Executor,
    parcel: Parcel[Job],
    chunks: list[range],
    store: Callable[[range, _Reply], None],
) -> list[range]:
    """Send the job to a Dask cluster once. Returns the chunks that must be sent again.

    Dask cannot restore scattered data: if all its holders die, the tasks that need it are lost.
    """
    scattered, unanswered = client.scatter(parcel, broadcast=True, hash=False), []
    try:
        with closing(_replies(executor, lambda _: scattered, chunks)) as replies:
            for chunk, reply in replies:
                if reply is None:
                    unanswered.append(chunk)
                else:
                    store(chunk, reply)
        if scattered.status != "finished":
            return unanswered
        for chunk in unanswered:
            store(chunk, _failed(chunk, _CANCELLED))
        return []
    finally:
        scattered.release()


def _replies(
    executor: Executor, parcel_for: Callable[[range], Any], chunks: list[range]
) -> Generator[tuple[range, _Reply | None], None, None]:
    """Each chunk as it ends, with None if it was cancelled."""
    pending: dict[Future[_Reply], range] = {}
    # `as_completed` would wait for ever for a task that was cancelled as its pool shut down.
    ended: queue.SimpleQueue[Future[_Reply]] = queue.SimpleQueue()
    try:
        for chunk in chunks:
            try:
                future = executor.submit(
                    _run_chunk, parcel_for(chunk), chunk, remote_warnings.this_process()
                )
            except BrokenExecutor as broken:
                yield chunk, _failed(chunk, _describe(broken))
            else:
                pending[future] = chunk
                future.add_done_callback(ended.put)
        while pending:
            chunk = pending.pop(future := ended.get())
            if future.cancelled():
                yield chunk, None
            elif error := future.exception():
                yield chunk, _failed(chunk, _describe(error))
            else:
                yield chunk, future.result()
    finally:
        for future in pending:
            future.cancel()


def _failed(chunk: range, reason: str) -> _Reply:
    return _Reply([reason] * len(chunk))
