"""The options that `bounds` and the questions built on it share, declared once."""

from __future__ import annotations

import inspect
import math
import textwrap
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal, Self, TypedDict, TypeVar

from riskbounds._support import checks, resources
from riskbounds._support.types import ConvergenceWarning, Seed
from riskbounds._support.warn import warn

Function = TypeVar("Function", bound=Callable[..., Any])


class SharedOptions(TypedDict, total=False):
    """The keywords of `Options.checked`, for type checkers."""

    rtol: float
    method: Literal["auto", "rearrangement"]
    rng: Seed
    workers: int
    memory_limit: float
    time_limit: float | None
    progress: bool | None


_WEIGHTS = """\
weights : array of shape (n,), or the name of a column, optional
    For a table: each row's probability or likelihood ratio, in any unit. A Series is
    matched by its index. Whole numbers count rows, as if those were repeated."""
_DOCUMENTED = """\
rtol : float
    Refine until the ends are this close, relative to the value. Where gains cancel
    losses, a value near 0 is judged against up to a tenth of the sum of the risks'
    interquartile ranges.
method : {"auto", "rearrangement"}
    "rearrangement" forgoes the theorems that give a value outright.
rng : int, numpy.random.Generator or None
    The seed of the searches. One seed always gives one result, if no time limit is hit.
workers : int
    The number of threads, or -1 for every core. It never changes the result.
memory_limit : float
    The bytes that grids and searches may use.
time_limit : float, optional
    Seconds, after which the interval so far is returned with the status "limit". The
    step under way is finished first, and there is always at least one.
progress : bool, optional
    Whether to show a progress bar. By default one appears after two seconds, in a
    terminal or a notebook only."""


@dataclass(frozen=True)
class Options:
    rtol: float
    theorems: bool
    seed: int
    workers: int
    memory_limit: float
    time_limit: float
    progress: bool | None

    @classmethod
    def checked(
        cls,
        *,
        rtol: float = 1e-3,
        method: str = "auto",
        rng: Seed = 0,
        workers: int = -1,
        memory_limit: float = resources.MEMORY_LIMIT,
        time_limit: float | None = None,
        progress: bool | None = None,
        **unknown: object,
    ) -> Self:
        if unknown:
            raise TypeError(
                f"There is no keyword argument {next(iter(unknown))!r}. The shared options are "
                f"{', '.join(SharedOptions.__annotations__)}."
            )
        unlimited = time_limit is None or time_limit == math.inf
        return cls(
            checks.real("rtol", checks.positive("rtol", rtol), 0, 1),
            checks.choice("method", method, "auto", "rearrangement") == "auto",
            resources.seed(rng),
            resources.workers(workers),
            resources.memory_limit(memory_limit),
            math.inf if unlimited else checks.real("time_limit", time_limit, 0),
            None if progress is None else checks.flag("progress", progress),
        )

    def warn_if_limited(self, status: str, what: str) -> None:
        if status != "limit":
            return
        limit = f"memory_limit={self.memory_limit:.3g}"
        remedy = "memory_limit"
        if math.isfinite(self.time_limit):
            limit, remedy = f"time_limit={self.time_limit:g} or {limit}", f"time_limit or {remedy}"
        warn(
            f"The interval for {what} holds, but is wider than rtol={self.rtol:g}: going on would "
            f"exceed {limit}. Raise {remedy}, or rtol.",
            ConvergenceWarning,
        )


def takes_shared_options(function: Function) -> Function:
    """Spell out `**options` in the function's signature, and `{options}` in its docstring."""
    signature = inspect.signature(function)
    own, shared = (
        [each for each in parameters.values() if each.kind != each.VAR_KEYWORD]
        for parameters in (signature.parameters, inspect.signature(Options.checked).parameters)
    )
    function.__signature__ = signature.replace(parameters=own + shared)  # type: ignore[attr-defined]
    if function.__doc__:
        text = inspect.cleandoc(function.__doc__).replace("{options}", f"{_WEIGHTS}\n{_DOCUMENTED}")
        function.__doc__ = textwrap.indent(text, "    ").lstrip()
    return function
