import os
from pathlib import Path

import pytest

from riskbounds import _core

os.environ.setdefault("MPLBACKEND", "Agg")


@pytest.fixture(params=_core.instruction_sets())
def instruction_set(request, monkeypatch):
    monkeypatch.setenv("RISKBOUNDS_ISA", request.param)
    assert _core.instruction_set() == request.param


@pytest.fixture
def read_data():
    """Reads a file of public loss data, which is not ours to ship."""

    def read(name, **options):
        path = Path(os.environ.get("RISKBOUNDS_DATA", "data")) / name
        if not path.exists():
            pytest.skip(f"set RISKBOUNDS_DATA to a folder that holds {name}")
        return pytest.importorskip("pandas").read_csv(path, **options)

    return read
