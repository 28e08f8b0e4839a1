"""Use h5py to check the reader of MAT v7.3 files.

mat73.py write         writes made.mat in MATLAB's layout, in the current folder
mat73.py read FILE...  saves the real matrices of each file as NAME.npz there
"""
import pathlib
import sys
from typing import Any, Iterator

import h5py
import numpy as np
import scipy.sparse as sp


def put(group: Any, name: str, value: Any, matlab_class: str = "double", **storage: Any) -> Any:
    dataset = group.create_dataset(name, data=np.asarray(value).T, **storage)
    dataset.attrs["MATLAB_class"] = np.bytes_(matlab_class)
    return dataset


def group_of(parent: Any, name: str, matlab_class: str) -> Any:
    group = parent.create_group(name)
    group.attrs["MATLAB_class"] = np.bytes_(matlab_class)
    return group


def fill(file: Any) -> None:
    random = np.random.default_rng(1)
    a = random.standard_normal((23, 17))
    put(file, "plain", a)
    put(file, "edges", a, chunks=(5, 4), compression="gzip")
    put(file, "deep", a, chunks=(1, 2))  # So many chunks need an index of two levels.
    put(file, "rows", a, chunks=(4, 23), compression="gzip", shuffle=True, fletcher32=True)
    put(file, "growing", a, chunks=(32, 32), maxshape=(None, None), fletcher32=True)
    put(file, "big_endian", a.astype(">f4"), "single")
    put(file, "shorts", (100 * a).astype("i2"), "int16", chunks=(3, 3), shuffle=True)
    put(file, "empty", np.array([3, 0], "u8")).attrs["MATLAB_empty"] = np.uint8(1)
    for name, value in ("gaps", 0), ("filled", 2.5):
        partial = file.create_dataset(name, (9, 7), "f8", chunks=(2, 2), fillvalue=value)
        partial.attrs["MATLAB_class"] = np.bytes_("double")
        partial[3:5, 4:7] = 1
    inner = group_of(group_of(file, "sys", "struct"), "inner", "struct")
    put(inner, "größe", a[:2, :3])  # A name in UTF-8 changes the form of its group.
    s = sp.random(40, 30, 0.2, "csc", random_state=random)
    group = group_of(inner, "S", "double")
    group.attrs["MATLAB_sparse"] = np.uint64(40)
    for name, part in ("data", s.data), ("ir", s.indices.astype("u8")), ("jc", s.indptr.astype("u8")):
        group.create_dataset(name, data=part, chunks=(16,), compression="gzip")
    many = group_of(file, "many", "struct")
    for k in range(300):  # These too need an index of two levels.
        put(many, f"x{k}", [[float(k)]])
    put(file, "plant", np.zeros((6, 1), "u4"), "ss").attrs["MATLAB_object_decode"] = np.int32(3)


def write(path: str) -> None:
    with h5py.File(path, "w", userblock_size=512) as file:
        fill(file)
    with open(path, "r+b") as raw:
        raw.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")


def matrices(group: Any, prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name, item in group.items():
        matlab_class = item.attrs.get("MATLAB_class")
        if matlab_class == b"struct":
            yield from matrices(item, f"{prefix}{name}.")
        elif matlab_class in (None, b"char", b"ss"):
            continue
        elif "MATLAB_sparse" in item.attrs:
            data, ir, jc = (item[part][()] if part in item else np.zeros(0, int) for part in ("data", "ir", "jc"))
            if data.dtype.names is None:
                yield prefix + name, sp.csc_matrix((data, ir, jc), (int(item.attrs["MATLAB_sparse"]), len(jc) - 1))
        elif "MATLAB_empty" in item.attrs:
            yield prefix + name, np.zeros(item[()])
        elif item.ndim == 2 and item.dtype.names is None:
            yield prefix + name, item[()].T


def read(path: str) -> None:
    arrays = {}
    with h5py.File(path) as file:
        for name, m in matrices(file):
            if sp.issparse(m):
                for part in ("format", "shape", "data", "indices", "indptr"):
                    arrays[f"{name}.{part}"] = getattr(m, part)
            else:
                arrays[name] = m
    np.savez(pathlib.Path(path).stem, **arrays)


def main() -> None:
    if sys.argv[1] == "write":
        write("made.mat")
    for path in sys.argv[2:]:
        read(path)


if __name__ == "__main__":
    main()
