import importlib
import os
import pkgutil
from pathlib import Path

import pytest

import riskbounds
from riskbounds import _core

os.environ.setdefault("MPLBACKEND", "Agg")
# The package loads its parts on demand, and some tests go through every class or kind of record.
for module in pkgutil.walk_packages(riskbounds.__path__, "riskbounds."):
    if not module.name.endswith(".__main__"):
        importlib.import_module(module.name)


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
