"""From what users pass to a portfolio."""

from typing import Any

import numpy as np

from riskbounds._input import frames
from riskbounds._input.labels import label_of
from riskbounds._input.tables import Risks, by_name
from riskbounds._marginals.law import Law
from riskbounds._marginals.portfolio import Portfolio
from riskbounds._marginals.sample import Sample, SampleTable

# A tolerance may look at the quantiles this far from the top.
LEAST_TAIL = 0.001


def portfolio_of(marginals: Any, tail: float = 1.0, workers: int = 1) -> Portfolio:
    """`tail` is the mass at the top of each risk that will be asked about first."""
    risks = by_name(marginals)
    if risks.weights is None:
        laws = _unweighted(risks, max(tail, LEAST_TAIL), workers)
    else:
        from riskbounds._marginals import weighted

        labels, columns = list(map(label_of, risks)), list(map(np.asarray, risks.values()))
        laws = weighted.laws_of(columns, labels, risks.weights, max(tail, LEAST_TAIL), workers)
    return Portfolio(laws, tuple(risks), risks.header(), workers)


def _unweighted(risks: Risks, tail: float, workers: int) -> list[Law]:
    if risks.is_table and not any(map(frames.is_masked_array, risks.values())):
        distinct = {id(column): (column, label_of(name)) for name, column in risks.items()}
        table = SampleTable(*zip(*distinct.values(), strict=True))
        table.read(tail, workers)
        samples = {key: Sample(table, column) for column, key in enumerate(distinct)}
        return [samples[id(column)] for column in risks.values()]

    from riskbounds._marginals.foreign.adapters import law_of  # slow to import

    parsed: dict[int, Law] = {}
    for name, marginal in risks.items():
        if risks.is_table and not frames.is_masked_array(marginal):
            parsed[id(marginal)] = Sample.alone(marginal, label_of(name))
        elif id(marginal) not in parsed:
            parsed[id(marginal)] = law_of(marginal, label_of(name))

    # Samples of one size are read in one pass, and evaluated together.
    by_size: dict[int, dict[int, SampleTable]] = {}
    for key, law in parsed.items():
        if isinstance(law, Sample) and law.table.columns:
            by_size.setdefault(law.table.n, {})[key] = law.table
    for alone in by_size.values():
        table = SampleTable(
            [each.columns[0] for each in alone.values()],
            [each.labels[0] for each in alone.values()],
        )
        table.read(tail, workers)
        parsed |= {key: Sample(table, column) for column, key in enumerate(alone)}
    return [parsed[id(marginal)] for marginal in risks.values()]
