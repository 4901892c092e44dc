"""What a saved proof holds: the question, what was given, and the certificates of each bound."""

import dataclasses
from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

from riskbounds._input.tables import Risks
from riskbounds._marginals.portfolio import Portfolio
from riskbounds._measures import expectations, quantile, spectral
from riskbounds._measures.base import Measure
from riskbounds._measures.checks import checked_measure
from riskbounds._storage import archive, fingerprint
from riskbounds._storage.records import Reader, Writer, damaged
from riskbounds._support import exports
from riskbounds._support.types import Case, Floats
from riskbounds._verify.checker import Proposal
from riskbounds._verify.problem import Statement

# The measures that numbers alone describe.
_MEASURES: dict[str, Any] = {
    each.__name__: each
    for each in (
        quantile.VaR,
        quantile.TailProbability,
        spectral.ES,
        spectral.LeftES,
        expectations.Entropic,
        expectations.Expectile,
        expectations.StopLoss,
        expectations.Variance,
    )
}
_FIELDS = {
    "free": bool,
    "rtol": float,
    "lower": float,
    "value": float,
    "upper": float,
    "proposal": Proposal,
}
_NAMES = tuple[Hashable, ...]
# The cases of a bound, of a spread, and of a spread beside its free one.
_SHAPES = [
    [("worst", False)],
    [("best", False)],
    [("best", False), ("worst", False)],
    [("best", False), ("worst", False), ("best", True), ("worst", True)],
]


class SavedBound(NamedTuple):
    """`free` marks one that leaves what was given aside. The figures are claims, to be checked."""

    case: Case
    free: bool
    rtol: float
    lower: float
    value: float
    upper: float
    proposal: Proposal


class SavedWeights(NamedTuple):
    """`column` has the name of their column, or nothing if they were passed as an array."""

    column: tuple[Hashable, ...]
    figure: float


class SavedProof(NamedTuple):
    measure: dict[str, Any]
    names: tuple[Hashable, ...]
    figures: Floats
    weights: SavedWeights | None
    given: Statement | None
    bounds: list[SavedBound]


def tail_read(measure: Measure, bounds: Sequence[SavedBound]) -> float:
    return measure._tail_mass if [each.case for each in bounds] == ["worst"] else 1.0


def _described(measure: Any) -> dict[str, Any]:
    name = type(measure).__name__
    own = _MEASURES.get(name) is type(measure)
    return {"name": name, "parameters": dataclasses.asdict(measure) if own else None}


def _written_weights(writer: Writer, header: Risks) -> dict[str, Any] | None:
    if header.weights is None:
        return None
    column = () if header.weight_column is None else (header.weight_column,)
    figure = fingerprint.of_weights(header.weights)
    return {"column": writer.write(column, _NAMES), "figure": writer.write(figure, float)}


def _read_weights(reader: Reader, data: Any) -> SavedWeights | None:
    if data is None:
        return None
    if not isinstance(data, dict):
        raise damaged(f"its field 'weights' cannot be {data!r:.40}")
    if len(column := reader.read(data.get("column"), _NAMES, "column")) > 1:
        raise damaged("its weights have more than one column")
    return SavedWeights(column, reader.read(data.get("figure"), float, "figure"))


def save(
    path: archive.Path,
    measure: Measure,
    portfolio: Portfolio,
    given: Statement | None,
    bounds: Sequence[SavedBound],
) -> None:
    writer = Writer()
    head = {
        "written by": f"riskbounds {exports.version()}",
        "measure": _described(measure),
        "names": writer.write(portfolio.names, _NAMES),
        "figures": writer.write(fingerprint.figures(portfolio, tail_read(measure, bounds)), Floats),
        "weights": _written_weights(writer, portfolio.header),
        "given": writer.write(given, Statement),
        "bounds": [
            {"case": each.case}
            | {key: writer.write(getattr(each, key), hint) for key, hint in _FIELDS.items()}
            for each in bounds
        ],
        "records": writer.records,
    }
    try:
        archive.write(path, head, writer.arrays)
    except ValueError as error:
        raise ValueError(f"This proof cannot be saved. {error} Raise rtol.") from error


def parsed(head: dict[str, Any], arrays: archive.Arrays) -> SavedProof:
    reader, listed = Reader(head.get("records"), arrays), head.get("bounds")
    if not isinstance(listed, list) or not all(isinstance(each, dict) for each in listed):
        raise damaged("it has no list of bounds")
    if [(each.get("case"), each.get("free")) for each in listed] not in _SHAPES:
        raise damaged("its bounds are neither one case nor both")
    bounds = [
        SavedBound(
            each["case"], *(reader.read(each.get(key), hint, key) for key, hint in _FIELDS.items())
        )
        for each in listed
    ]
    if not all(0 < each.rtol <= 1 for each in bounds):
        raise damaged("its rtol is not between 0 and 1")
    if not isinstance(measure := head.get("measure"), dict) or not isinstance(
        measure.get("name"), str
    ):
        raise damaged("it names no measure")
    names = reader.read(head.get("names"), _NAMES, "names")
    figures = reader.read(head.get("figures"), Floats, "figures")
    weights = _read_weights(reader, head.get("weights"))
    given = reader.read(head.get("given"), Statement | None, "given")
    reader.check_arrays_apart()
    return SavedProof(measure, names, figures, weights, given, bounds)


def measure_of(saved: dict[str, Any], passed: Measure | None) -> Measure:
    name, parameters = saved["name"], saved.get("parameters")
    own = None if passed is None else _described(checked_measure(passed))
    if parameters is None or name not in _MEASURES:
        if passed is None:
            raise ValueError(
                f"Its measure, {name:.40}, holds a function. Pass that measure as measure=."
            )
        if own != {"name": name, "parameters": parameters}:
            raise ValueError(f"It is for the measure {name:.40}, not {passed!r:.80}.")
        return passed
    try:
        measure = checked_measure(_MEASURES[name](**parameters))
    except (TypeError, ValueError, OverflowError) as error:
        raise damaged(f"its measure is not one ({error})") from error
    # The file may leave out a parameter that has its default.
    if passed is not None and own != _described(measure):
        raise ValueError(f"It is for the measure {measure!r}, not {passed!r:.80}.")
    return measure
