"""Combinations of knowledge where a state, a risk or a group's sum is degenerate."""

import numpy as np
import pytest

import riskbounds as rb

TABLE = np.random.default_rng(0).lognormal(size=(200, 3))
CAPS = [rb.Pairs(2, levels=[0.5, 0.8]), rb.VarianceCap(1.5 * TABLE.sum(axis=1).var())]


@pytest.mark.parametrize("cap", CAPS, ids=["pairs", "variance"])
@pytest.mark.parametrize("groups", [[], [rb.Groups({"two": [0, 1]})]], ids=["risks", "groups"])
def test_a_wholly_trusted_table_leaves_a_cap_no_room(cap, groups):
    observed = np.sort(TABLE.sum(axis=1))[-20:].mean()
    for case in (rb.best, rb.worst):
        bound = case(rb.ES(0.9), TABLE, given=[rb.Trusted(share=1), cap, *groups])
        assert [bound.lower, bound.upper] == pytest.approx([observed] * 2, rel=1e-9)


def test_a_wholly_trusted_table_that_breaks_a_cap_is_refused():
    cap = rb.VarianceCap(0.8 * TABLE.sum(axis=1).var())
    with pytest.raises(ValueError, match="No joint law has both"):
        rb.worst(rb.ES(0.9), TABLE, given=[rb.Trusted(share=1), cap])


@pytest.mark.parametrize("known", [rb.Factor([0, 1] * 100), rb.Trusted(below=0.7)])
def test_one_risk_that_breaks_a_cap_is_refused(known):
    with pytest.raises(ValueError, match="No joint law has both"):
        rb.worst(rb.ES(0.9), TABLE[:, :1], given=[known, rb.VarianceCap(TABLE[:, 0].var() / 2)])


@pytest.mark.parametrize(
    "rows", [[[0.3, 0.0], [0.1, 0.2], [1.0, 0.0]], [[0.7, 1.4], [2.1, 0.0], [7.0, 0.0]]]
)
def test_rounding_does_not_put_a_groups_sum_beyond_its_var(rows):
    """Each group's sum is 3 units in 90% of the rows, to within rounding, and else 10. Only the
    tens exceed the VaR, so they meet in at most 1% of the years."""
    table, unit = np.tile(np.repeat(rows, [130, 50, 20], axis=0), 2), rows[2][0] / 10
    given = [rb.Groups({"x": [0, 1], "y": [2, 3]}), rb.Pairs(correlation=0, levels=[0.6])]
    bound = rb.worst(rb.ES(0.9), table, given=given)
    expected = unit * (0.1 * 20 + 0.9 * 13)
    assert bound.lower * (1 - 1e-9) <= expected <= bound.upper < 1.05 * expected
