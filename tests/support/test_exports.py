"""Frames, JSON and Excel keep the measure and the notes."""

import datetime
import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import riskbounds as rb

LOSSES = np.random.default_rng(0).random((30, 2))


def parsed(result):
    return json.loads(result.to_json(), parse_constant=pytest.fail)


def test_the_measure_and_the_notes_leave_with_the_figures():
    spread = rb.bounds(rb.VaR(0.9999), [np.arange(100.0)] * 2)
    for result in (spread, spread.worst):
        for library in ("pandas", "polars"):
            frame = result.to_frame(library)
            assert list(frame.columns)[:5] == ["case", "value", "lower", "upper", "status"]
            assert set(frame["measure"]) == {"VaR(level=0.9999)"}
            assert all("fewer than 5" in note for note in frame["note"])
        assert parsed(result)["measure"] == "VaR(level=0.9999)"
        assert "fewer than 5" in parsed(result)["notes"][0]
    assert "fewer than 5" in parsed(spread.compare(spread))["notes"][0]


def test_json_has_words_for_what_is_not_finite():
    assert parsed(rb.worst(rb.ES(0.9), [stats.lomax(0.5)] * 2))["value"] == "Infinity"
    assert (
        parsed(rb.assume(rb.ES(0.9), [stats.lomax(0.5)], "independent"))["standard_error"] is None
    )
    assert float(parsed(rb.inequalities.Interval(-np.inf, 0.1))["lower"]) == -np.inf


def test_odd_names_survive():
    names = [1, "1", ("fire", 2), datetime.date(2024, 1, 31), np.datetime64("2024-02-01", "ns")]
    coupling = rb.worst(rb.ES(0.5), {name: [0, k] for k, name in enumerate(names)}).coupling
    exported = parsed(coupling)
    assert exported["names"][:4] == [1, "1", ["fire", 2], "2024-01-31"]
    assert exported["names"][4].startswith("2024-02-01")
    assert list(exported["scenario"].values()) == pytest.approx(range(5))
    assert coupling.to_frame("polars")["risk"].null_count() == 0


def test_every_failure_is_exported_although_few_are_printed():
    def fit(sample):
        return sample if sample[0] == LOSSES[0, 0] or sample[0] == LOSSES[0, 1] else None

    with pytest.warns(rb.RiskboundsWarning, match="failed"):
        curve = rb.rolling(rb.ES(0.5), LOSSES, 20, fit=fit, rtol=0.1)
    assert sum(note.startswith("Failed") for note in parsed(curve)["notes"]) == 10
    assert repr(curve).count("Failed") < 10
    assert parsed(curve)["worst"]["value"][1:] == [None] * 10


@pytest.mark.parametrize(
    "index",
    [
        pd.date_range("2024-01-01", periods=30),
        pd.period_range("2020-01", periods=30, freq="M"),
        pd.MultiIndex.from_product([list("abc"), range(10)]),
    ],
)
def test_a_frame_goes_to_excel_and_back(index, tmp_path):
    curve = rb.rolling(rb.ES(0.5), pd.DataFrame(LOSSES, index), 20, step=10, rtol=0.1)
    curve.to_frame().to_excel(tmp_path / "report.xlsx", index=False)
    sheet = pd.read_excel(tmp_path / "report.xlsx")
    assert sheet["worst"].tolist() == pytest.approx(curve.worst.value)
    assert sheet["measure"].tolist() == ["ES(level=0.5)"] * 2
    assert list(map(str, sheet["end"])) == list(map(str, curve.index))
    assert len(parsed(curve)["index"]) == curve.to_frame("polars")["end"].n_unique() == 2


def test_a_proof_a_coupling_and_a_comparison_say_what_was_given():
    table = {"a": [1, 2, 3, 4], "b": [4, 3, 2, 1], "c": [1, 3, 2, 4]}
    es, var = (rb.bounds(m(0.5), table, given=rb.Groups([["a", "b"]])) for m in (rb.ES, rb.VaR))
    for result in (es.worst.proof, es.worst.coupling, es.compare(var)):
        assert set(result.to_frame()["given"]) == {"2 groups"}
        assert "given 2 groups" in result.to_json()


@pytest.mark.parametrize(
    "permuted",
    [
        lambda s: s.take([1, 0], 1),
        lambda s: np.take(s, [1, 0], axis=-1),
        lambda s: np.roll(s, 1, 1),
        lambda s: np.roll(s, 1),
        np.sort,
    ],
)
def test_scenarios_keep_their_names_in_a_copy_but_not_in_another_order(permuted):
    scenarios = rb.worst(rb.ES(0.5), {"a": [1, 2], "b": [30, 40]}).coupling.sample(10)
    assert set(scenarios.copy()["a"]) == set(scenarios.astype(int)["a"]) == {1, 2}
    with pytest.raises((KeyError, IndexError)):
        permuted(scenarios)["a"]


@pytest.mark.parametrize(
    "same_columns",
    [
        lambda s: s.view(),
        lambda s: s.take(np.arange(10)[::-1], 0),
        lambda s: np.roll(s, 1, axis=0),
        lambda s: np.sort(s, 0),
        lambda s: np.array(s, subok=True),
        lambda s: s.reshape(10, 2),
    ],
)
def test_scenarios_keep_their_names_where_the_columns_stay(same_columns):
    scenarios = rb.worst(rb.ES(0.5), {"a": [1, 2], "b": [30, 40]}).coupling.sample(10)
    assert set(same_columns(scenarios)["b"]) == {30, 40}


def test_an_export_has_the_members_of_groups_the_level_of_trust_and_the_weights():
    table = pd.DataFrame(LOSSES, columns=["fire", "storm"]).assign(
        motor=LOSSES[::-1, 0], years=np.arange(30) % 4
    )
    given = [rb.Groups({"property": ["fire", "storm"]}), rb.Trusted(below=0.8125)]
    spread = rb.bounds(rb.ES(0.6), table, given=given, weights="years")
    curve = rb.curve(rb.ES, [0.6], table, given=given, weights="years")
    for result in (spread, spread.worst, spread.worst.drivers, spread.worst.proof, curve):
        text = result.to_json()
        assert all(word in text for word in ("property", "storm", "0.8125", "years")), type(result)
