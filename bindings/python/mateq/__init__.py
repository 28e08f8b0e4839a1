"""Lyapunov, Sylvester and Riccati equations, and model reduction, from small and dense to large and sparse.

Each call runs the program mateq: the one that the environment variable MATEQ names, else the one in this
package, else the one on the PATH.
"""

from ._commands import hsv, lyapunov, norm, reduce, riccati, sylvester
from ._errors import Error, InputError, NoSolutionError, NotConvergedError, Notice, OutOfMemoryError
from ._result import Result
from ._scipy import (solve_continuous_are, solve_continuous_lyapunov, solve_discrete_are, solve_discrete_lyapunov,
                     solve_sylvester)

__all__ = [
    "lyapunov", "sylvester", "riccati", "hsv", "reduce", "norm", "Result",
    "solve_continuous_lyapunov", "solve_discrete_lyapunov", "solve_sylvester", "solve_continuous_are",
    "solve_discrete_are",
    "Error", "InputError", "NoSolutionError", "NotConvergedError", "OutOfMemoryError", "Notice",
]
