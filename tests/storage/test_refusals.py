"""A file that does not prove its ends for these marginals gets a ValueError with the cause."""

import json
import pickle
import tracemalloc
import zipfile

import numpy as np
import pytest
from scipy import stats
from storage.forgery import Parts, npy, packed
from verify.saved.cases import CASES, FEW, TABLE, TAILS, WHOLE, ends_of, path_of

import riskbounds as rb

PLAIN = "var of atoms"
CLAIMS = "It claims .* but its certificates give"


@pytest.fixture
def path(tmp_path):
    return tmp_path / "forged.proof"


@pytest.fixture
def parts():
    return Parts(path_of(PLAIN))


def assert_refused(path, cause, marginals=FEW):
    with pytest.raises(ValueError, match=f"{path.name} does not verify. .*({cause})"):
        rb.verify(path, marginals)


def assert_refused_at_once(path, data, cause):
    path.write_bytes(data)
    tracemalloc.start()
    try:
        assert_refused(path, cause)
        assert tracemalloc.get_traced_memory()[1] < 2**21
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("compression", [zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED])
def test_a_file_that_is_only_packed_again_verifies(path, parts, compression):
    path.write_bytes(packed(parts.members(), compression))
    assert ends_of(rb.verify(path, FEW)) == ends_of(rb.verify(path_of(PLAIN), FEW))


@pytest.mark.parametrize(
    ("name", "marginals", "cause"),
    [
        (PLAIN, FEW | {"b": 1.001 * np.array(FEW["b"])}, "other marginals: of .*'b'"),
        (PLAIN, FEW | {"c": [*FEW["c"][:-1], 9]}, "'c', its greatest loss is 9, and was 3.61"),
        (PLAIN, FEW | {"d": [1, 2]}, "for 3 risks, but the marginals have 4"),
        (PLAIN, [FEW["a"], FEW["b"]], "for 3 risks, but the marginals have 2"),
        (PLAIN, [FEW["b"], FEW["a"], FEW["c"]], "other marginals"),
        ("var of falling densities", [*TAILS[:2], stats.expon(scale=2.01)], "a quantile is"),
        (
            "shortfall of a factor",
            {k: v[::-1] for k, v in TABLE.items()},
            "rows in another order|rejected",
        ),
        ("shortfall of a factor", {k: 2 * v for k, v in TABLE.items()}, "a table with 24 rows"),
        ("var of regimes", FEW, "other marginals"),
        ("var of regimes", rb.Regimes([(0.5, WHOLE), (0.5, FEW)]), "other marginals"),
        (PLAIN, rb.Regimes([(0.5, FEW), (0.5, FEW)]), "with regimes, or without"),
        ("shortfall of a factor", rb.Regimes([(0.5, TABLE), (0.5, TABLE)]), "were not regimes"),
    ],
)
def test_other_marginals(name, marginals, cause):
    assert_refused(path_of(name), cause, marginals)


@pytest.mark.parametrize("call", [rb.worst, rb.bounds])
def test_the_pooled_marginals_do_not_stand_in_for_regimes(path, call):
    other = {name: [loss + 1 for loss in losses] for name, losses in FEW.items()}
    call(rb.ES(0.6), rb.Regimes([(0.5, FEW), (0.5, other)])).save(path)
    assert_refused(path, "regimes|not given", {name: FEW[name] + other[name] for name in FEW})


@pytest.mark.parametrize("factor", [1 - 1e-7, 1 + 1e-7])
@pytest.mark.parametrize("key", ["lower", "value", "upper"])
@pytest.mark.parametrize(("bound", "case"), [(0, "best"), (1, "worst")])
def test_a_changed_claim(path, parts, bound, case, key, factor):
    parts.head["bounds"][bound][key] *= factor
    assert_refused(parts.write(path), f"It claims .* as the {key}.* of the {case} case")


@pytest.mark.parametrize("claim", ["NaN", "Infinity", "-Infinity"])
def test_a_claim_that_is_not_finite(path, parts, claim):
    parts.head["bounds"][1]["upper"] = claim
    assert_refused(parts.write(path), CLAIMS)


@pytest.mark.parametrize(
    ("name", "kind", "field", "change", "cause"),
    [
        ("var of normal risks", "convolution", "depths", lambda x: x / 2, CLAIMS),
        ("var of normal risks", "layer", "rows", np.sort, "a row lacks a cell"),
        ("var of normal risks", "equal cells", "width", lambda x: x / 2, "do not add up to 1"),
        ("variance of atoms", "plan", "probabilities", lambda x: x / 2, "do not add up to 1"),
        ("variance of atoms", "prices", "prices", lambda _: [], "prices do not fit the atoms"),
        ("var of trusted rows", "table", "below", lambda _: 0.5, f"{CLAIMS}|rejected"),
        ("var of masked rows", "table", "trusted", np.logical_not, f"{CLAIMS}|rejected"),
        ("shortfall of a factor", "table", "codes", np.sort, f"{CLAIMS}|rejected"),
        ("shortfall of groups", "partition", "members", np.sort, CLAIMS),
        ("capped var of loans", "variance cap", "correlation", lambda _: 0.0, "shown to obey"),
        ("capped var of loans", "variance cap", "correlation", lambda _: 0.5, CLAIMS),
    ],
)
def test_a_changed_record(path, name, kind, field, change, cause):
    parts = Parts(path_of(name))
    record = parts.record(kind)
    if isinstance(record[field], dict):
        parts.view(record[field])[:] = change(parts.view(record[field]))
    else:
        record[field] = change(record[field])
    assert_refused(parts.write(path), cause, CASES[name].marginals)


def test_what_was_given_cannot_be_dropped(path):
    parts = Parts(path_of("worst independent shortfall"))
    parts.head["given"] = None
    assert_refused(parts.write(path), "not given", CASES["worst independent shortfall"].risks)


@pytest.mark.parametrize(
    ("name", "parameters", "cause"),
    [
        ("VaR", {"level": 0.9}, CLAIMS),
        ("ES", {"level": 0.6}, "rejected"),
        ("VaR", {"level": 1.5}, "its measure is not one"),
        ("VaR", {"height": 0.6}, "its measure is not one"),
        ("print", {}, "Pass that measure"),
    ],
)
def test_a_changed_measure(path, parts, name, parameters, cause):
    parts.head["measure"] = {"name": name, "parameters": parameters}
    assert_refused(parts.write(path), cause)


def test_a_file_cut_short(path):
    data = path_of(PLAIN).read_bytes()
    for length in {*range(40), *range(0, len(data), 41), *range(len(data) - 100, len(data))}:
        path.write_bytes(data[:length])
        assert_refused(path, "cut short")


def test_a_flipped_bit(path):
    data = bytearray(path_of(PLAIN).read_bytes())
    data[len(data) // 2] ^= 1
    path.write_bytes(data)
    assert_refused(path, "damaged .Bad CRC")


def test_a_newer_format(path):
    path.write_bytes(
        packed({"proof.json": json.dumps({"format": "riskbounds proof", "version": 2})})
    )
    assert_refused(path, "version 2, which is newer than 1.* Upgrade")


@pytest.mark.parametrize(
    "data",
    [
        b"a,b\n1,2\n",
        pickle.dumps([1]),
        packed({"floats.npy": npy(np.ones(3))}),
        packed({"proof.json": "[]"}),
        packed({"proof.json": '{"format": "other", "version": 1}'}),
    ],
    ids=["text", "pickle", "arrays", "list", "other format"],
)
def test_not_a_proof(path, data):
    assert_refused_at_once(path, data, "not a saved proof")


def test_the_limit_on_the_size(path, parts):
    data = packed(parts.members(), sizes={"floats.npy": 2**32})
    assert_refused_at_once(path, data, "past the limit of 4,294,967,296")


def test_the_limit_on_the_text(path, parts):
    data = packed(parts.members(), sizes={"proof.json": 2**26 + 1})
    assert_refused_at_once(path, data, "past the limit of 67,108,864")


def test_a_member_that_claims_more_than_the_file_has(path, parts):
    data = bytearray(packed(parts.members()))
    entry = data.rindex(b"floats.npy") - 46
    data[entry + 20 : entry + 28] = (2**30).to_bytes(4, "little") * 2
    assert_refused_at_once(path, data, "cut short, or damaged")


def test_the_limit_on_nesting(path, parts):
    parts.head["more"] = json.loads("[" * 15 + '"[[{{"' + "]" * 15)
    rb.verify(parts.write(path), FEW)
    parts.head["more"] = [parts.head["more"]]
    assert_refused(parts.write(path), "nested more than 16 deep")
    assert_refused_at_once(path, packed({"proof.json": "[" * 50_000}), "nested more than 16 deep")


def test_the_limit_on_the_depth_of_records(path, parts):
    records = parts.head["records"]
    records.append({"kind": "trivial"})
    for _ in range(63):
        records.append({"kind": "additive", "parts": [{"record": len(records) - 1}]})
    rb.verify(parts.write(path), FEW)
    records.append({"kind": "additive", "parts": [{"record": len(records) - 1}]})
    assert_refused(parts.write(path), "records are nested more than 64 deep")


def test_the_limit_on_an_envelopes_shares(path):
    parts = Parts(path_of("envelopes"))
    start = len(parts.arrays["floats"])
    parts.arrays["floats"] = np.r_[parts.arrays["floats"], np.zeros(10**6)]
    parts.record("envelope")["shares"] = {"array": "floats", "start": start, "shape": [10**6]}
    assert_refused(parts.write(path), "1,000,000 shares, past the limit of 64", TAILS)


def test_the_limit_on_sets_of_prices(path):
    parts = Parts(original := path_of("shortfall of atoms"))
    record = parts.record("convex prices")
    record["sets"] = (record["sets"] * 4096)[:4096]
    assert ends_of(rb.verify(parts.write(path), FEW)) == ends_of(rb.verify(original, FEW))
    record["sets"].append(record["sets"][0])
    assert_refused(parts.write(path), "too many sets")


def test_an_absurd_rtol_asks_no_more_of_a_callable(path):
    def levels_read(rtol):
        sizes = []

        def quantile(u):
            sizes.append(np.size(u))
            return u

        rb.worst(rb.ES(0.5), [quantile] * 2).save(path)
        parts = Parts(path)
        sizes.clear()
        parts.head["bounds"][0]["rtol"] = rtol
        assert_refused(parts.write(path), CLAIMS, [quantile] * 2)
        return sum(sizes)

    assert levels_read(1e-300) == levels_read(1e-12)


def test_a_record_that_refers_to_itself(path, parts):
    records = parts.head["records"]
    records.append({"kind": "additive", "parts": [{"record": len(records)}]})
    assert_refused(parts.write(path), "damaged: its field 'parts'")


@pytest.mark.parametrize("start", [0, 1])
def test_arrays_that_overlap(path, parts, start):
    """Spare numbers at the end must not make room for them."""
    parts.arrays["floats"] = np.r_[parts.arrays["floats"], np.zeros(9)]
    again = {"array": "floats", "start": start, "shape": [3]}
    parts.head["records"].append({"kind": "convolution", "depths": again, "width": 0.0})
    assert_refused(parts.write(path), "arrays overlap")


def test_an_array_beyond_its_member(path, parts):
    parts.head["figures"]["shape"] = [2**31, 2**31]
    assert_refused_at_once(path, packed(parts.members()), "more numbers than the file holds")


def test_a_huge_directory(path, parts):
    data = packed(parts.members() | {f"{k:0200}": b"" for k in range(1000)})
    assert_refused_at_once(path, data, "list of members is too long")


class Planted:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return self.path.touch, ()


def test_a_pickled_array_is_not_opened(path, parts, tmp_path):
    parts.arrays["floats"] = np.array([Planted(tmp_path / "ran")])
    assert_refused(parts.write(path), "floats.npy is not a flat array of <f8")
    assert not (tmp_path / "ran").exists()
