"""Another process, or a pickle, gives the serial result or a clear error."""

import multiprocessing
import pickle
import warnings
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from functools import partial

import numpy as np
import pytest
from scipy import stats

import riskbounds as rb
from riskbounds._marginals.foreign.pickling import Parcel

newer = pytest.mark.skipif(not hasattr(stats, "Normal"), reason="needs SciPy 1.15")
NEWER = {
    "Normal": lambda: stats.Normal(mu=100, sigma=20),
    "shifted": lambda: 3 * stats.Normal(mu=100, sigma=20) + 1,
    "Mixture": lambda: stats.Mixture([stats.Normal(mu=100, sigma=20), stats.Normal(mu=50)]),
    "exp": lambda: stats.exp(stats.Normal(mu=1, sigma=0.5)),
    "truncate": lambda: stats.truncate(stats.Normal(mu=5, sigma=2), 4, 9),
    "made": lambda: stats.make_distribution(stats.gamma)(a=3),
}


class Forgetful:
    scale = 1.0

    def __init__(self, scale):
        self.scale = scale

    def __getstate__(self):
        return {}

    def ppf(self, u):
        return 5 * self.scale * u


def shifted_by(law, sample):
    return law + sample.mean()


@pytest.fixture(scope="module")
def pool():
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as executor:
        yield executor


@newer
@pytest.mark.parametrize("name", NEWER)
def test_scipys_newer_laws_survive_a_pool_and_a_pickle(pool, name):
    risks = [NEWER[name](), stats.norm()]
    serial, pooled = (rb.curve(rb.VaR, [0.99], risks, rtol=0.02, executor=e) for e in (None, pool))
    assert pooled.to_dict() == serial.to_dict()
    bound = rb.worst(rb.VaR(0.99), risks, rtol=0.02)
    copy = pickle.loads(pickle.dumps(bound))
    assert np.array_equal(copy.coupling.sample(100), bound.coupling.sample(100))


@newer
def test_they_survive_in_replications_and_inside_a_fit(pool):
    law, losses = NEWER["Normal"](), np.arange(12.0).reshape(6, 2)
    for call in (
        partial(rb.replicate, rb.ra, rb.VaR(0.9), [law] * 3, n=16, times=2),
        partial(rb.rolling, rb.VaR(0.9), losses, 6, fit=partial(shifted_by, law), rtol=0.02),
    ):
        assert call(executor=pool).to_dict() == call().to_dict()


def test_an_object_that_comes_back_changed_is_refused(pool):
    with pytest.raises(ValueError, match="Forgetful came back with other quantiles"):
        rb.curve(rb.VaR, [0.9], [Forgetful(3)], executor=pool)
    copy = pickle.loads(pickle.dumps(rb.worst(rb.VaR(0.9), [Forgetful(3)] * 2)))
    with pytest.raises(ValueError, match="pickled faithfully"):
        copy.coupling.sample(5)


@newer
def test_without_cloudpickle_a_law_survives_or_says_why_not():
    def through_plain_pickle(law):
        return pickle.loads(pickle.dumps(Parcel(law, "it", by_value=False)))

    assert through_plain_pickle(NEWER["Normal"]()).open().mean() == 100
    lost = through_plain_pickle(NEWER["made"]())
    with pytest.raises(ValueError, match="could not be pickled"):
        lost.open()


def test_no_call_touches_the_warning_filters():
    seen, before = [], list(warnings.filters)

    def watched(u):
        seen.append(warnings.filters == before)
        return stats.fisk.ppf(u, 3)

    with ThreadPoolExecutor(4) as threads:
        risks = [watched, stats.fisk(3), stats.logistic()]
        rb.curve(rb.VaR, np.linspace(0.9, 0.99, 8), risks, executor=threads, rtol=0.05)
    assert all(seen)
    assert warnings.filters == before
