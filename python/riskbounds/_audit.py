"""`verify`: the checker alone, on a saved proof of any kind."""

from __future__ import annotations

import os
from typing import Any

from riskbounds._api.verify import verified
from riskbounds._measures.base import Measure
from riskbounds._storage import archive, plan_file, proof_file
from riskbounds._support.quiet import quietly
from riskbounds._verify.record import Rejected
from riskbounds.credit import _saved


@quietly
def verify(
    path: str | os.PathLike[str],
    marginals: Any,
    weights: Any = None,
    *,
    measure: Measure | None = None,
) -> Any:
    """Confirm both ends of a saved bound or spread, without any search.

    Every end is computed afresh, from the file's certificates and these marginals. The file is read
    as data, and no code in it runs.

    Parameters
    ----------
    path : str or path
        A file from `Bound.save` or `Spread.save`, or from the `save` of a credit result.
    marginals : table, mapping, sequence or Regimes
        As they were passed then. Risks are matched by name if they have the saved names, and else
        by position. What was given is in the file, and takes a table's rows by position. For a
        credit bound, the table of values or of exposures, with its scenarios in the same order.
    weights : array or column name, optional
        The rows' weights, if the table had any, with the rows in the same order as then. If they
        were a named column, the file has that name.
    measure : Measure, optional
        Needed for one that holds a function: a `Spectral`, or your own `ConvexMeasure`.

    Returns
    -------
    Bound, Spread or a credit result
        What was saved. Its `measure` and its `given`, or its `terms`, say what has been proven.

    Raises
    ------
    ValueError
        If the file does not prove its ends for these marginals. The message names the cause.

    Examples
    --------
    >>> import riskbounds as rb, tempfile
    >>> losses = {"a": [1, 2, 3], "b": [1, 2, 3]}
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     rb.worst(rb.VaR(0.5), losses).save(f"{folder}/var.proof")
    ...     rb.verify(f"{folder}/var.proof", losses).upper
    5.0
    """
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"path must be the name of a file, not {path!r:.60}.")
    try:
        head, arrays = archive.read(path)
        if not plan_file.is_one(head):
            return verified(proof_file.parsed(head, arrays), marginals, weights, measure)
        if weights is not None or measure is not None:
            raise ValueError("It is a credit bound, which holds its terms. Pass only the values.")
        return _saved.checked(plan_file.parsed(head, arrays), marginals)
    except ValueError as error:
        why = f"A certificate is rejected: {error}." if isinstance(error, Rejected) else error
        raise ValueError(f"{os.fspath(path)} does not verify. {why}") from error
