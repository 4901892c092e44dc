"""The credit bounds whose proofs are stored in `credit/`. Neither those nor VALUES may change."""

from verify.saved.cases import FOLDER

import riskbounds as rb

VALUES = [
    [0.4, 1.9, 3.1, 2.2],
    [0.7, -0.8, -2.4, 0.3],
    [-0.2, 0.6, 1.4, 4.5],
    [1.1, 2.6, -0.5, -1.7],
    [-0.9, -1.3, 0.8, 1.6],
]
EXPOSURES = [[1.0, 2.5, 0.3], [3.2, 0.4, 1.1], [0.6, 1.7, 4.0], [2.1, 2.2, 0.9]]
TIMES, THEIRS, OURS = [0.5, 1, 2, 3], [0.05, 0.15, 0.15, 0.4], [0.02, 0.1, 0.2, 0.25]
WEIGHTS = [0.1, 0.3, 0.25, 0.15, 0.2]


def unilateral():
    return rb.credit.cva_bounds(VALUES, TIMES, THEIRS, recovery=0.4, rate=0.03, weights=WEIGHTS)


def bilateral():
    return rb.credit.bilateral_cva_bounds(
        VALUES, TIMES, THEIRS, OURS, recovery=0.4, own_recovery=0.3, exposure="end"
    )


def portfolio():
    return rb.credit.worst_es(EXPOSURES, [0.02, 0.05, 0.1], 0.2, 0.8, lgd=0.6, states=22)


# For each, the call and the table that the auditor holds.
CREDIT_CASES = {
    "cva": (unilateral, VALUES),
    "cva within a budget": (lambda: unilateral().within(0.1), VALUES),
    "cva within no budget": (lambda: unilateral().within(0), VALUES),
    "bilateral cva": (bilateral, VALUES),
    "portfolio": (portfolio, EXPOSURES),
}


def credit_path_of(name):
    return FOLDER / "credit" / f"{name.replace(' ', '_')}.proof"
