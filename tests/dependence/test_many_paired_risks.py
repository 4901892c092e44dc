"""What a user with many risks gets from caps on pairs."""

import numpy as np
from scipy import stats

import riskbounds as rb
from riskbounds._dependence.pairs.searches import Searches

LINE = stats.lognorm(0.5)


def test_the_note_names_pairs_only_if_they_stand_out():
    given = rb.Pairs(2, correlation=0.3, levels=[0.9])
    assert "780 pairs bind, and none" in rb.worst(rb.ES(0.9), [LINE] * 40, given=given).note
    matrix = np.full((4, 4), np.nan)
    matrix[1, 3] = 0.3
    given = rb.Pairs(correlation=matrix, levels=[0.9])
    assert "those of 1 with 3." in rb.worst(rb.ES(0.9), [LINE] * 4, given=given).note


def test_the_outer_end_has_the_first_claim_on_the_time(monkeypatch):
    calls, squares = [], Searches.squares
    monkeypatch.setattr(Searches, "tail", lambda *_: calls.append("inner"))
    monkeypatch.setattr(Searches, "squares", lambda *all: calls.append("outer") or squares(*all))
    rb.worst(rb.ES(0.9), [LINE] * 3, given=rb.Pairs(correlation=0.3), workers=1)
    assert calls == ["outer", "inner"]
