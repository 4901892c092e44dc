"""The containers of several risks: sequences, mappings and tables."""

from collections.abc import Hashable, Iterable, Mapping, Sequence, Set
from typing import Any

import numpy as np

from riskbounds._input import array_checks, doubts, frames
from riskbounds._input.labels import aligned, label_of, leading_index
from riskbounds._support.types import Floats, Names


class Risks(dict[Hashable, Any]):
    """Marginals by name, which `by_name` has read and need not read again.

    `index` is the pandas index of their rows, or None. `is_table` says that they are the columns
    of one table, whose rows may be taken as joint scenarios. `levels` names the levels of a pandas
    frame's columns, if those are a MultiIndex.
    """

    index: Any = None
    levels: tuple[Hashable, ...] = ()
    is_table = False
    # The rows' weights, if they have any; and the name of the column that those came from.
    weights: Floats | None = None
    weight_column: Hashable | None = None

    def ordered(self, names: Sequence[Hashable]) -> "Risks":
        """The same risks, in the order of these names."""
        risks = Risks((name, self[name]) for name in names)
        vars(risks).update(vars(self))
        return risks

    def header(self) -> "Risks":
        """All but the risks, and the labels of the rows."""
        header = self.ordered([])
        header.index = None
        return header

    def of_columns(self, names: Names, columns: Any, weights: Floats | None) -> "Risks":
        """Another table with the same levels."""
        risks = Risks(zip(names, columns, strict=True))
        risks.is_table, risks.levels, risks.weights = True, self.levels, weights
        return risks


def by_name(marginals: Any, argument: str = "marginals") -> Risks:
    """The marginals by name; those without names are numbered.

    A table's columns come as 1-D arrays of float64, float32, int64 or int32, with any strides.
    They are views wherever its library allows, so they must not be written to. They may hold NaN
    or infinity, for which `array_checks.finite(label_of(name), column)` gives the error.
    Doubtful input gets its warnings here, and not again if the result is passed back in.
    """
    if isinstance(marginals, Risks):
        return marginals
    risks = _read(marginals, argument)
    if risks.is_table:
        doubts.warn_if_doubtful_table(risks, risks.index, is_table=True)
        return risks
    _read_samples(risks)
    if isinstance(marginals, Mapping) and (samples := _equal_samples(risks)):
        doubts.warn_if_doubtful_table(samples, leading_index(risks.values()), is_table=False)
    return risks


def joint_columns(table: Any, argument: str) -> Risks:
    """`by_name` for a table whose rows are joint observations, or for samples that form one.

    Series are matched to each other by label, and `index` holds the labels of the rows.
    """
    risks = _read(table, argument)
    joined = unexamined_columns(risks, argument)
    if not isinstance(table, Risks):
        doubts.warn_if_doubtful_table(joined, joined.index, is_table=risks.is_table)
    return joined


def unexamined_columns(table: Any, argument: str) -> Risks:
    """`joint_columns`, without the warnings."""
    if (risks := _read(table, argument)).is_table:
        return risks
    if not all(map(_may_be_sample, risks.values())):
        raise TypeError(f"{argument} must be a table of losses here, with a column for each risk.")
    index = leading_index(risks.values())
    columns = [(name, aligned(label_of(name), each, index)) for name, each in risks.items()]
    risks = _table(columns, index, argument)
    if len({len(column) for column in risks.values()}) > 1:
        raise ValueError(f"The columns of {argument} differ in length, so they form no joint rows.")
    return risks


def joint_rows(table: Any, argument: str) -> tuple[Names, Floats]:
    """The names and the finite matrix of a table, or of the result of `joint_columns`."""
    risks = joint_columns(table, argument)
    arrays = [array_checks.array(label_of(name), column, 1) for name, column in risks.items()]
    return tuple(risks), np.column_stack(arrays)


def _may_be_sample(marginal: Any) -> bool:
    return hasattr(marginal, "__len__") and not callable(marginal)


def _are_laws(marginals: Iterable[Any]) -> bool:
    """Whether none is data to look at. It is told by their classes, since there may be many."""
    kinds = set(map(type, marginals))
    return all(hasattr(kind, "ppf") and not hasattr(kind, "__len__") for kind in kinds)


def _read_samples(risks: Risks) -> None:
    """Look at each sample once, however many risks share it, and turn Series into columns."""
    if _are_laws(risks.values()):
        return
    given = dict(risks)  # keeps them alive, so that their ids stay theirs
    read: dict[int, Any] = {}
    for name, marginal in given.items():
        if id(marginal) not in read:
            label = label_of(name)
            if frames.is_pandas(marginal, "Series"):
                read[id(marginal)] = array_checks.column(label, marginal, marginal.index)
                doubts.warn_if_no_sample(label, marginal)
            else:
                read[id(marginal)] = marginal
                doubts.warn_if_probabilities(label, marginal)
        risks[name] = read[id(marginal)]


def _equal_samples(risks: Risks) -> dict[Hashable, Any] | None:
    """The risks as arrays, if they are samples of one length and so may come from one table."""
    if not all(isinstance(each, list | range | np.ndarray) for each in risks.values()):
        return None
    samples = {name: array_checks.column(label_of(name), each) for name, each in risks.items()}
    return samples if len({len(sample) for sample in samples.values()}) == 1 else None


def _read(marginals: Any, argument: str) -> Risks:
    if isinstance(marginals, Risks):
        return marginals
    marginals = frames.computed(marginals)
    if frames.is_frame(marginals):
        index, levels = frames.row_labels(marginals), frames.column_levels(marginals)
        risks = _table(frames.columns(marginals), index, argument, levels)
    elif isinstance(marginals, Mapping):
        risks = _separate(marginals.items())
    elif hasattr(marginals, "__array__") and len(getattr(marginals, "shape", ())) == 2:
        # Any library's matrix: as a sequence, its rows would be taken for the risks.
        matrix = np.asanyarray(marginals)
        matrix = matrix.A if isinstance(matrix, np.matrix) else matrix
        risks = _table(list(enumerate(matrix.T)), None, argument)
    elif isinstance(marginals, Iterable) and not isinstance(marginals, str | bytes | Set):
        items = frames.items(marginals)
        if items and all(isinstance(item, int | float | np.number) for _, item in items):
            raise TypeError(f"{argument} holds plain numbers. For one sample, write [sample].")
        risks = _separate(items)
    else:
        raise TypeError(
            f"{argument} must be a sequence, a mapping from names, a data frame or a 2-D array, "
            f"not {type(marginals).__name__}. For one risk, write [marginal]."
        )
    if not risks:
        raise ValueError(f"{argument} is empty. Give at least one risk.")
    return risks


def _separate(items: Iterable[tuple[Hashable, Any]]) -> Risks:
    """Risks that are given one by one. A Dask Series that several share is computed once."""
    given = dict(items)
    if _are_laws(given.values()):
        return Risks(given)
    distinct = {id(marginal): marginal for marginal in given.values()}
    computed = {key: frames.computed(marginal) for key, marginal in distinct.items()}
    return Risks((name, computed[id(marginal)]) for name, marginal in given.items())


def _table(
    columns: list[tuple[Hashable, Any]],
    index: Any,
    argument: str,
    levels: tuple[Hashable, ...] = (),
) -> Risks:
    names = [name for name, _ in columns]
    if len(set(names)) < len(names):
        twice = next(name for name in names if names.count(name) > 1)
        raise ValueError(f"{argument} has two columns named {twice!r}. Rename one.")
    risks = Risks(
        (name, array_checks.column(label_of(name), cells, index)) for name, cells in columns
    )
    risks.index, risks.levels, risks.is_table = index, levels, True
    return risks
