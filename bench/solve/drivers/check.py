"""Recompute the residuals of a result with SciPy, in one way for every solver.

    check.py MODEL RESULT [--discrete] [--riccati] [--least-rank TOL]

RESULT holds Z (Lyapunov), Q (its transposed form), both, or L and R (Sylvester).
The output is a JSON object with the largest relative residual and the largest rank.
"""
import argparse
import bisect
import json
from typing import Any

import numpy as np
import scipy.linalg as la
import scipy.sparse as sp
from scipy.sparse.linalg import splu

from protocol import full, load


def triangle(*blocks: np.ndarray) -> np.ndarray:
    """The R of a QR factorization of the blocks side by side, a band of rows at a time to stay in the cache."""
    width = sum(block.shape[1] for block in blocks)
    band = max(8192, 16 * width)
    r: Any = np.zeros((0, width))
    for i in range(0, len(blocks[0]), band):
        r = np.linalg.qr(np.vstack([r, np.hstack([block[i:i + band] for block in blocks])]), mode="r")
    return r


class Lyapunov:
    """The residual of Z Zᵀ, and of its truncations to the leading columns of Z."""

    def __init__(self, a: Any, e: Any, b: np.ndarray, z: np.ndarray, discrete: bool) -> None:
        k = z.shape[1]
        self.az, self.ez, self.b = np.split(triangle(a @ z, e @ z, b), [k, 2 * k], axis=1)
        self.discrete = discrete

    def residual(self, rank: int | None = None) -> float:
        az, ez = self.az[:, :rank], self.ez[:, :rank]
        terms = az @ az.T - ez @ ez.T if self.discrete else az @ ez.T + ez @ az.T
        return abs(la.eigvalsh(terms + self.b @ self.b.T)).max() / la.norm(self.b, 2) ** 2


def least_rank(a: Any, e: Any, b: np.ndarray, z: np.ndarray, discrete: bool, tol: float) -> int:
    """The shortest truncated SVD of Z that meets tol, or 0 if none does."""
    equation = Lyapunov(a, e, b, z @ la.svd(triangle(z))[2].T, discrete)
    rank = bisect.bisect_left(range(z.shape[1] + 1), True, key=lambda r: equation.residual(r) <= tol)
    # The residual does not fall steadily, so look a little below the crossing too.
    return next((r for r in range(max(1, rank - 8), min(rank, z.shape[1]) + 1) if equation.residual(r) <= tol), 0)


def projected(model: dict[str, Any], z: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Pₗ B for a sorted model of index 1 or of the Stokes kind, and Z with the algebraic rows that a peer omits."""
    n, a, b = int(full(model["differential"]).item()), model["A"].tocsr(), full(model["B"])
    a12, a21, a22 = a[:n, n:], a[n:, :n], a[n:, n:]
    if a22.count_nonzero():
        lu = splu(a22.tocsc())
        b1, rest = b[:n] - a12 @ lu.solve(b[n:]), -lu.solve(a21 @ z[:n])
    else:
        e11 = model["E"].tocsr()[:n, :n]
        lu = splu(sp.bmat([[e11, a12], [a21, None]], format="csc"))
        b1 = e11 @ lu.solve(b)[:n]
        rest = -lu.solve(np.vstack([a[:n, :n] @ z[:n], np.zeros((a22.shape[0], z.shape[1]))]))[n:]
    return np.vstack([b1, 0 * b[n:]]), z if len(z) > n else np.vstack([z, rest])


def sylvester(model: dict[str, Any], left: np.ndarray, right: np.ndarray) -> float:
    """The residual of L Rᵀ in A X + X B + U Vᵀ = 0."""
    u, v = full(model["U"]), full(model["V"])
    product = triangle(model["A"] @ left, left, u) @ triangle(right, model["B"].T @ right, v).T
    return la.norm(product, 2) / la.norm(triangle(u) @ triangle(v).T, 2)


def riccati(a: Any, e: Any, b: np.ndarray, c: np.ndarray, z: np.ndarray) -> float:
    """The residual of Z Zᵀ in Aᵀ X E + Eᵀ X A − Eᵀ X B Bᵀ X E + Cᵀ C = 0."""
    k = z.shape[1]
    az, ez, ct = np.split(triangle(a.T @ z, e.T @ z, c.T), [k, 2 * k], axis=1)
    gain = ez @ (z.T @ b)
    return abs(la.eigvalsh(az @ ez.T + ez @ az.T - gain @ gain.T + ct @ ct.T)).max() / la.norm(c, 2) ** 2


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("model")
    parser.add_argument("result")
    parser.add_argument("--discrete", action="store_true")
    parser.add_argument("--riccati", action="store_true", help="take Z for the factor of a Riccati equation")
    parser.add_argument("--least-rank", type=float, metavar="TOL", help="report the least rank in place of the rest")
    args = parser.parse_args()
    model, result = load(args.model), load(args.result)
    a = model["A"]
    e = model["E"] if "E" in model else sp.identity(a.shape[0], format="csr")
    if "differential" in model:
        model["B"], result["Z"] = projected(model, result["Z"])
    if args.least_rank:
        print(json.dumps({"rank": least_rank(a, e, full(model["B"]), result["Z"], args.discrete, args.least_rank)}))
        return
    residuals = []
    if args.riccati:
        residuals.append(riccati(a, e, full(model["B"]), full(model["C"]), result["Z"]))
    elif "Z" in result:
        residuals.append(Lyapunov(a, e, full(model["B"]), result["Z"], args.discrete).residual())
    if "Q" in result:
        residuals.append(Lyapunov(a.T, e.T, full(model["C"]).T, result["Q"], args.discrete).residual())
    if "L" in result:
        residuals.append(sylvester(model, result["L"], result["R"]))
    print(json.dumps({"residual": max(residuals), "rank": max(x.shape[1] for x in result.values())}))


if __name__ == "__main__":
    main()
