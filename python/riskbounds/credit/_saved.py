"""The checker alone, on a saved credit bound and the values that it was for."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from riskbounds._input import frames
from riskbounds._storage import fingerprint
from riskbounds._storage.plan_file import SavedPlan, SavedPlans
from riskbounds._storage.records import damaged
from riskbounds._support.types import Floats
from riskbounds._verify.record import require
from riskbounds.credit._axes import table_in_order
from riskbounds.credit._counterparties import exposures_of
from riskbounds.credit._cva_results import cva_result
from riskbounds.credit._shortfall_results import CreditES
from riskbounds.credit._terms import CvaTerms, PortfolioTerms
from riskbounds.transport._checker import Certificate, Problem, TransportPrices, check
from riskbounds.transport._results import PlanBound, plan_bound
from riskbounds.transport._source import Source


def checked(saved: SavedPlans, values: Any) -> Any:
    values = frames.computed(values)
    if isinstance(saved.terms, CvaTerms):
        return _cva(saved, saved.terms, values)
    if isinstance(saved.terms, PortfolioTerms):
        return _shortfall(saved, saved.terms, values)
    raise damaged(f"a record of the kind {saved.terms.kind!r} cannot be its terms")


def _cva(saved: SavedPlans, terms: CvaTerms, table: Any) -> Any:
    market = terms.market()
    shape = len(terms.weights), len(terms.times)
    values = _read(lambda: table_in_order("values", table, None, market.dates)[0], shape, "dates")
    problem = terms.problem(market, values)
    source, periods = Source(terms, problem.loss), len(terms.default_masses) - 1
    _compare(
        saved.figures,
        source,
        lambda k: (
            f"mean {'loss' if k < periods else 'gain'} from a default in period {k % periods + 1}"
        ),
    )
    bounds = [_bound(problem, source, each) for each in saved.bounds]
    if len(bounds) == 1:
        return bounds[0]
    return cva_result(problem, bounds[0], bounds[1], market.ranking(values), market.note)


def _shortfall(saved: SavedPlans, terms: PortfolioTerms, table: Any) -> CreditES:
    terms.check()
    bound = saved.bounds[0]
    # The prices show that the file is as long as the states that it asks memory for.
    priced = isinstance(bound.outer, TransportPrices) and bound.outer.prices.size == terms.states
    require(priced, "it does not have a price for each of its states")
    shape = len(terms.weights), len(terms.pd)
    model = terms.model(_read(lambda: exposures_of(table, 2), shape, "counterparties"))
    source = Source(terms, model.exposures)
    _compare(saved.figures, source, lambda k: f"mean loss given default of counterparty {k + 1}")
    return CreditES._of(_bound(model.problem(terms.level), source, bound), terms.level, model)


def _read(read: Callable[[], Floats], shape: tuple[int, int], columns: str) -> Floats:
    wanted = f"It is for a table of {shape[0]:,} scenarios by {shape[1]:,} {columns}"
    try:
        values = read()
    except TypeError as error:
        raise ValueError(f"{wanted}. {error}") from error
    if values.shape != shape:
        raise ValueError(f"{wanted}, but this one has the shape {values.shape}.")
    return values


def _compare(saved: Floats, source: Source, name: Callable[[int], str]) -> None:
    found = source.figures()
    if saved.shape != found.shape:
        raise damaged("its figures of the values do not fit them")
    means, orders = ~np.isclose(saved, found, rtol=fingerprint.SAME, atol=0)
    if means.any():
        k = int(means.argmax())
        raise ValueError(
            f"It was saved for other values, or its terms have been changed: the {name(k)} is "
            f"{abs(found[0, k]):.10g}, and was {abs(saved[0, k]):.10g}."
        )
    if orders.any():
        raise ValueError("It was saved for other values, or for the scenarios in another order.")


def _bound(problem: Problem, source: Source, saved: SavedPlan) -> PlanBound:
    if not isinstance(saved.inner, Certificate) or not isinstance(saved.outer, Certificate):
        raise damaged("a bound's certificates are of the wrong kind")
    optimum = check(problem, +1 if saved.case == "worst" else -1, saved.inner, [saved.outer])
    bound = plan_bound(optimum, source, warns=False)
    for name in ("lower", "upper", "value"):
        claimed, found = getattr(saved, name), getattr(bound, name)
        allowed = fingerprint.SAME * abs(found) + optimum.attained.end.error + optimum.bound.error
        if not abs(claimed - found) <= allowed:
            what = "value" if name == "value" else f"{name} end"
            raise ValueError(
                f"It claims {claimed:.12g} as the {what} of the {saved.case} case, but its "
                f"certificates give {found:.12g}. The file has been changed, or it was saved "
                "for other values."
            )
    return bound
