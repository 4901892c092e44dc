"""Type aliases and the warning classes."""

from collections.abc import Hashable
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int64]
Bools: TypeAlias = NDArray[np.bool_]
# For each column of a matrix, the row in which each of its values stands.
Rows: TypeAlias = NDArray[np.uint32]
Names: TypeAlias = tuple[Hashable, ...]
Case: TypeAlias = Literal["worst", "best"]
Status: TypeAlias = Literal["exact", "converged", "stalled", "limit"]
Seed: TypeAlias = int | np.random.Generator | np.random.SeedSequence | None
# Anything that `_marginals.parse` understands; SciPy and the data frames share no base class.
MarginalLike: TypeAlias = Any


class RiskboundsWarning(UserWarning):
    """The base of this package's warnings. Filter it to "error" to have every doubt stop a run.

    Examples
    --------
    >>> issubclass(RiskboundsWarning, UserWarning)
    True
    """


class ConvergenceWarning(RiskboundsWarning):
    """A computation stopped short of its tolerance. The interval of a `Bound` still holds.

    The message names the limit that was met, such as `memory_limit` or `max_steps`.

    Examples
    --------
    >>> issubclass(ConvergenceWarning, RiskboundsWarning)
    True
    """


class DataWarning(RiskboundsWarning):
    """The input is doubtful, or cannot support all that is asked of it. It is used as it is.

    The message names the cause, such as a column of totals among the risks, and the remedy.

    Examples
    --------
    >>> issubclass(DataWarning, RiskboundsWarning)
    True
    """
