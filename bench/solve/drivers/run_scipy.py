"""The baseline: textbook low-rank ADI on SciPy's SuperLU, with Penzl's shifts, each factored once and cycled.

The setting is the number of shifts, and SuperLU's ordering.
"""
import itertools
from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import splu

from protocol import serve

MAX_STEPS = 500
LARGE_RITZ, SMALL_RITZ = 30, 15

Operator = Callable[[np.ndarray], np.ndarray]


def factor(m: Any, ordering: str) -> Operator:
    """SuperLU at its fastest on a matrix with a symmetric pattern and a strong diagonal."""
    return splu(m.tocsc(), permc_spec=ordering, diag_pivot_thresh=0.01, options={"SymmetricMode": True}).solve


def ritz_values(apply: Operator, n: int, steps: int) -> np.ndarray:
    basis, h = np.zeros((steps + 1, n)), np.zeros((steps + 1, steps))
    start = np.random.default_rng(0).standard_normal(n)
    basis[0] = start / np.linalg.norm(start)
    for j in range(steps):
        w = apply(basis[j])
        for _ in range(2):
            overlap = basis[:j + 1] @ w
            w = w - overlap @ basis[:j + 1]
            h[:j + 1, j] += overlap
        h[j + 1, j] = np.linalg.norm(w)
        basis[j + 1] = w / h[j + 1, j]
    return np.linalg.eigvals(h[:steps])


def penzl_shifts(a: Any, e: Any, count: int, ordering: str) -> list[complex]:
    """Greedily lower the ADI function's maximum over the Ritz values. One shift stands for a conjugate pair."""
    n = a.shape[0]
    solve_a, solve_e = factor(a, ordering), factor(e, ordering)
    large = ritz_values(lambda x: solve_e(a @ x), n, LARGE_RITZ)
    small = 1 / ritz_values(lambda x: solve_a(e @ x), n, SMALL_RITZ)
    ritz = np.concatenate([large, small]).astype(complex)
    ritz = ritz[ritz.real < 0]

    def damping(shift: complex) -> np.ndarray:
        return np.prod([abs((ritz - p) / (ritz + p)) for p in {shift, shift.conjugate()}], axis=0)

    shifts = [min(ritz, key=lambda p: damping(p).max())]
    left = damping(shifts[0])
    while sum(2 if p.imag else 1 for p in shifts) < count:
        shifts.append(ritz[left.argmax()])
        left *= damping(shifts[-1])
    return shifts


def solve(a: Any, e: Any, b: np.ndarray, tol: float, setting: list[str]) -> np.ndarray:
    e = sp.identity(a.shape[0], format="csc") if e is None else e
    solvers: dict[complex, Operator] = {}
    blocks: list[np.ndarray] = []
    w, goal = b, tol * np.linalg.norm(b.T @ b, 2)
    for p in itertools.cycle(penzl_shifts(a, e, int(setting[0]), setting[1])):
        if len(blocks) >= MAX_STEPS or np.linalg.norm(w.T @ w, 2) <= goal:
            break
        if p not in solvers:
            solvers[p] = factor(a + (p if p.imag else p.real) * e, setting[1])
        if p.imag:
            v = solvers[p](w.astype(complex))
            gamma, delta = 2 * np.sqrt(-p.real), p.real / p.imag
            blocks += [gamma * (v.real + delta * v.imag), gamma * np.hypot(delta, 1) * v.imag]
            w = w + gamma * (e @ blocks[-2])
        else:
            gamma = np.sqrt(-2 * p.real)
            blocks.append(gamma * solvers[p](w))
            w = w + gamma * (e @ blocks[-1])
    return np.hstack(blocks)


if __name__ == "__main__":
    serve(solve)
