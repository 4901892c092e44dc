"""Mutates the stored proofs. `rb.verify` must raise a ValueError, or give ends that hold the truth.

For a longer run: `python -m storage.fuzzer FIRST_SEED LAST_SEED`, with `tests` on the path.
"""

import collections
import copy
import json
import random
import sys
import tempfile
import traceback
import warnings
import zipfile
from functools import cache
from pathlib import Path

import numpy as np
from storage.forgery import Parts, packed
from verify import recheck
from verify.saved.cases import CASES, path_of

import riskbounds as rb

NUMBERS = [0, 1, -1, 2, 7, 0.5, -0.0, 1e-17, 5e-324, 1 - 1e-16, 1e300, -1e300, 2**31, 2**40, 2**61]
ODD = [None, True, False, "", "NaN", "Infinity", "-Infinity", [], {}, [[]], 10**400, "\ud800"]


@cache
def original(name):
    return Parts(path_of(name))


@cache
def donors():
    """A record of each kind and shape, with its file."""
    return [(each, original(name)) for name in CASES for each in original(name).head["records"]]


def places(item):
    """Each container, with each of its keys."""
    keys = item if isinstance(item, dict) else range(len(item)) if isinstance(item, list) else ()
    for key in keys:
        yield item, key
        yield from places(item[key])


def moved(number, rng):
    near = [number * rng.choice([0.5, 0.99, 1 + 1e-12, 1.01, 2, -1]), number + rng.choice([-1, 1])]
    new = rng.choice([*near, rng.choice(NUMBERS), rng.random()])
    return int(new) if isinstance(number, int) else new


def change_json(parts, rng):
    head = parts.head
    holder, key = rng.choice(list(places(head["records"] if rng.random() < 0.7 else head)))
    old, choice = holder[key], rng.random()
    if choice < 0.15:
        holder[key] = copy.deepcopy(rng.choice(ODD + NUMBERS))
    elif choice < 0.2:
        del holder[key]
    elif isinstance(old, bool):
        holder[key] = not old
    elif key == "record":
        holder[key] = rng.randrange(len(head["records"]))
    elif isinstance(old, int | float):
        holder[key] = moved(old, rng)
    elif isinstance(old, list) and old:
        holder[key] = rng.choice([old[::-1], old[1:], [*old, copy.deepcopy(old[0])], [1, *old]])
    else:
        other, at = rng.choice(list(places(head)))
        holder[key] = copy.deepcopy(other[at])


def references(item, key):
    return [each[at] for each, at in places(item) if isinstance(each[at], dict) and key in each[at]]


def change_array(parts, rng):
    view = parts.view(rng.choice(references(parts.head, "array")))
    if not len(view):
        return
    i, j, choice = rng.randrange(len(view)), rng.randrange(len(view)), rng.random()
    if choice < 0.3:
        view[[i, j]] = view[[j, i]]
    elif choice < 0.4:
        view[:] = view[::-1].copy()
    elif view.dtype == float:
        at = rng.choice([i, slice(None)])
        special = rng.choice([np.nan, np.inf, -np.inf, 1e308])
        view[at] = rng.choice([special, moved(float(view[i]), rng), view[at] * rng.random()])
    else:
        view[i] = np.array(rng.choice([0, 1, -1, len(view), 2**31, 2**62])).astype(view.dtype)


def change_shape(parts, rng):
    reference = rng.choice(references(parts.head, "array"))
    size = int(np.prod(reference["shape"]))
    shapes = [[0], [1], [size], [1, size], [size, 1], [0, 3], [3, 0], [2**31, 0], [0, 2**31]]
    reference["shape"] = rng.choice([*shapes, reference["shape"][::-1]])


def graft(parts, rng):
    """Puts another file's record, with its own arrays, in place of one of this file's."""
    record, donor = rng.choice(donors())
    record, at = copy.deepcopy(record), rng.randrange(len(parts.head["records"]))
    for reference in references(record, "array"):
        run, name = donor.view(reference), reference["array"]
        reference["start"] = len(parts.arrays[name])
        parts.arrays[name] = np.append(parts.arrays[name], run)
    for reference in references(record, "record"):
        reference["record"] = rng.randrange(max(at, 1))
    parts.head["records"][at] = record


def change_question(parts, rng):
    if rng.random() < 0.5:
        parts.head["measure"] = original(rng.choice(list(CASES))).head["measure"]
    elif rng.random() < 0.7:
        parts.head["bounds"] = [rng.choice(parts.head["bounds"])]
        parts.head["bounds"][0] |= {"case": rng.choice(["best", "worst"]), "free": False}
    else:
        rng.choice(parts.head["bounds"])["rtol"] = rng.choice([1, 1e-5, 1e-12, 1e-300])


def change_bytes(data, rng):
    data = bytearray(data)
    for _ in range(rng.choice([1, 1, 2, 5])):
        # The headers and the directory are where the sizes are.
        at = rng.choice(
            [rng.randrange(len(data)), len(data) - rng.randrange(400), rng.randrange(60)]
        )
        at %= len(data)
        new = rng.choice([rng.randbytes(1), b"\xff" * 4, b"\0" * 4, b"\xff\xff\xff\x7f"])
        data[at : at + rng.choice([len(new), len(new), len(new), 0])] = new
    return bytes(data)


def mutant(seed):
    """The name of a case, and a changed file: as bytes, or as its parts."""
    rng = random.Random(seed)
    name = rng.choice(list(CASES))
    parts, choice = copy.deepcopy(original(name)), rng.random()
    if choice < 0.1:
        return name, change_bytes(path_of(name).read_bytes(), rng)
    if choice < 0.15:
        return name, change_bytes(packed(parts.members(), zipfile.ZIP_DEFLATED), rng)
    if choice < 0.2:
        member = rng.choice(list(members := parts.members()))
        return name, packed(members | {member: change_bytes(members[member], rng)})
    # Only the last change may break the structure that the others rely on.
    for _ in range(rng.choice([0, 0, 0, 1, 2])):
        rng.choice([change_array, graft])(parts, rng)
    rng.choice([change_json, change_json, change_array, graft, change_shape, change_question])(
        parts, rng
    )
    return name, parts


def verified(path, marginals, parts):
    """A forger mends the claims, as each refusal says, so that a false end would get by."""
    for _ in range(13):
        try:
            return rb.verify(path, marginals)
        except ValueError as error:
            words = str(error).partition("It claims ")[2].split()
            if not (words and isinstance(parts, Parts)):
                return None
        case, key = words[words.index("case,") - 1], words[3]
        found = float(words[words.index("give") + 1].rstrip("."))
        for bound in parts.head["bounds"][::-1]:
            if bound["case"] == case and f"{float(bound[key]):.12g}" == words[0]:
                bound[key] = found if np.isfinite(found) else json.dumps(found)
                break
        parts.write(path)
    return None


def same(first, second):
    if isinstance(first, dict) and isinstance(second, dict):
        return first.keys() == second.keys() and all(same(first[k], second[k]) for k in first)
    return np.array_equal(first, second)


@cache
def known(name):
    """The stored ends, which the recheck has confirmed, by the case and by whether it is free."""
    saved = recheck.read(path_of(name))
    return saved, {(b["case"], b["free"]): (b["lower"], b["upper"]) for b in saved["bounds"]}


def assert_holds(result, name, parts):
    """Of another question than the stored one, the truth lies within a fresh solution's ends."""
    saved, ends = known(name)
    given = None
    if isinstance(parts, Parts) and (given := parts.head.get("given")):
        given = resolved(given, parts)
    same_given = not isinstance(parts, Parts) or same(given, saved["given"])
    bounds = [(result, False)] if isinstance(result, rb.Bound) else []
    for spread, free in ((result, False), (result.free, True)) if not bounds else ():
        bounds += [(spread.best, free), (spread.worst, free)] if spread else []
    for bound, free in bounds:
        case, exact = CASES[name], free or same_given
        searched = case.call in (rb.best, rb.worst, rb.bounds)  # ends by hand are far apart
        if searched and exact and bound.measure == case.measure and (bound.case, free) in ends:
            lower, upper = ends[bound.case, free]
        else:
            lower, upper = solved(name, bound.measure, bound.case, same_given and not free)
            if not exact and given:  # whatever is known, the truth lies in the free range
                lower = solved(name, bound.measure, "best", False)[0]
                upper = solved(name, bound.measure, "worst", False)[1]
        slack = 1e-9 * max([1, *(abs(end) for end in (lower, upper) if np.isfinite(end))])
        assert bound.lower <= bound.value <= bound.upper
        assert bound.lower <= upper + slack, f"a false lower end, {bound.lower} > {upper}"
        assert bound.upper >= lower - slack, f"a false upper end, {bound.upper} < {lower}"


def resolved(item, parts):
    if not isinstance(item, dict):
        return item
    if "record" in item:
        return resolved(parts.head["records"][item["record"]], parts)
    if "array" in item:
        return parts.view(item).reshape(item["shape"])
    return {key: resolved(each, parts) for key, each in item.items()}


@cache
def solved(name, measure, case, given):
    call, own = getattr(rb, case), CASES[name]
    with warnings.catch_warnings(action="ignore"):
        known = own.given if given else None
        bound = call(measure, own.marginals, given=known, weights=own.weights, rtol=0.01)
    return bound.lower, bound.upper


def trial(seed, path):
    """Whether the changed file was accepted."""
    name, changed = mutant(seed)
    changed.write(path) if isinstance(changed, Parts) else path.write_bytes(changed)
    with warnings.catch_warnings(action="error"):
        if (result := verified(path, CASES[name].marginals, changed)) is not None:
            str(result)
            assert_holds(result, name, changed)
    return result is not None


def main(first, last):
    counts = collections.Counter()
    with tempfile.TemporaryDirectory() as folder:
        for seed in range(first, last):
            try:
                counts["accepted" if trial(seed, Path(folder) / "x.proof") else "refused"] += 1
            except Exception:
                counts["failed"] += 1
                print(f"seed {seed}: {traceback.format_exc(-2)}", flush=True)
    print(dict(counts))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
