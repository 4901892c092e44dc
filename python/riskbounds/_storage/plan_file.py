"""What a saved proof of a credit bound holds: its terms, and the certificates of each bound."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from riskbounds._storage import archive
from riskbounds._storage.records import Reader, Writer, damaged
from riskbounds._support import exports
from riskbounds._support.types import Case, Floats
from riskbounds._verify.record import Record

_FIELDS = {"lower": float, "value": float, "upper": float, "inner": Record, "outer": Record}
_CASES = [["worst"], ["best"], ["best", "worst"]]


class SavedPlan(NamedTuple):
    """The figures are claims, to be checked."""

    case: Case
    lower: float
    value: float
    upper: float
    inner: Record
    outer: Record


class SavedPlans(NamedTuple):
    terms: Record
    figures: Floats
    bounds: Sequence[SavedPlan]


def save(path: archive.Path, saved: SavedPlans) -> None:
    writer = Writer()
    head = {
        "written by": f"riskbounds {exports.version()}",
        "terms": writer.write(saved.terms, Record),
        "figures": writer.write(saved.figures, Floats),
        "bounds": [
            {"case": each.case}
            | {key: writer.write(getattr(each, key), hint) for key, hint in _FIELDS.items()}
            for each in saved.bounds
        ],
        "records": writer.records,
    }
    archive.write(path, head, writer.arrays)


def is_one(head: dict[str, Any]) -> bool:
    return "terms" in head


def parsed(head: dict[str, Any], arrays: archive.Arrays) -> SavedPlans:
    reader, listed = Reader(head.get("records"), arrays), head.get("bounds")
    if not isinstance(listed, list) or not all(isinstance(each, dict) for each in listed):
        raise damaged("it has no list of bounds")
    if [each.get("case") for each in listed] not in _CASES:
        raise damaged("its bounds are neither one case nor both")
    bounds = [
        SavedPlan(
            each["case"], *(reader.read(each.get(key), hint, key) for key, hint in _FIELDS.items())
        )
        for each in listed
    ]
    terms = reader.read(head.get("terms"), Record, "terms")
    figures = reader.read(head.get("figures"), Floats, "figures")
    reader.check_arrays_apart()
    return SavedPlans(terms, figures, bounds)
