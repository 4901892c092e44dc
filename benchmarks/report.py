"""What a committee's report costs."""

import tempfile
from functools import partial
from pathlib import Path
from typing import Any

import riskbounds as rb
from benchmarks.group_model import group_model
from benchmarks.measure import once, table, yardstick


def _written(losses: Any, arguments: dict[str, Any]) -> None:
    paper = rb.report(rb.VaR(0.995), losses, **arguments)
    with tempfile.TemporaryDirectory() as folder:
        paper.to_html(Path(folder, "report.html"))
        paper.to_excel(Path(folder, "report.xlsx"))


def report(quick: bool) -> None:
    years, unit = 10_000 if quick else 100_000, yardstick(quick)
    losses, groups = group_model(years), {"groups": rb.Groups(level="category")}
    cases: dict[str, dict[str, Any]] = {"its categories as groups": groups}
    if not quick:
        cases["those, and last year's table"] = groups | {"previous": group_model(years, seed=2)}
        cases["nothing else"] = {}
    runs = ((name, once(partial(_written, losses, each))) for name, each in cases.items())
    table(
        f"The page and the workbook of the group model, {years:,} x {losses.shape[1]}",
        "with | s | yardsticks | MB",
        (
            [name, round(run.seconds, 2), round(run.seconds / unit, 1), run.megabytes]
            for name, run in runs
        ),
    )
