"""Stand-ins for the solvers of scipy.linalg, with their arguments and signs, for real data."""

from __future__ import annotations

from typing import Any

import numpy as np
import scipy.sparse

from . import _files
from ._commands import Matrix, lyapunov, riccati, sylvester
from ._errors import InputError
from ._result import Array


def solve_continuous_lyapunov(a: Matrix, q: Matrix) -> Array:
    """Solves A X + X Aᵀ = Q."""
    a, q = _matrices(a=a, q=q)
    _check_shape("q", q, a.shape)
    return lyapunov(a, Y=-q).X if 0 not in q.shape else np.zeros(q.shape)


def solve_discrete_lyapunov(a: Matrix, q: Matrix, method: str | None = None) -> Array:
    """Solves A X Aᵀ − X + Q = 0. SciPy's methods are accepted, and make no difference."""
    if method is not None and method.lower() not in ("direct", "bilinear"):
        raise InputError(f"method is {method!r}, but must be 'direct', 'bilinear' or None")
    a, q = _matrices(a=a, q=q)
    _check_shape("q", q, a.shape)
    return lyapunov(a, Y=q, discrete=True).X if 0 not in q.shape else np.zeros(q.shape)


def solve_sylvester(a: Matrix, b: Matrix, q: Matrix) -> Array:
    """Solves A X + X B = Q."""
    a, b, q = _matrices(a=a, b=b, q=q)
    _check_shape("q", q, (a.shape[0], b.shape[0]))
    return sylvester(a, b, Y=-q).X if 0 not in q.shape else np.zeros(q.shape)


def solve_continuous_are(a: Matrix, b: Matrix, q: Matrix, r: Matrix, e: Matrix = None, s: Matrix = None,
                         balanced: bool = True) -> Array:
    """Solves Eᵀ X A + Aᵀ X E − (Eᵀ X B + S) R⁻¹ (Bᵀ X E + Sᵀ) + Q = 0. It always balances."""
    return _are(a, b, q, r, e, s, discrete=False)


def solve_discrete_are(a: Matrix, b: Matrix, q: Matrix, r: Matrix, e: Matrix = None, s: Matrix = None,
                       balanced: bool = True) -> Array:
    """Solves Aᵀ X A − Eᵀ X E − (Aᵀ X B + S) (R + Bᵀ X B)⁻¹ (Bᵀ X A + Sᵀ) + Q = 0. It always balances."""
    return _are(a, b, q, r, e, s, discrete=True)


def _are(a: Matrix, b: Matrix, q: Matrix, r: Matrix, e: Matrix, s: Matrix, discrete: bool) -> Array:
    a, b, q, r, e, s = _matrices(a=a, b=b, q=q, r=r, e=e, s=s)
    states, inputs = a.shape[0], b.shape[1]
    _check_shape("b", b, (states, inputs))
    _check_shape("q", q, a.shape)
    _check_shape("r", r, (inputs, inputs))
    if s is not None:
        _check_shape("s", s, b.shape)
    return riccati(a, b, E=e, Q=q, R=r, N=s, discrete=discrete).X


def _matrices(**named: Matrix) -> list[Any]:
    """Returns the arguments as matrices. As in SciPy, a vector is a row."""
    def as_matrix(name: str, value: Matrix) -> Any:
        m = _files.matrix(name, value)
        return m.T if not scipy.sparse.issparse(value) and np.ndim(value) == 1 else m
    return [None if value is None and name in ("e", "s") else as_matrix(name, value) for name, value in named.items()]


def _check_shape(name: str, m: Any, shape: tuple[int, int]) -> None:
    """Refuses, as SciPy does, what the program would transpose to make it fit."""
    if m.shape != shape:
        raise InputError(f"{name} has the shape {m.shape}, but must have {shape}")
