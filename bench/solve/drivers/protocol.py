"""The side of the benchmark's protocol that the Python drivers share. See bench/solve/run.go."""
import json
import sys
import time
from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.io
import scipy.sparse as sp

Solver = Callable[[Any, Any, np.ndarray, float, list[str]], np.ndarray]


def load(path: str) -> dict[str, Any]:
    """The numeric variables of a MAT file, as float64."""
    found = scipy.io.loadmat(path)
    return {name: x.astype(float) for name, x in found.items() if name[0] != "_" and x.dtype.kind in "fiub"}


def full(x: Any) -> np.ndarray:
    return x.toarray() if sp.issparse(x) else x


def serve(solve: Solver) -> None:
    """Run solve(A, E or None, B, tol, setting) on the command line's MODEL RESULT TOL SETTING…"""
    model_path, result_path, tol, *setting = sys.argv[1:]
    model = load(model_path)
    a, b = sp.csc_matrix(model["A"]), full(model["B"])
    e = sp.csc_matrix(model["E"]) if "E" in model else None
    print("ready", flush=True)
    start = time.perf_counter()
    z = solve(a, e, b, float(tol), setting)
    print(json.dumps({"seconds": time.perf_counter() - start, "steps": z.shape[1] // b.shape[1]}), flush=True)
    sys.stdin.read()
    scipy.io.savemat(result_path, {"Z": z})
