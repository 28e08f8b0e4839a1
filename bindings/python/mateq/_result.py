"""What every command returns."""

from __future__ import annotations

from types import SimpleNamespace

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]


class Result(SimpleNamespace):
    """The matrices of a result and the keys of its report, as attributes. vars(result) lists them.

    A solution is X itself, Z with X ≈ Z Zᵀ, Z and D with X ≈ Z D Zᵀ, or L and R with X ≈ L Rᵀ.
    A figure that does not apply is None.
    """

    status: str
    residual: float | None
    error_estimate: float | None
    notices: list[str]

    def full(self) -> Array:
        """Returns the solution X as one dense matrix, whichever form it has."""
        has = vars(self)
        if "X" in has:
            return self.X
        if "Z" in has:
            return (self.Z @ self.D if "D" in has else self.Z) @ self.Z.T
        if "R" in has:
            return self.L @ self.R.T
        raise ValueError("this result holds no solution of an equation")

    def __repr__(self) -> str:
        shown = ("status", "method", "residual", "error_estimate", "order", "error_bound", "h2_norm", "hinf_norm")
        parts = [f"{name}: {'×'.join(map(str, value.shape))}" for name, value in vars(self).items()
                 if isinstance(value, np.ndarray)]
        parts += [f"{name}={getattr(self, name)!r}" for name in shown if getattr(self, name, None) is not None]
        return f"<mateq.Result {', '.join(parts)}>"
