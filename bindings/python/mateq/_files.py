"""Matrices to and from the NumPy archives that the program reads and writes."""

from __future__ import annotations

import struct
import zipfile
from pathlib import Path
from typing import Any, Mapping

import numpy as np
import scipy.sparse

from ._errors import InputError
from ._result import Array

# A vector is a column, except for these, which have a column for each state.
ROWS = ("C", "Cv")


def matrix(name: str, value: Any) -> Any:
    """Returns an argument as a real array of two dimensions, or as a sparse matrix in CSR or CSC form."""
    if scipy.sparse.issparse(value) and value.ndim == 2:
        return _real(name, value if value.format == "csc" else value.tocsr())
    if np.ma.is_masked(value):
        raise InputError(f"{name} has masked entries")
    try:
        array = np.asarray(value.toarray() if scipy.sparse.issparse(value) else value)
        if array.dtype == object:
            array = array.astype(np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} is not a matrix of real numbers: {error}") from None
    if array.ndim > 2:
        raise InputError(f"{name} has {array.ndim} dimensions, but must be a matrix")
    if array.ndim < 2:
        array = array.reshape((1, array.size) if name in ROWS else (array.size, 1))
    return _real(name, array)


def _real(name: str, m: Any) -> Any:
    if m.dtype.kind == "c":
        if 0 not in m.shape and abs(m.imag).max() != 0:
            raise InputError(f"{name} is complex, and mateq takes only real data")
        m = m.real
    if m.dtype.kind not in "biuf":
        raise InputError(f"{name} is not a matrix of real numbers: its type is {m.dtype}")
    return m.astype(np.float64, copy=False)


def write_one(folder: Path, name: str, value: Any) -> str:
    """Writes a matrix to a file of its own, and returns the file's name. A bare array needs no checksum."""
    m = matrix(name, value)
    if isinstance(m, np.ndarray):
        np.save(folder / f"{name}.npy", m)
        return f"{name}.npy"
    write(folder / f"{name}.npz", {name: m})
    return f"{name}.npz"


def write(path: Path, matrices: Mapping[str, Any]) -> None:
    arrays = {}
    for name, value in matrices.items():
        m = matrix(name, value)
        if isinstance(m, np.ndarray):
            arrays[name] = m
        else:
            parts = {"format": m.format.encode(), "shape": m.shape, "indptr": m.indptr, "indices": m.indices,
                     "data": m.data}
            arrays.update({f"{name}.{part}": array for part, array in parts.items()})
    np.savez(path, **arrays)


def read(path: Path) -> dict[str, Array]:
    """Returns the dense matrices of a result.

    The program does not compress them, so they are read from where they lie. Going through zipfile, as
    numpy.load does, takes several times as long.
    """
    name_lengths = struct.Struct("<26xHH")  # The fixed part of a member's header.
    matrices = {}
    with open(path, "rb") as file, zipfile.ZipFile(file) as archive:
        for member in archive.infolist():
            file.seek(member.header_offset)
            file.seek(sum(name_lengths.unpack(file.read(name_lengths.size))), 1)
            matrices[Path(member.filename).stem] = np.lib.format.read_array(file)
    return matrices
