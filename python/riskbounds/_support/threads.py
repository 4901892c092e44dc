"""Pieces of work at once, in threads that have ended when the call returns."""

import threading
from collections.abc import Callable, Sequence
from typing import TypeVar

import numpy as np

from riskbounds._support.deferred import futures

Here = TypeVar("Here")
There = TypeVar("There")


def side_by_side(
    here: Callable[[], Here], there: Callable[[], There], worthwhile: bool
) -> tuple[Here, There]:
    """Both results. `there` runs in a thread of its own, which has ended when this returns."""
    if worthwhile:
        with futures.ThreadPoolExecutor(1) as pool:
            try:
                pending = pool.submit(there)
            except RuntimeError:  # no thread to be had
                pass
            else:
                return here(), pending.result()
    return here(), there()


def each_in_threads(
    function: Callable[[Here], There], items: Sequence[Here], workers: int
) -> list[There]:
    """`function` of each item, in order. This thread takes every `workers`-th one."""
    workers = min(workers, len(items))
    if workers <= 1:
        return [function(item) for item in items]
    settings = np.geterr()  # a new thread would start with the defaults
    abandoned = threading.Event()

    def share(first: int) -> list[There]:
        with np.errstate(**settings):
            return [function(item) for item in items[first::workers] if not abandoned.is_set()]

    with futures.ThreadPoolExecutor(workers - 1) as pool:
        pending = []
        for first in range(1, workers):
            try:
                pending.append(pool.submit(share, first))
            except RuntimeError:  # no thread to be had
                break
        try:
            here = {first: share(first) for first in (0, *range(len(pending) + 1, workers))}
            shares = here | {first: future.result() for first, future in enumerate(pending, 1)}
        finally:  # after Ctrl-C or an error, the other threads start no further item
            abandoned.set()
    return [shares[k % workers][k // workers] for k in range(len(items))]
