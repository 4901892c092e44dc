"""The code in the README, the manual, the docstrings and the examples runs."""

import doctest
import importlib
import pkgutil
import re
import runpy
from pathlib import Path

import pytest
from matplotlib import pyplot

import riskbounds as rb

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.fixture(autouse=True)
def _scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    yield
    pyplot.close("all")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_pages_code_prints_what_it_shows_and_its_links_lead_somewhere(page, capsys):
    text, names = page.read_text(encoding="utf-8"), {"__name__": __name__}
    for code, shown in re.findall(r"```python\n(.*?)```(?:\s*```text\n(.*?)```)?", text, re.S):
        exec(code, names)
        printed = capsys.readouterr().out
        assert not shown or printed.split() == shown.split()
    for link in re.findall(r"\]\(([^)#:]+)[)#]", text):
        assert (page.parent / link).exists()


@pytest.mark.parametrize("script", sorted((ROOT / "examples").glob("*.py")), ids=lambda s: s.name)
def test_examples(script, capsys, tmp_path):
    runpy.run_path(str(script))
    assert "worst" in capsys.readouterr().out
    assert script.stem == "quickstart" or (tmp_path / f"{script.stem}.png").exists()


def test_docstrings():
    modules = pkgutil.walk_packages(rb.__path__, "riskbounds.")
    results = [doctest.testmod(importlib.import_module(module.name)) for module in modules]
    assert sum(result.failed for result in results) == 0
    assert sum(result.attempted for result in results) > 10


def test_the_reference_lists_every_public_name():
    reference = (ROOT / "docs" / "reference.md").read_text(encoding="utf-8")
    for module in (rb, rb.credit, rb.homogeneous, rb.inequalities, rb.transport):
        assert [name for name in module.__all__ if not re.search(rf"[`.]{name}\b", reference)] == []


@pytest.mark.parametrize(
    ("name", "prepare"),
    [
        ("danishmulti.csv", lambda table: table.drop(columns=["Date", "Total"])),
        ("dnb_top1pct.csv", lambda table: table),
        ("eustockmarkets_prices.csv", lambda table: -table.set_index("time").pct_change().dropna()),
        ("smi12_prices.csv", lambda table: -table.set_index("Date").pct_change().dropna()),
    ],
)
def test_public_data_go_from_a_file_to_a_plot(read_data, name, prepare):
    spread = rb.bounds(rb.VaR(0.95), prepare(read_data(name)))
    assert spread.best.upper < spread.comonotonic < spread.worst.lower
    assert len(spread.plot().lines) == 4  # with the table's own figure
