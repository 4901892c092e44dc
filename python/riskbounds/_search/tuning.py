"""The tuning values that several searches share. They can make an interval wide, but not wrong.

A value that one file uses stands at the top of that file. The error allowances, on which the
guarantee does rest, are in `_support/allowances.py`.
"""

DEFAULT_RTOL = 1e-3
# Probabilities are sought within this logit.
TAIL_LOGIT = 34.0
# A bound is rounded down to a whole number only after its error is added, so searches aim below it.
BELOW_WHOLE = 1e-6
# A mass this far from a jump, relatively, is clearly on one side of it.
OFF_A_JUMP = 1e-10
# From this many risks on, their sum is taken to even out easily.
MANY_RISKS = 16
# A grid with up to this many cells takes about a millisecond.
FEW_CELLS = 2**15
# Blocks and restarts are tried on up to this many cells.
POLISHED_CELLS = 2**19
LEAST_ROWS = 256
# For the linear programs.
SOLVER_TOLERANCE, WORK_PER_ROUND, SEED_CELLS_PER_ATOM = 1e-10, 1e5, 4
