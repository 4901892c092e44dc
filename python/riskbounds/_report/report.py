"""`report`, and the page and the workbook that it writes."""

from __future__ import annotations

import functools
import os
import textwrap
from collections.abc import Hashable
from dataclasses import dataclass, field
from importlib.resources import files as package_files
from numbers import Integral
from typing import Any, Unpack

from riskbounds._measures.base import Measure
from riskbounds._measures.checks import checked_measure
from riskbounds._report import movement
from riskbounds._report.document import Document, Exhibit
from riskbounds._report.findings import Findings
from riskbounds._report.model import Model
from riskbounds._report.sections import Writer
from riskbounds._results.assumed import Assumed
from riskbounds._results.spread import Spread
from riskbounds._support import files, resources, warn, workbook
from riskbounds._support.options import Options, SharedOptions, takes_shared_options
from riskbounds._support.report import columns_of
from riskbounds._support.workbook import Destination, Sheet

# The characters in a line of text, in a terminal or above a sheet.
_LINE = 100


@dataclass(frozen=True, eq=False, repr=False)
class Report:
    """A paper for a committee on how far dependence could move a model's figure.

    It prints as its summary, and a notebook shows it whole.

    Attributes
    ----------
    measure : Measure
    observed : float
        The model's own figure: the measure of the table's row sums.
    ranges : dict
        The `Spread` under each assumption, by its name in the report.
    assumed : dict
        The `Assumed` figures of the standard formula and the copulas.
    warnings : tuple of str
        Every warning that the inputs and the calculations gave.
    digest : str
        The SHA-256 of the columns in turn, and then of any weights, as little-endian doubles.

    Examples
    --------
    >>> import riskbounds as rb
    >>> paper = rb.report(rb.ES(0.5), {"a": [1, 4, 2, 8] * 9, "b": [3, 0, 5, 1] * 9})
    >>> round(paper.ranges["Nothing known of the dependence"].worst.value, 6)
    10.0
    """

    measure: Measure
    observed: float
    ranges: dict[str, Spread]
    assumed: dict[str, Assumed]
    warnings: tuple[str, ...]
    digest: str
    _document: Document = field(repr=False)

    def to_html(self, path: str | os.PathLike[str]) -> None:
        """Write one page, which needs no network and prints well. Needs the extra `report`.

        Parameters
        ----------
        path : str or path
            A file that is there is replaced, and only once the new one is whole.
        """
        page = _template().render(document=self._document, whole=True).encode()
        with files.replacing(path) as file:
            file.write(page)

    def to_excel(self, path: Destination) -> None:
        """Write a workbook with a sheet for each table, whole. Needs the extra `report`.

        Parameters
        ----------
        path : str, path or binary file object
            A file that is there is replaced, and only once the new one is whole.
        """
        document = self._document
        cards = columns_of([card._asdict() for card in document.cards])
        sheets = {"Summary": Sheet(cards, self._summary())}
        for section in document.sections:
            sheets |= {each.name: _sheet(section.title, each) for each in section.exhibits}
        workbook.write(path, sheets)

    def _summary(self) -> list[str]:
        document = self._document
        lines = [document.title, document.subtitle, *textwrap.wrap(document.verdict, _LINE)]
        return lines + [f"Warning: {each}" for each in self.warnings]

    def __repr__(self) -> str:
        return "\n".join(self._summary())

    def _repr_html_(self) -> str | None:
        try:
            return str(_template().render(document=self._document, whole=False))
        except ImportError:  # the notebook then shows the summary
            return None


@functools.cache
def _template() -> Any:
    jinja2 = resources.optional("jinja2", "report")
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    source = package_files("riskbounds._report").joinpath("page.html").read_text(encoding="utf-8")
    return environment.from_string(source)


def _sheet(title: str, exhibit: Exhibit) -> Sheet:
    table: dict[Hashable, Any] = {}
    formats = {}
    for column in exhibit.columns:
        if column.values is not None:
            table[column.header] = list(column.values)
            if column.digits:
                table[column.header] = list(map(column.digits.kept, column.values))
                formats[column.header] = column.digits.in_excel
    words = textwrap.wrap(f"{exhibit.lead} {exhibit.footnote}".strip(), _LINE)
    if exhibit.glosses:
        table["Meaning"] = list(exhibit.glosses)
    return Sheet(table, [title, *words], formats)


@takes_shared_options
def report(
    measure: Measure,
    table: Any,
    *,
    groups: Any = None,
    factor: Any = None,
    correlation: Any = None,
    weights: Any = None,
    previous: Any = None,
    **options: Unpack[SharedOptions],
) -> Report:
    """A committee's paper: how far dependence could move a model's figure, why, and how we know.

    Parameters
    ----------
    measure : Measure
        Such as ``VaR(0.995)`` or ``ES(0.975)``. Losses are positive.
    table : data frame or array of shape (n, d)
        The model's joint scenarios, with a column for each line.
    groups : Groups, lists of names, a mapping to such lists, or the name of a level, optional
        Lines whose dependence on each other may be trusted. The drivers are added up by them too.
    factor : array of shape (n,), or the name of a column, optional
        A label for each row, as for `Factor`.
    correlation : float, or a matrix of the lines or of the groups, optional
        For the standard formula, the copulas and caps on pairs. One number is of the lines. By
        default the formula and the copulas take the table's own linear correlations, between the
        groups if there are any.
    previous : data frame or array, optional
        Last year's table. Lines are matched by name. A column that `factor` or `weights` names has
        the same meaning there.
    {options}

    Returns
    -------
    Report
        It leaves out what does not apply to the table, and says why. A time limit applies to each
        of its problems.

    Warns
    -----
    DataWarning
        If a table is doubtful. The report lists this and every other warning.

    Examples
    --------
    >>> import riskbounds as rb
    >>> report(rb.ES(0.5), {"a": [1, 4, 2, 8] * 9, "b": [3, 0, 5, 1] * 9}).observed
    8.0
    """
    measure, checked = checked_measure(measure), Options.checked(**options)
    # One number seeds every call, so that the report can state it.
    rng = options.get("rng", 0)
    seed = int(rng) if isinstance(rng, Integral) else checked.seed
    with warn.recorded() as doubts:
        model, before = Model.read(table, groups, factor, weights, "table"), None
    if previous is not None:
        with warn.recorded() as earlier:
            before = Model.read_previous(previous, factor, weights)
            if model.risks.weights is not None and before.risks.weights is None:
                warn.doubt(
                    "Its rows count equally, though this year's have weights. If they have weights "
                    "too, put those in a column of both tables, and pass its name."
                )
        doubts |= {f"Last year's table: {message}": kind for message, kind in earlier.items()}
        movement.check_comparable(before, model)
    for message, kind in doubts.items():
        warn.warn(message, kind)
    findings = Findings(measure, model, before, {**options, "rng": seed, "progress": False})
    with warn.recorded() as others:
        findings.find(correlation, checked.progress)
    warnings, digest = tuple(doubts | others), model.digest()
    document = Writer(findings, warnings, digest).document()
    figures = findings.observed.value, findings.ranges, findings.assumed
    return Report(measure, *figures, warnings, digest, document)
