"""A saved proof taken apart, to be changed and packed again as the manual describes."""

import io
import json
import zipfile

import numpy as np

ARRAYS = "floats", "integers", "rows", "flags"


class Parts:
    def __init__(self, path):
        with np.load(path) as archive:
            self.head = json.loads(archive["proof.json"])
            self.arrays = {name: archive[name] for name in ARRAYS}

    def record(self, kind):
        return next(each for each in self.head["records"] if each["kind"] == kind)

    def view(self, reference):
        size = np.prod(reference["shape"])
        return self.arrays[reference["array"]][reference["start"] :][:size]

    def members(self):
        members = {"proof.json": json.dumps(self.head).encode()}
        return members | {f"{name}.npy": npy(array) for name, array in self.arrays.items()}

    def write(self, path):
        path.write_bytes(packed(self.members()))
        return path


def npy(array):
    np.save(stream := io.BytesIO(), array)
    return stream.getvalue()


def packed(members, compression=zipfile.ZIP_STORED, sizes=None):
    """`sizes` are what the directory says of some members."""
    with zipfile.ZipFile(stream := io.BytesIO(), "w", compression) as archive:
        for name, data in members.items():
            archive.writestr(zipfile.ZipInfo(name), data, compression)
        for name, size in (sizes or {}).items():
            archive.getinfo(name).file_size = size
    return stream.getvalue()
