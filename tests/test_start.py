"""What a new process loads, and that nothing depends on what it has loaded before."""

import pickle
import subprocess
import sys

import numpy as np
import pytest

import riskbounds as rb
from riskbounds._verify.record import KINDS

TABLE = "np.random.default_rng(0).lognormal(size=(1000, 10))"


def printed(code, *arguments):
    command = [sys.executable, "-W", "error", "-c", code, *map(str, arguments)]
    return subprocess.run(command, check=True, capture_output=True, text=True).stdout.splitlines()


def test_a_table_loads_only_what_it_needs():
    loaded = printed(
        "import sys, numpy as np, riskbounds as rb\n"
        f"for measure in rb.VaR(0.99), rb.ES(0.99): repr(rb.bounds(measure, {TABLE}))\n"
        "print(*sys.modules, sep='\\n')"
    )
    foreign = ["scipy", "ot", "tqdm", "pandas", "narwhals", "matplotlib"]
    ours = ["credit", "transport", "homogeneous", "inequalities", "_storage", "_marginals.foreign"]
    ours += [f"_dependence.{kind}" for kind in ("combined", "independent", "pairs", "variance_cap")]
    assert "riskbounds._verify.checker" in loaded
    assert not {*foreign, *(f"riskbounds.{name}" for name in ours)} & set(loaded)


def test_every_name_is_listed_before_it_is_loaded():
    code = "import riskbounds as rb; print(*dir(rb)); from riskbounds import *; print(*globals())"
    for names in printed(code):
        assert set(rb.__all__) <= set(names.split())
    with pytest.raises(AttributeError, match="has no attribute 'bound'"):
        rb.bound  # noqa: B018


def test_verify_knows_every_kind_of_record():
    code = (
        "from riskbounds import verify\n"
        "from riskbounds._verify.record import KINDS\n"
        "print(*KINDS, sep='\\n')"
    )
    ours = {name for name, kind in KINDS.items() if kind.__module__.startswith("riskbounds.")}
    assert set(printed(code)) == ours


def test_a_pickle_explains_itself_in_a_new_process(tmp_path):
    table = np.random.default_rng(0).lognormal(size=(300, 3))
    bound = rb.worst(rb.VaR(0.9), table, given=rb.Factor(np.arange(300) % 2), rtol=0.05)
    (path := tmp_path / "bound.pickle").write_bytes(pickle.dumps(bound))
    code = (
        "import pathlib, pickle, sys\n"
        "bound = pickle.loads(pathlib.Path(sys.argv[1]).read_bytes())\n"
        "print(bound.proof.statement); print(bound.coupling.sample(5, rng=1).tolist())"
    )
    assert printed(code, path) == [
        bound.proof.statement,
        str(bound.coupling.sample(5, rng=1).tolist()),
    ]
