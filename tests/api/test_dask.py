"""A real Dask cluster, in processes of this machine."""

import logging
import os
import warnings

import numpy as np
import pytest
from distributed import Client, LocalCluster

import riskbounds as rb
from riskbounds._marginals.foreign.pickling import Parcel

TABLE = np.random.default_rng(0).lognormal(size=(20_000, 4))
LOOPBACK = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": logging.CRITICAL}
# The scheduler serves its health check even without a dashboard.
LOOPBACK["scheduler_kwargs"] = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}


@pytest.fixture(scope="module")
def client():
    cluster = LocalCluster(n_workers=2, threads_per_worker=2, **LOOPBACK)
    with cluster, Client(cluster, set_as_default=False) as client:
        yield client


def bootstrap(**options):
    return rb.bootstrap(rb.ES(0.99), TABLE, case="worst", times=48, **options)


@pytest.mark.parametrize("as_executor", [False, True])
def test_a_table_is_sent_once(client, monkeypatch, as_executor):
    sent, getstate = [], Parcel.__getstate__
    monkeypatch.setattr(Parcel, "__getstate__", lambda self: sent.append(1) or getstate(self))
    result = bootstrap(executor=client.get_executor() if as_executor else client)
    assert len(sent) == 1
    assert result.to_dict() == bootstrap().to_dict()


def test_threads_of_a_worker_share_a_table_and_give_the_serial_bits(client):
    for call in (
        lambda **pool: rb.curve(rb.VaR, np.linspace(0.9, 0.99, 8), TABLE, rtol=0.05, **pool),
        lambda **pool: rb.rolling(rb.VaR(0.99), TABLE, 19_000, step=200, rtol=0.05, **pool),
    ):
        assert call(executor=client).to_dict() == call().to_dict()


def test_a_cancelled_task_loses_nothing_else(client, monkeypatch):
    submit, futures = client.submit, []

    def cancel_the_third(*args, **options):
        is_third = len(futures) == 2
        nowhere = {"resources": {"absent": 1}} if is_third else {}  # so that it cannot end first
        futures.append(submit(*args, **options, **nowhere))
        if is_third:
            client.cancel(futures[-1])
        return futures[-1]

    monkeypatch.setattr(client, "submit", cancel_the_third)
    with pytest.warns(rb.RiskboundsWarning, match="1 of 48 resamples failed.*cancelled"):
        result = bootstrap(executor=client)
    expected = np.where(np.arange(48) == 2, np.nan, bootstrap().worst.resampled)
    assert np.array_equal(result.worst.resampled, expected, equal_nan=True)


def test_warnings_come_back_once_and_the_workers_are_left_as_they_were(client):
    def state():
        return repr(warnings.filters), warnings.showwarning.__qualname__

    def fit(sample):
        class LocalWarning(FutureWarning):
            pass

        warnings.warn(f"starts at {sample[0]:g}", LocalWarning, stacklevel=1)
        return sample

    def rolling(**options):
        return rb.rolling(rb.ES(0.5), {"a": np.arange(40.0) // 2 * 1.5}, 10, **options)

    rolling(executor=client)  # imports may add filters
    before = client.run(state)
    with pytest.warns(FutureWarning) as caught:
        rolling(fit=fit, executor=client)
    assert [str(each.message) for each in caught] == [f"starts at {1.5 * k:g}" for k in range(16)]
    assert {each.filename for each in caught} == {__file__}
    assert client.run(state) == before


def test_the_death_of_the_only_worker_loses_nothing(tmp_path):
    caller, died = os.getpid(), tmp_path / "died"

    def fit(sample):
        if os.getpid() != caller and not died.exists():
            died.touch()
            os._exit(1)
        return sample

    cluster = LocalCluster(n_workers=1, threads_per_worker=1, **LOOPBACK)
    with cluster, Client(cluster, set_as_default=False) as client:
        result = bootstrap(fit=fit, executor=client)
    assert died.exists()
    assert result.to_dict() == bootstrap(fit=fit).to_dict()
