"""A changed file gets a ValueError, or ends that hold the true optimum."""

import numpy as np
import pytest
from scipy import stats
from storage import fuzzer
from storage.forgery import Parts
from verify.saved.cases import FEW, path_of

import riskbounds as rb
from riskbounds._verify.convolution import Convolution
from riskbounds._verify.problem import Figure
from riskbounds._verify.record import KINDS


@pytest.mark.parametrize("first", range(0, 400, 100))
def test_changed_files(first, tmp_path):
    accepted = [fuzzer.trial(seed, tmp_path / "x.proof") for seed in range(first, first + 100)]
    # Otherwise the changes would be too rough to reach the checker, or too slight to matter.
    assert 5 < sum(accepted) < 70


def test_the_fuzzer_notices_a_checker_that_gives_false_ends(tmp_path, monkeypatch):
    """The slip spares the searches, whose ends the fuzzer goes by."""
    verify, upper = rb.verify, Convolution.upper

    def slipping(*arguments):
        with monkeypatch.context() as patch:
            patch.setattr(Convolution, "upper", lambda *args: Figure.plain(upper(*args).value - 1))
            patch.setattr(KINDS["rearranged"], "lower", lambda *_: Figure.plain(-1e9))
            return verify(*arguments)

    monkeypatch.setattr(rb, "verify", slipping)
    with pytest.raises(AssertionError, match=r"a false (lower|upper) end"):
        list(map(fuzzer.trial, range(400), [tmp_path / "x.proof"] * 400))


@pytest.mark.parametrize(
    ("aversion", "risks", "truth"),
    [
        (3, [stats.binom(2000, 0.01)] * 2, 2000 * np.log(0.99 + 0.01 * np.exp(6)) / 3),
        (30, [stats.norm()] * 2, 30 * 2**2 / 2),
        (3, [stats.poisson(20)] * 2, 20 * np.expm1(6) / 3),
    ],
    ids=["binomial", "normal", "poisson"],
)
def test_coarse_cells_do_not_hide_that_the_measure_still_grows(tmp_path, aversion, risks, truth):
    """The entropic risk rests on levels beyond the last cell."""
    rb.worst(rb.Entropic(aversion), risks).save(path := tmp_path / "x.proof")
    parts = Parts(path)
    start = len(parts.arrays["floats"])
    parts.arrays["floats"] = np.r_[parts.arrays["floats"], 0, 1, 1, 0]
    below, above = ({"array": "floats", "start": start + k, "shape": [2]} for k in (0, 2))
    parts.head["records"][0] = {"kind": "comonotonic", "below": below, "above": above}
    bound = fuzzer.verified(parts.write(path), risks, parts)
    assert bound is None or bound.lower <= truth <= bound.upper


def test_weights_whose_sum_overflows(tmp_path):
    parts = Parts(path_of("blend"))
    parts.view(parts.record("blend")["weights"])[:] = 1e308
    with pytest.raises(ValueError, match="weight"):
        rb.verify(parts.write(tmp_path / "x.proof"), FEW)
