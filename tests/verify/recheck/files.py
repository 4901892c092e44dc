"""The file as plain dictionaries, with each reference replaced by its record or its array."""

import json
import math

import numpy as np

NOT_FINITE = {"Infinity": math.inf, "-Infinity": -math.inf, "NaN": math.nan}


def read(path):
    with np.load(path, allow_pickle=False) as archive:
        head = json.loads(archive["proof.json"])
        arrays = {name: archive[name] for name in ("floats", "integers", "rows", "flags")}
    assert (head["format"], head["version"]) == ("riskbounds proof", 1)
    records = []

    def resolved(item):
        if isinstance(item, list):
            return [resolved(each) for each in item]
        if not isinstance(item, dict):
            return NOT_FINITE.get(item, item)
        if "record" in item:
            return records[item["record"]]
        if "array" in item:
            run = arrays[item["array"]][item["start"] :]
            return run[: math.prod(item["shape"])].reshape(item["shape"])
        return {key: resolved(each) for key, each in item.items()}

    for record in head.pop("records"):
        records.append(resolved(record))
    return resolved(head) | {"records": records}
