"""`worst`, `best` and `bounds`."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, Unpack

from riskbounds._dependence.knowledge import Given
from riskbounds._dependence.question import Question
from riskbounds._dependence.regimes.regimes import Regimes
from riskbounds._input.tables import by_name
from riskbounds._input.weights import with_weights
from riskbounds._measures.base import Measure
from riskbounds._measures.checks import checked_measure
from riskbounds._results import answers
from riskbounds._results.bound import Bound
from riskbounds._results.spread import Spread
from riskbounds._support import checks, progress
from riskbounds._support.options import Options, SharedOptions, takes_shared_options
from riskbounds._support.progress import Watch
from riskbounds._support.types import Case


@contextmanager
def _asked(
    measure: Measure, marginals: Any, given: Given, options: Options, *, only_worst: bool
) -> Iterator[tuple[Question, Watch]]:
    checks.warn_if_low_level(checked_measure(measure))
    with progress.bar(options.progress, 1.0, measure._label) as bar:
        watch = Watch.started(options.time_limit, bar)
        yield Question.of(measure, marginals, options, only_worst=only_worst, given=given), watch


def _warn_if_limited(options: Options, *bounds: Bound) -> None:
    for bound in bounds:
        options.warn_if_limited(bound.status, f"the {bound.case} {bound.measure}")


def _one_case(
    case: Case, measure: Measure, marginals: Any, given: Given, options: Options
) -> Bound:
    with _asked(measure, marginals, given, options, only_worst=case == "worst") as (
        question,
        watch,
    ):
        bound = answers.bound(question, case, watch.part(1.0, case))
    _warn_if_limited(options, bound)
    return bound


@takes_shared_options
def worst(
    measure: Measure,
    marginals: Any,
    *,
    given: Given = None,
    weights: Any = None,
    **options: Unpack[SharedOptions],
) -> Bound:
    """The greatest risk of the sum over every dependence, within an interval that provably holds.

    Parameters
    ----------
    measure : Measure
        Such as ``VaR(0.995)`` or ``ES(0.975)``. Losses are positive.
    marginals : table, mapping or sequence
        The d risks, all in one unit: a data frame or an (n, d) array with a column for each, or a
        mapping from names, or a sequence. Each is a sample, a SciPy distribution, `Empirical`,
        `Quantiles`, the result of `fit_tail`, an object with ``.ppf``, or a quantile function.
    given : Trusted, Factor, Groups, Pairs, Independent, VarianceCap or a list, optional
        What is known of the dependence. With `Groups` in the list, the last three speak of the
        groups' sums. `Independent` combines with no other kind.
    {options}

    Returns
    -------
    Bound
        The true value lies between `lower` and `upper`. A joint law, `coupling`, attains one end,
        and an inequality, `proof`, gives the other.

    Examples
    --------
    >>> from scipy import stats
    >>> from riskbounds import VaR
    >>> bound = worst(VaR(0.99), [stats.lomax(2)] * 8)
    >>> round(bound.value, 6), bound.status
    (141.666295, 'exact')
    """
    return _one_case(
        "worst", measure, with_weights(marginals, weights), given, Options.checked(**options)
    )


@takes_shared_options
def best(
    measure: Measure,
    marginals: Any,
    *,
    given: Given = None,
    weights: Any = None,
    **options: Unpack[SharedOptions],
) -> Bound:
    """The least risk of the sum over every dependence, within an interval that provably holds.

    Parameters
    ----------
    measure : Measure
        Such as ``VaR(0.995)`` or ``ES(0.975)``. Losses are positive.
    marginals : table, mapping or sequence
        The d risks, all in one unit: a data frame or an (n, d) array with a column for each, or a
        mapping from names, or a sequence. Each is a sample, a SciPy distribution, `Empirical`,
        `Quantiles`, the result of `fit_tail`, an object with ``.ppf``, or a quantile function.
    given : Trusted, Factor, Groups, Pairs, Independent, VarianceCap or a list, optional
        What is known of the dependence. With `Groups` in the list, the last three speak of the
        groups' sums. `Independent` combines with no other kind.
    {options}

    Returns
    -------
    Bound
        The true value lies between `lower` and `upper`. A joint law, `coupling`, attains one end,
        and an inequality, `proof`, gives the other.

    Examples
    --------
    >>> from scipy import stats
    >>> from riskbounds import VaR
    >>> round(best(VaR(0.99), [stats.lomax(2)] * 8).value, 6)
    9.0
    """
    return _one_case(
        "best", measure, with_weights(marginals, weights), given, Options.checked(**options)
    )


@takes_shared_options
def bounds(
    measure: Measure,
    marginals: Any,
    *,
    given: Given = None,
    weights: Any = None,
    **options: Unpack[SharedOptions],
) -> Spread:
    """The range of the risk of the sum over every dependence, and its comonotonic value.

    Parameters
    ----------
    measure : Measure
        Such as ``VaR(0.995)`` or ``ES(0.975)``. Losses are positive.
    marginals : table, mapping or sequence
        The d risks, all in one unit: a data frame or an (n, d) array with a column for each, or a
        mapping from names, or a sequence. Each is a sample, a SciPy distribution, `Empirical`,
        `Quantiles`, the result of `fit_tail`, an object with ``.ppf``, or a quantile function.
    given : Trusted, Factor, Groups, Pairs, Independent, VarianceCap or a list, optional
        What is known of the dependence. With `Groups` in the list, the last three speak of the
        groups' sums. `Independent` combines with no other kind.
    {options}

    Returns
    -------
    Spread
        Its `best` and `worst` are the results of `best` and `worst`.

    Examples
    --------
    >>> from scipy import stats
    >>> from riskbounds import VaR
    >>> spread = bounds(VaR(0.99), [stats.lomax(2)] * 8)
    >>> round(spread.best.value), round(spread.comonotonic), round(spread.worst.value)
    (9, 72, 142)
    """
    checked, marginals = Options.checked(**options), with_weights(marginals, weights)
    checked_measure(measure)
    marginals = marginals if isinstance(marginals, Regimes) else by_name(marginals)
    with _asked(measure, marginals, given, checked, only_worst=False) as (question, watch):
        spread = answers.with_observed(answers.spread(question, watch), marginals)
    _warn_if_limited(checked, spread.best, spread.worst)
    return spread
