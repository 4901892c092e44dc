"""Subclasses of SciPy's distributions that define only some of their formulas."""

import numpy as np
import pytest
from foreign_laws import encloses_closely
from scipy import stats

import riskbounds as rb


def subclass(base, support, **formulas):
    def method(formula):
        return lambda _, x: formula(x)

    methods = {name: method(formula) for name, formula in formulas.items()}
    return type("Own", (base,), methods)(name="own", **support)


CAPPED = {
    "_cdf": lambda x: np.where(x < 4, -np.expm1(-x), 1.0),
    "_ppf": lambda u: np.minimum(-np.log1p(-u), 4),
    "_sf": lambda x: np.where(x < 4, np.exp(-x), 0.0),
    "_isf": lambda t: np.minimum(-np.log(t), 4),
}


@pytest.mark.parametrize("names", [["_cdf"], ["_ppf"], ["_cdf", "_ppf"], ["_sf", "_isf"]])
def test_a_subclass_that_inherits_formulas_of_another_law_is_refused(names):
    capped = subclass(type(stats.expon), {"a": 0}, **{name: CAPPED[name] for name in names})
    with pytest.raises(ValueError, match="disagree"):
        rb.worst(rb.VaR(0.999), [capped])


def test_a_subclass_that_overrides_every_formula_is_read():
    capped = subclass(type(stats.expon), {"a": 0}, **CAPPED)
    assert encloses_closely(rb.worst(rb.ES(0.9), [capped]), np.log(10) + 1 - 10 * np.exp(-4))


@pytest.mark.parametrize("level", [0.25, 0.99])
def test_a_survival_function_keeps_the_atom_that_a_density_leaves_out(level):
    tail = lambda x: 0.8 * np.exp(-x)  # noqa: E731
    law = subclass(stats.rv_continuous, {"a": 0}, _sf=tail, _pdf=tail)
    assert encloses_closely(rb.worst(rb.VaR(level), [law]), np.log(0.8 / (1 - level)))


def test_masses_alone_on_all_the_integers():
    masses = lambda k: 2.0 ** -np.abs(k) / 3  # noqa: E731
    law = subclass(stats.rv_discrete, {"a": -np.inf}, _pmf=masses)
    assert encloses_closely(rb.worst(rb.VaR(0.99), [law]), 6)  # P(X > k) = 2^-k / 3


def test_masses_alone_with_a_remote_atom_at_the_declared_end():
    masses = lambda k: 0.98 * (k == 0) + 0.02 * (k == 3e6)  # noqa: E731
    law = subclass(stats.rv_discrete, {"b": 3_000_000}, _pmf=masses)
    assert encloses_closely(rb.worst(rb.ES(0.9), [law]), 6e5)


def test_a_huge_count_is_listed():
    mean, z = 1e9, stats.norm.ppf(0.99)
    cornish_fisher = np.ceil(mean + z * np.sqrt(mean) + (z * z - 1) / 6 - 0.5)
    bound = rb.worst(rb.VaR(0.99), [stats.poisson(mean)])
    assert (bound.value, bound.status) == (cornish_fisher, "exact")


@pytest.mark.parametrize(("power", "unit"), [(1, 1.0), (2, 1.0), (1, 1e6), (1, 1e-3)])
def test_a_formula_that_cancels_next_to_zero_is_no_atom_there(power, unit):
    def cdf(x):
        y = (x / unit) ** power
        return 1 - (1 - np.exp(-y)) / y  # which is 1 in doubles where y < 1e-16

    law = subclass(stats.rv_continuous, {"a": 0}, _cdf=cdf)
    assert encloses_closely(rb.worst(rb.VaR(0.99), [law]), unit * 100 ** (1 / power))
    assert encloses_closely(rb.worst(rb.VaR(np.exp(-1)), [law]), unit)


def test_a_formula_for_one_number_at_a_time():
    cdf = lambda x: 1 - np.exp(-x) if x < 3 else 1.0  # noqa: E731
    law = subclass(stats.rv_continuous, {"a": 0}, _cdf=cdf)
    assert encloses_closely(rb.worst(rb.ES(0.9), [law]), np.log(10) + 1 - 10 * np.exp(-3))
