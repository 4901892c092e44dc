"""python -m benchmarks [--quick] [name ...]"""

import argparse
import os
import platform

import numpy as np

import riskbounds as rb
from benchmarks import (
    book,
    bounds,
    credit,
    credit_copula,
    files,
    kernel,
    kinds,
    knowledge,
    limits,
    overheads,
    proofs,
    report,
    sampling,
    tenfold,
    workloads,
)
from benchmarks.studies import bought, hofert, memartoluie, thomas, wrong_way, zeng
from riskbounds import _core

SPEED = {
    run.__name__: run
    for run in (
        kernel.steps,
        kernel.adaptive,
        kernel.orders,
        kernel.scaling,
        kernel.peers,
        workloads.tables,
        workloads.workloads,
        bounds.proven,
        bounds.small,
        bounds.rolling,
        sampling.bootstrap,
        credit.credit,
        credit_copula.credit_copula,
        book.book,
        kinds.kinds,
        knowledge.knowledge,
        tenfold.tenfold,
        proofs.proofs,
        files.files,
        report.report,
        limits.limits,
        overheads.start,
        overheads.assume,
    )
}
STUDIES = {
    module.__name__.rpartition(".")[2].replace("_", "-"): module.study
    for module in (bought, hofert, memartoluie, thomas, wrong_way, zeng)
} | {"coverage": sampling.coverage}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks")
    parser.add_argument("--quick", action="store_true", help="smaller problems, in under a minute")
    parser.add_argument(
        "names", nargs="*", help=f"of {', '.join(SPEED)} (the default); or {', '.join(STUDIES)}"
    )
    arguments = parser.parse_args()
    known = SPEED | STUDIES
    if unknown := set(arguments.names) - set(known):
        parser.error(f"no benchmark is called {', '.join(unknown)}")
    print(
        f"riskbounds {rb.__version__} on {_core.instruction_set()}, NumPy {np.__version__}, "
        f"Python {platform.python_version()}, {os.cpu_count()} cores"
    )
    for name in arguments.names or SPEED:
        try:
            known[name](arguments.quick)
        except ImportError as error:
            print(f"\n{name} is skipped; it needs the extra 'test'. {error}")


if __name__ == "__main__":
    main()
