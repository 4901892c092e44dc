"""The caps from a copula, against integrals of the conditional law."""

import numpy as np
import pytest
from scipy import stats

import riskbounds as rb
from riskbounds._dependence.pairs.trusted import copula
from riskbounds._dependence.reading import read


def integrated(p, q, rho, df):
    p, q, law = min(p, q), max(p, q), stats.norm() if df is None else stats.t(df)
    edges = p * np.union1d(np.linspace(0, 1, 60), np.geomspace(1e-13, 1, 80))
    nodes, weights = np.polynomial.legendre.leggauss(8)
    x = law.isf(edges[:-1, None] + np.diff(edges)[:, None] * (nodes + 1) / 2)
    z = (law.isf(q) - rho * x) / np.sqrt(1 - rho**2)
    given = (
        stats.norm.sf(z) if df is None else stats.t.sf(z * np.sqrt((df + 1) / (df + x * x)), df + 1)
    )
    return given @ weights @ np.diff(edges) / 2


@pytest.mark.parametrize("df", [None, 3.0])
def test_each_pair_of_events_has_its_own_cap(df):
    depths = np.array([[0.9, 0.01], [0.6, 0.0], [0.9, 0.01], [0.5, 0.2]])
    matrix = np.eye(4)
    matrix[np.triu_indices(4, 1)] = [0.5, -0.9, np.nan, 0.5, 0.95, 0.5]
    matrix += np.triu(matrix, 1).T
    found, _ = copula.of_events(depths, matrix, df)
    for i, u, j, v in np.ndindex(4, 2, 4, 2):
        p, q, rho = depths[i, u], depths[j, v], matrix[i, j]
        expected = 1.0 if i == j or np.isnan(rho) or not p * q else integrated(p, q, rho, df)
        assert found[2 * i + u, 2 * j + v] == pytest.approx(expected, rel=1e-6, abs=1e-12)


def test_the_error_covers_the_quantiles_of_a_t_law_that_is_almost_normal():
    mass = np.array([1e-9])
    found, error = copula.both_above(mass, mass, np.zeros(1), 1e6)
    assert abs(found - integrated(1e-9, 1e-9, 0.0, 1e6)) <= error < 1e-8 * mass


@pytest.mark.parametrize("law", [stats.gamma(0.001), stats.norm(1e12), stats.beta(1, 0.05)])
def test_a_closed_forms_rounded_quantiles_are_no_atom(law):
    levels = np.array([0.3, 0.8, 0.99])
    _, known = read([law, law], rb.Pairs(correlation=0.3, levels=levels))
    assert (known.depths == 1 - levels).all()
