"""How many rows a grid needs, from the gaps at coarser sizes. `ara` and the bounds share this."""

import math

# A grid's error falls as 1/n only roughly, so a prediction is trusted to about this factor.
MOST_GROWTH = 14
# While a grid misses a heavy tail its error falls more slowly, but is taken to fall at least so.
_SLOWEST_RATE = 0.93
_MARGIN = 1.1


def grid_error(gaps: list[tuple[int, float]]) -> float:
    """How much of the last gap is the grid's doing, if gap = irreducible + constant / n."""
    n, gap = gaps[-1]
    if len(gaps) == 1 or not math.isfinite(gaps[-2][1]) or gaps[-2][0] >= n:
        return gap
    return min((gaps[-2][1] - gap) / (n / gaps[-2][0] - 1), gap)


def rows_needed(gaps: list[tuple[int, float]], allowed: float) -> float:
    """The size at which a gap that is all the grid's doing falls to `allowed`."""
    n, gap = gaps[-1]
    if not allowed > 1e-100 * gap:
        return math.inf
    rate = 1.0
    if len(gaps) > 1 and 0 < gap < gaps[-2][1] < math.inf:
        rate = math.log(gaps[-2][1] / gap) / math.log(n / gaps[-2][0])
    return float(n * (gap / allowed) ** (1 / min(max(rate, _SLOWEST_RATE), 1.0)))


def factor(error: float, allowed: float) -> int:
    """The whole number of times by which to grow a grid with this error."""
    wanted = _MARGIN * rows_needed([(1, error)], allowed) if error > 0 else 0.0
    return max(2, math.ceil(min(wanted, MOST_GROWTH)))
