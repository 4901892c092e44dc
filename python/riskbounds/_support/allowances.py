"""The error allowances that the guarantee rests on. None of them is a tuning value."""

# The relative error allowed for one special function or one well-conditioned sum.
ROUNDING = 1e-12

# How far each marginal mass of a transport plan may be from the given one, relative to that mass.
# A plan's masses are rounded, so some misfit is unavoidable; each plan is checked against this.
PLAN_MISFIT = 1e-12

# The error of a transport problem's dual objective, relative to the sum of its terms' sizes. The
# longest chain that transport/_proof.py counts has fewer than 16 roundings, each of 2^-53.
DUAL_ROUNDING = 16 * 2.0**-53
# The same for the terms of transport/_budget_proof.py. NumPy's pairwise sum of up to 2^32 terms has
# at most 51 roundings in a chain; an exponential and a logarithm may each err by 8.
ENTROPY_ROUNDING = 128 * 2.0**-53
# How far from 1 the total of a saved marginal may be: the six roundings that DUAL_ROUNDING counts.
TOTAL_PROBABILITY = 6 * 2.0**-53

# The relative error of one addition or product, twice over: 2 * 2**-53.
EPSILON = 2.0**-52
# A level this close to a jump of a distribution function is on it. A level near 1 and a sum of
# weights are each known only to about 1e-16: 0.07 * 100 is not 7 in floating point.
ON_A_JUMP = 1e-15
# The same, as a share of the smaller of the masses on either side, which must limit it far out in a
# tail. A user's level gets the wider share, since it was rounded before it reached us.
ON_A_JUMP_SHARE = 1e-9
ON_A_JUMP_SHARE_OF_USERS_LEVEL = 1e-3
# A probability may pass a level by rounding only if each of its terms is this many times larger
# than that rounding. Otherwise a real, tiny term would pass for it.
VISIBLE = 4

# A loss this close to a threshold, relatively, is on it: 0.1 + 0.2 does not exceed 0.3.
ON_A_THRESHOLD = 8 * EPSILON
# The relative error of a mass that a linear program gives, at a vertex of a small problem. Within
# it, the mass counts as equal to the level.
PROGRAM_MASS = 1e-13
# A Chebyshev series is taken to miss its function by at most this many times the sum of its last
# four coefficients. For a smooth function 1 would do; the rest covers a kink or a jump, where the
# coefficients die away slowly.
SERIES_SAFETY = 16
# The rounding of a sum of 28 Chebyshev terms and of their coefficients, relative to the sum of the
# terms' sizes: 28 terms, each off by up to 16 units in the last place.
SERIES_ROUNDING = 1e-13
# An extrapolated tail's scale is moved this share both ways, since it is read from a difference of
# quantiles at the edge of their accuracy.
TAIL_SCALE_MARGIN = 0.01
# The error of a level's logit t, relative to 1 + |t|: two logarithms, their difference, and the
# few last bits by which the end of one cell may differ from the start of the next.
LOGIT_ROUNDING = 2e-15

# The worst VaR needs strictly more than 1 - level. It gets this share more, which is ten times what
# ON_A_JUMP_SHARE would take for rounding.
EXTRA_MASS = 1e-8
# The logit of the remotest level that is looked at: about 1e-260, short of where doubles thin out.
REMOTEST_LOGIT = 600.0
# The same for a measure that needs only the mean of what lies beyond: about 1e-31.
REMOTEST_LOGIT_FOR_MEANS = 72.0
# If the remotest tenth of the logits adds less than this share to a measure, what lies beyond is
# taken to add nothing. Otherwise it is extrapolated, and counted this many times.
NEGLIGIBLE_REMAINDER = 1e-13
REMAINDER_FACTOR = 2.0
# "exact" needs ends this close, relative to the value; or, if they enclose 0, to the risks' spread.
EXACT = 1e-5
EXACT_AT_ZERO = 1e-9
# The absolute error of the logarithm of a mass, which SciPy gets as a difference of large ones.
LOG_MASS = 1e-7
# The error of a convolution of a and b by FFTs of length n, in the 2-norm, is at most this times
# log2(n) * (|a|_2 |b|_1 + |a|_1 |b|_2). One transform errs by less than 7 * 2**-53 * log2(n) of its
# result (Higham, "Accuracy and Stability of Numerical Algorithms", Theorem 24.2). There are three,
# and a product; the rest covers radices other than 2.
FFT_ROUNDING = 32 * 2.0**-53
# A sum's standard deviation obeys a cap if it exceeds it by no more than this share of the risks'
# root mean squares. Otherwise the allowance for rounding would refuse a cap that is met exactly.
ON_THE_CAP = 1e-11
# The same, as a share of their standard deviations, which must limit it where the means are huge.
ON_THE_CAP_SHARE = 1e-9
# The joint mass of two events obeys its cap if it exceeds it by no more than this share. Otherwise
# a table with weights could break the caps that were counted from it.
ON_A_PAIRS_CAP = 1e-10
# A law that is not made of atoms has one at a VaR only if that takes this share of the mass beyond.
FLAT_AT_A_LEVEL = 1e-7
