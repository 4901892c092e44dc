"""Knowledge that contradicts itself is refused, with the reason."""

import numpy as np
import pytest

import riskbounds as rb

ES, PAIRS, CAP = rb.ES(0.9), rb.Pairs(correlation=0.0, levels=[0.8]), rb.VarianceCap(500.0)
TOGETHER = {name: np.arange(100.0) for name in "abcd"}
HALVES = rb.Independent([["a", "b"], ["c", "d"]])


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ([PAIRS, rb.Pairs(2)], "Pairs twice"),
        ([CAP, PAIRS, CAP], "VarianceCap twice"),
        ([HALVES, HALVES], "Independent twice"),
        ([HALVES, PAIRS], "Independent and Pairs cannot be given together"),
        ([CAP, HALVES], "Independent and VarianceCap cannot be given together"),
        ([rb.Trusted(share=0.5), HALVES], "Independent and Trusted cannot be given together"),
        ([rb.Groups([["b", "c"]]), HALVES], "Independent splits the group"),
        ([rb.Trusted(np.arange(100) >= 90), PAIRS], "No joint law has both .*trusted rows.* pairs"),
        ([rb.Trusted(share=0.5), PAIRS], "No joint law has both a trusted share.* pairs"),
        ([rb.Factor(np.arange(100) // 20), PAIRS], "No joint law has both a factor.* pairs"),
        ([rb.Trusted(share=0.5), CAP], "No joint law has both a trusted share.* variance"),
    ],
)
def test_a_contradiction_names_its_cause(given, cause):
    with pytest.raises(ValueError, match=cause):
        rb.worst(ES, TOGETHER, given=given)


def test_trusted_rows_may_use_up_a_cap_but_not_pass_it():
    """Independence lets 4 of the 100 rows have two risks beyond the level."""
    assert (
        rb.worst(ES, TOGETHER, given=[rb.Trusted(np.arange(100) >= 96), PAIRS]).upper
        <= 4 * 94.5 + 1e-9
    )
    with pytest.raises(ValueError, match="No joint law"):
        rb.worst(ES, TOGETHER, given=[rb.Trusted(np.arange(100) >= 95), PAIRS])
