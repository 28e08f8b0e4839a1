"""Driver of pyMOR's low-rank ADI. The setting is: projection|wachspress, and SuperLU's ordering."""
from typing import Any

import numpy as np
from pymor.algorithms.lradi import lyap_lrcf_solver_options, solve_lyap_lrcf
from pymor.bindings.scipy import ScipySpSolveSolver
from pymor.core.logger import set_log_levels
from pymor.operators.numpy import NumpyMatrixOperator

from protocol import serve


def solve(a: Any, e: Any, b: np.ndarray, tol: float, setting: list[str]) -> np.ndarray:
    shifts, ordering = setting
    superlu = ScipySpSolveSolver(permc_spec=ordering)
    op_a = NumpyMatrixOperator(a, solver=superlu)
    op_e = None if e is None else NumpyMatrixOperator(e, solver=superlu)
    options = lyap_lrcf_solver_options(lradi_tol=tol, lradi_shifts=f"{shifts}_shifts", shifted_system_solver=superlu)
    z = solve_lyap_lrcf(op_a, op_e, op_a.source.from_numpy(b), options=options["lradi"])
    return z.to_numpy()


if __name__ == "__main__":
    set_log_levels({"pymor": "ERROR"})
    serve(solve)
