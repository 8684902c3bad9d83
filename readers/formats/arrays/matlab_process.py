"""A program that turns a MAT-file of version 7.3, which is HDF5, into its variables. `isolation` says why it is apart.

It writes the bytes of each array, and last a line of JSON that describes the variables and says where those bytes are.
"""

import json
import math
import sys
from typing import Any

import h5py
import numpy as np

MAX_DEPTH = 8
MAX_ARRAYS = 50_000
NUMERIC = ("double", "single", "logical", *(f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)))


class Converter:
    def __init__(self, file: h5py.File, max_bytes: int) -> None:
        self.file, self.max_bytes = file, max_bytes
        self.n_arrays = self.written = 0

    def members(self, group: h5py.Group) -> dict[str, Any]:
        """A link, or a dataset that is stored elsewhere, could lead to any file on the server. None is followed."""
        names = [name for name in group if not name.startswith("#")]
        if not all(isinstance(group.get(name, getlink=True), h5py.HardLink) for name in names):
            sys.exit("refers to other files")
        return {name: self.checked(group[name]) for name in names}

    @staticmethod
    def checked(node: Any) -> Any:
        if isinstance(node, h5py.Dataset) and (node.external or node.is_virtual):
            sys.exit("refers to other files")
        return node

    def load(self, dataset: h5py.Dataset) -> Any:
        """Chunks that were never written take no room in the file, so the stated size is checked first."""
        if self.written + max(dataset.size, math.prod(dataset.chunks or ())) * dataset.dtype.itemsize > self.max_bytes:
            raise MemoryError
        return np.asarray(dataset[()])

    def convert(self, node: Any, depth: int) -> dict[str, Any]:
        self.n_arrays += 1
        if self.n_arrays > MAX_ARRAYS:
            raise MemoryError
        kind = node.attrs.get("MATLAB_class", b"")
        kind = kind.decode() if isinstance(kind, bytes) else str(kind)
        if "MATLAB_sparse" in node.attrs or depth > MAX_DEPTH:
            return {"unread": "sparse" if depth <= MAX_DEPTH else "object"}
        if isinstance(node, h5py.Group):
            fields = {name: self.field(member, depth + 1) for name, member in self.members(node).items()}
            return {"class": kind, "fields": fields}
        if node.attrs.get("MATLAB_empty", 0):
            return {}
        if kind == "cell":
            return {"shape": node.shape[::-1], "items": self.items(node, depth + 1)}
        if kind not in (*NUMERIC, "char") or node.dtype.kind not in "biuf":
            return {"unread": "complex" if node.dtype.names else kind}
        array, start = self.load(node), self.written
        self.written += sys.stdout.buffer.write(array.tobytes())
        return {"shape": array.shape[::-1], "dtype": array.dtype.str, "start": start, "is_text": kind == "char"}

    def items(self, references: h5py.Dataset, depth: int) -> list[dict[str, Any]]:
        return [self.convert(self.checked(self.file[reference]), depth) for reference in self.load(references).ravel()]

    def field(self, node: Any, depth: int) -> list[dict[str, Any]]:
        """In an array of structures, each field is a list of references with no class of its own."""
        is_listed = isinstance(node, h5py.Dataset) and "MATLAB_class" not in node.attrs and node.dtype == object
        return self.items(node, depth) if is_listed else [self.convert(node, depth)]


def main() -> None:
    request = json.load(sys.stdin)
    with h5py.File(request["path"], "r", locking=False) as file:
        converter = Converter(file, request["max_bytes"])
        variables = {name: converter.convert(node, 0) for name, node in converter.members(file).items()}
    sys.stdout.buffer.write(b"\n" + json.dumps(variables).encode())


if __name__ == "__main__":
    main()
