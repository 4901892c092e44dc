"""The commands give the library's figures, and bad input gets one line."""

import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

import riskbounds as rb
from riskbounds._cli.main import main
from riskbounds._report.findings import Findings
from riskbounds._support import warn

RNG = np.random.default_rng(0)
LOSSES = pd.DataFrame(RNG.lognormal(size=(60, 3)).round(2), columns=["a", "b", "c"])
WEIGHTS, STATES = RNG.integers(1, 4, 60), np.array(["calm", "wild"] * 30)
NESTED = LOSSES.set_axis(
    pd.MultiIndex.from_tuples([("x", "a"), ("x", "b"), ("y", "c")], names=["entity", "line"]),
    axis=1,
)
ES = ["--measure", "es", "--level", "0.8"]


@pytest.fixture(autouse=True)
def _files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    LOSSES.to_csv("plain.csv")
    NESTED.to_csv("nested.csv")
    (-NESTED).join(pd.DataFrame({("w", ""): WEIGHTS, ("state", ""): STATES})).rename_axis(
        columns=NESTED.columns.names
    ).to_csv("profits.csv")
    LOSSES.assign(Total=LOSSES.sum(axis=1)).to_csv("total.csv")
    Path("groups.csv").write_text("line;group\na;x\nb;x\nc;y\n")
    Path("matrix.csv").write_text(",c,b,a\nc,1\nb,0.2,1\na,0.2,0.2,1\n")


@pytest.fixture
def run(capsys):
    return lambda *arguments: (main(arguments), *capsys.readouterr())


def ends(text):
    return [json.loads(text)[case][end] for case in ("best", "worst") for end in ("lower", "upper")]


@pytest.mark.parametrize(
    ("arguments", "options"),
    [
        ("plain.csv", {}),
        ("total.csv --drop Total", {}),
        ("plain.csv --groups a,b;c", {"given": rb.Groups([["a", "b"]])}),
        ("plain.csv --groups groups.csv", {"given": rb.Groups([["a", "b"]])}),
        ("nested.csv --groups entity", {"given": rb.Groups([["a", "b"]])}),
        ("plain.csv --correlation matrix.csv", {"given": rb.VarianceCap(correlation=0.2)}),
        (
            "profits.csv --profits --weights w --factor state",
            {"given": rb.Factor(STATES), "weights": WEIGHTS},
        ),
    ],
)
def test_bounds_are_the_librarys(run, arguments, options):
    status, out, err = run("bounds", *arguments.split(), *ES, "--json")
    assert (status, err.count("\n")) == (0, 1)
    assert "60 scenarios of 3 risks" in err
    assert ends(out) == pytest.approx(ends(rb.bounds(rb.ES(0.8), LOSSES, **options).to_json()))


def test_a_warning_goes_to_standard_error(run):
    status, out, err = run("bounds", "total.csv", *ES, "--json")
    assert status == 0
    assert len(json.loads(out)["worst"]["names"]) == 4
    assert "riskbounds: warning: The column 'Total'" in err
    assert "--drop" in err


def test_profits_that_are_read_as_losses_get_a_warning(run):
    losses = pd.DataFrame(np.random.default_rng(1).lognormal(size=(500, 2)), columns=["a", "b"])
    losses.to_csv("losses.csv")
    (5 - losses).to_csv("gains.csv")
    assert "pass --profits" in run("bounds", "gains.csv", *ES)[2]
    assert "warning" not in run("bounds", "gains.csv", "--profits", *ES)[2]
    assert "warning" not in run("bounds", "losses.csv", *ES)[2]


def test_each_of_a_reports_warnings_is_printed_once(run, monkeypatch):
    monkeypatch.setattr(Findings, "_look_back", lambda _: warn.doubt("A calculation's doubt."))
    status, _, err = run("report", "total.csv", *ES, "-o", "paper.html")
    assert status == 0
    assert err.count("warning: A calculation's doubt.") == err.count("The column 'Total'") == 1


def test_a_reports_proofs_verify_as_it_says(run):
    table = ["profits.csv", "--profits", "--weights", "w", "--factor", "state"]
    _, out, _ = run("report", *table, *ES, "--groups", "entity", "-o", "a.html", "--proofs", "all")
    page, *proofs = out.splitlines()
    assert "--proofs FOLDER" in Path(page).read_text(encoding="utf-8")
    assert sorted(map(Path, proofs)) == sorted(Path("all").iterdir())
    found = {Path(each).stem: ends(run("verify", each, *table, "--json")[1]) for each in proofs}
    trusted = rb.bounds(rb.ES(0.8), LOSSES, given=rb.Trusted(share=0.95), weights=WEIGHTS)
    assert found["model-right-in-95-of-cases"] == pytest.approx(ends(trusted.to_json()))


def test_a_saved_proof_verifies_for_its_table_alone(run):
    table = ["profits.csv", "--profits", "--weights", "w", "--factor", "state", "--json"]
    _, saved, _ = run("bounds", *table, *ES, "--save", "es.proof")
    status, verified, _ = run("verify", "es.proof", *table, *ES)
    assert (status, ends(verified)) == (0, pytest.approx(ends(saved)))
    assert run("verify", "es.proof", "nested.csv")[:2] == (1, "")
    assert "is for ES" in run("verify", "es.proof", *table, "--level", "0.9")[2]


def test_a_report_is_written_as_its_suffix_says(run):
    status, out, _ = run(
        *("report", "profits.csv", "--profits", "--weights", "w", "--factor", "state", *ES),
        *("--groups", "entity", "--previous", "profits.csv", "-o", "paper.xlsx"),
    )
    assert (status, out) == (0, "paper.xlsx\n")
    book = openpyxl.load_workbook("paper.xlsx")
    cells = [cell for sheet in book for row in sheet.values for cell in row]
    assert pytest.approx(rb.ES(0.8)(LOSSES.sum(axis=1), weights=WEIGHTS)) in cells


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        ("", 2, "--help"),
        ("bounds plain.csv --measure mean", 2, "--measure"),
        ("bounds absent.csv", 1, "absent.csv: No such file"),
        ("bounds plain.csv --level 99.5", 1, "level"),
        ("bounds plain.csv --drop d", 1, "--drop 'd' names no column"),
        ("bounds plain.csv --groups entity", 1, "no level"),
        ("bounds profits.csv --save new.proof", 1, "--factor"),
        ("bounds plain.csv --save plain.csv", 1, "an input too"),
        ("verify plain.csv plain.csv", 1, "does not verify"),
        ("report plain.csv -o paper.pdf", 1, ".html or .xlsx"),
        ("report plain.csv -o absent/paper.html", 1, "folder"),
        ("report plain.csv -o paper.html --proofs total.csv", 1, "must be a folder"),
        ("report plain.csv -o paper.html --proofs absent/proofs", 1, "must be a folder"),
        ("report plain.csv -o paper.html --previous groups.csv", 1, "groups.csv: "),
    ],
)
def test_bad_input_gets_one_line_and_leaves_no_file(run, arguments, status, message):
    before = sorted(os.listdir())
    found, out, err = run(*arguments.split())
    assert (found, out, err.count("\n"), sorted(os.listdir())) == (status, "", 1, before)
    assert message in err


def test_a_missing_extra_says_what_to_install(run, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    status, _, err = run("bounds", "plain.csv")
    assert status == 1
    assert "pip install 'riskbounds[report]'" in err


def test_the_package_runs_as_a_module():
    environment = os.environ | {"PYTHONPATH": str(Path(rb.__file__).parent.parent)}
    command = [sys.executable, "-m", "riskbounds", "report", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, env=environment, check=True)
    assert "--previous" in done.stdout
