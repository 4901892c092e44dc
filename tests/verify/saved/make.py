"""Stores a proof, and pins its ends, for each case that has none: `python -m verify.saved.make`,
with `tests` on the path. A file that is there stays, since later releases must read it."""

import json

from verify import recheck
from verify.saved.cases import CASES, FOLDER, ends_of, path_of
from verify.saved.credit_cases import CREDIT_CASES, credit_path_of

PINNED = FOLDER / "ends.json"


def pinned():
    return {name: list(map(float, ends)) for name, ends in json.loads(PINNED.read_text()).items()}


def main():
    ends = pinned()
    for name, case in CASES.items():
        if not path_of(name).exists():
            result = case.solve()
            result.save(path_of(name))
            ends[name] = ends_of(result)
            # As text, since JSON has no infinity.
            lines = [f"{json.dumps(key)}: {json.dumps(list(map(repr, ends[key])))}" for key in ends]
            PINNED.write_text("{\n" + ",\n".join(lines) + "\n}\n")
            print(name, sorted(recheck.check(path_of(name), case.risks)))
    for name, (solve, _) in CREDIT_CASES.items():
        if not credit_path_of(name).exists():
            solve().save(credit_path_of(name))


if __name__ == "__main__":
    main()
