"""Times whole calls of the Python front end: on a tiny equation, and on a model beside its solve alone.

    MATEQ=bin/mateq python bindings/python/benchmark.py [MODEL.mat]
"""

import os
import statistics
import sys
import time
from typing import Any

import scipy.io

import mateq


def measure(runs: int, *args: Any, **keywords: Any) -> tuple[float, float]:
    """Returns the median seconds of a call, and the median of their ratios to those of the solve in it."""
    calls, ratios = [], []
    for _ in range(runs):
        start = time.perf_counter()
        result = mateq.lyapunov(*args, progress=False, **keywords)
        calls.append(time.perf_counter() - start)
        ratios.append(calls[-1] / result.seconds["solve"])
        del result
    return statistics.median(calls), statistics.median(ratios)


def main(path: str = os.path.join(os.environ.get("MATEQ_DATA", "../shared"), "models", "rail_79841.mat")) -> None:
    seconds, _ = measure(50, [[-1, 2], [0, -3]], [1, 1])
    print(f"2 states: {1000 * seconds:.1f} ms a call (target: at most 30)")
    seconds, ratio = measure(7, scipy.io.loadmat(path))
    print(f"{os.path.basename(path)}: {seconds:.2f} s a call, {ratio:.2f} times its solve (target: at most 1.4)")


if __name__ == "__main__":
    main(*sys.argv[1:])
