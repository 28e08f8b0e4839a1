"""Compares a low-rank Gramian with SciPy's dense solution.

Usage: check_solve.py MODEL.mat RESULT.mat
"""

import sys

import numpy as np
import scipy.io
import scipy.linalg

# The solver's default tolerance on the residual.
TOLERANCE = 1e-10
# The error may exceed the residual by the condition of the equation.
ERROR_LIMIT = 1e-8


def main() -> None:
    model = scipy.io.loadmat(sys.argv[1])
    a, y = model["A"].toarray(), model["B"] @ model["B"].T
    z = scipy.io.loadmat(sys.argv[2])["Z"]
    x = z @ z.T
    dense = scipy.linalg.solve_continuous_lyapunov(a, -y)
    residual = np.linalg.norm(a @ x + x @ a.T + y, 2) / np.linalg.norm(y, 2)
    error = np.linalg.norm(x - dense) / np.linalg.norm(dense)
    print(f"by SciPy: residual {residual:.1e}, error {error:.1e}")
    if not (residual <= TOLERANCE and error <= ERROR_LIMIT):
        sys.exit("the solution is wrong")


if __name__ == "__main__":
    main()
