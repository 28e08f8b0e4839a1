"""Times one SciPy solver for bench/dense; see runDriver there for the protocol."""

import sys
import time
from pathlib import Path
from typing import Any, Callable

import numpy as np
from scipy import linalg


def peak_kilobytes() -> int:
    status = Path("/proc/self/status")
    lines = status.read_text().splitlines() if status.exists() else []
    return next((int(line.split()[1]) for line in lines if line.startswith("VmHWM:")), 0)


def solver(task: str, n: int) -> Callable[[], Any]:
    a, y = (np.fromfile(name).reshape(n, n) for name in "AY")
    if task.startswith("riccati"):
        u = np.fromfile("U").reshape(n, -1)
        riccati = linalg.solve_continuous_are if task == "riccati" else linalg.solve_discrete_are
        return lambda: riccati(a, u, y, np.eye(u.shape[1]), balanced=False)
    y *= -1  # SciPy has Y on the right-hand side.
    if task == "lyapunov":
        return lambda: linalg.solve_continuous_lyapunov(a, y)
    if task == "sylvester":
        b = np.fromfile("B").reshape(n, n)
        return lambda: linalg.solve_sylvester(a, b, y)
    return lambda: linalg.schur(a)


def main() -> None:
    task, n, runs, budget = sys.argv[1], int(sys.argv[2]), int(sys.argv[4]), float(sys.argv[5])
    solve = solver(task, n)
    times: list[float] = []
    peak, start = 0, time.perf_counter()
    while len(times) < runs or time.perf_counter() - start < budget:
        begin = time.perf_counter()
        x = solve()
        times.append(time.perf_counter() - begin)
        peak = peak or peak_kilobytes()
    if task != "schur":
        x.tofile("X")
    print(min(times), peak)


if __name__ == "__main__":
    main()
