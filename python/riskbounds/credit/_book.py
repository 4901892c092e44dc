"""The CVA bounds of many netting sets, each solved alone."""

from __future__ import annotations

import importlib
from collections.abc import Hashable, Mapping, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import dataclass, replace
from typing import Any, ClassVar

from riskbounds._api import runner
from riskbounds._input import frames
from riskbounds._support import checks, resources
from riskbounds._support.types import ConvergenceWarning
from riskbounds._support.warn import doubt, warn, warnings_collected
from riskbounds.credit._book_results import NUMBERS, BookCvaBounds, book_of, numbers_of
from riskbounds.credit._calendar import DayCount
from riskbounds.credit._counterparties import recovery_of
from riskbounds.credit._cva import netting_set
from riskbounds.credit._market import Conventions, Exposure, checked_market
from riskbounds.credit._terms import CvaTerms


@dataclass
class _NettingSets:
    contents: ClassVar[str] = "The netting set's input"

    names: Sequence[Hashable]
    arguments: Mapping[str, Any]  # each is one for all, or a mapping by netting set
    conventions: Conventions
    first: int = 0  # the problem that `names` starts with

    def __setstate__(self, state: dict[str, Any]) -> None:
        # The plans need it. A worker unpickles in one thread at a time, so imports cannot race.
        importlib.import_module("scipy.sparse")
        vars(self).update(state)

    def _own(self, name: Hashable) -> dict[str, Any]:
        own = {}
        for key, given in self.arguments.items():
            if isinstance(given, Mapping) and name not in given:
                raise ValueError(f"{key} has no entry for {name!r}.")
            own[key] = given[name] if isinstance(given, Mapping) else given
        return own

    def share(self, problems: range) -> runner.Job:
        (name,) = (self.names[problem] for problem in problems)
        try:
            own = {key: {name: each} for key, each in self._own(name).items()}
        except Exception as error:  # such as a hole in its part of a cube
            return runner.Refused.by(error)
        return replace(self, names=[name], arguments=own, first=problems[0])

    def __call__(self, problem: int) -> runner.Outcome:
        with warnings_collected() as given:
            outcome = self._solve(self._own(self.names[problem - self.first]))
        # The status says that the solver stopped short.
        return outcome._replace(
            doubts=[why for why, kind in given if kind is not ConvergenceWarning]
        )

    def _solve(self, own: dict[str, Any]) -> runner.Outcome:
        recovery = recovery_of("recovery", own.pop("recovery"))
        tables, defaults = ({key: own.pop(key)} for key in ("values", "default"))
        market = checked_market(tables, own.pop("times"), defaults, self.conventions, **own)
        (paths,) = market.values
        found = netting_set(market, paths, CvaTerms.of(market, recovery), workers=1)
        return runner.Outcome(numbers_of(found, paths.shape), market.note)


def book_cva_bounds(
    values: Mapping[Any, Any],
    times: Any,
    default: Any,
    *,
    recovery: Any,
    rate: Any = 0.0,
    discount: Any = None,
    weights: Any = None,
    exposure: Exposure = "average",
    today: Any = None,
    day_count: DayCount = "ACT/365F",
    workers: int = -1,
    executor: Any = None,
    progress: Any = None,
) -> BookCvaBounds:
    """`cva_bounds` for each netting set of a book, and the total.

    A netting set that fails is reported, with a warning, and stops no other.

    Parameters
    ----------
    values : mapping of name to array_like
        Each netting set's values, scenarios by dates. For a cube in long form, pass
        ``pivot_cube(cube, ..., by=netting_set)``.
    times, default, recovery, rate, discount, weights
        As in `cva_bounds`. Each is one for all, or a mapping by netting set; `recovery` and `rate`
        may be a Series by netting set too.
    exposure, today, day_count
        As in `cva_bounds`, for the whole book.
    workers : int, default -1
        The threads that share the netting sets, without an `executor`; -1 is every core.
    executor : concurrent.futures.Executor or dask.distributed.Client, optional
        Each netting set is then a task with its own data, and the result has the same bits.
    progress : bool, optional
        Whether to show a progress bar. By default one appears after two seconds, in a terminal
        or a notebook.

    Returns
    -------
    BookCvaBounds
        A row for each netting set, and ``.total``. It keeps no plans: for those, call `cva_bounds`.

    Notes
    -----
    The total adds each netting set's own extreme, so it takes nothing as known of how the defaults
    depend on each other. If each netting set has its own counterparty, one joint law attains it:
    given the scenario, draw each default from its own plan. Netting sets with the same
    counterparty default together; the total's range then still holds, but may be too wide.

    Examples
    --------
    >>> values = {"Acme": [[0, 4], [0, -4]], "Bolt": [[0, 2], [0, 6]]}
    >>> book = book_cva_bounds(values, [0, 1], [0, 0.5], recovery={"Acme": 0.0, "Bolt": 0.5})
    >>> book.worst.tolist(), book.total["worst"]
    ([1.0, 0.75], 1.75)
    """
    if not isinstance(values, Mapping):
        raise TypeError(
            "values must map each netting set's name to a table of scenarios by dates. For a cube "
            "in long form, pass credit.pivot_cube(cube, scenario=, date=, value=, by=)."
        )
    if not (names := list(values)):
        raise ValueError("values must hold at least one netting set.")
    arguments = {
        "values": values,
        "times": times,
        "default": default,
        "recovery": _by_name("recovery", recovery),
        "rate": _by_name("rate", rate),
        "discount": discount,
        "weights": weights,
    }
    job = _NettingSets(names, arguments, Conventions.checked(exposure, today, day_count))
    shown = None if progress is None else checks.flag("progress", progress)
    threads = min(resources.workers(workers), len(names))
    with ExitStack() as stack:
        pool: Executor | None = executor
        if executor is None and threads > 1:
            pool = stack.enter_context(ThreadPoolExecutor(threads))
        # Threads fetch their own tables, so that those of a long cube are never all in memory.
        share = None if isinstance(pool, ThreadPoolExecutor) else job.share
        batch = runner.run(job, names, "netting set", NUMBERS, pool, shown, share, singly=True)
    book = book_of(names, batch)
    _warn_once(book)
    return book


def _warn_once(book: BookCvaBounds) -> None:
    names = book.names
    if short := [name for name, each in zip(names, book.status, strict=True) if each == "limit"]:
        warn(
            f"The solver stopped short in {len(short)} of {len(names)} netting sets, the first "
            f"{short[0]!r}; see .status. Their lower and upper ends still hold.",
            ConvergenceWarning,
        )
    if book.doubts:
        name, (first, *_) = next(iter(book.doubts.items()))
        doubt(
            f"{len(book.doubts)} of {len(names)} netting sets have doubtful input; see .doubts. "
            f"The first, {name!r}: {first}"
        )


def _by_name(name: str, number: Any) -> Any:
    if not frames.is_pandas(number, "Series"):
        return number
    if (repeated := number.index.duplicated()).any():
        raise ValueError(f"{name} has two entries for {number.index[repeated.argmax()]!r}.")
    return number.to_dict()
