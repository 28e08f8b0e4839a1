"""One function for each command of the program."""

from __future__ import annotations

import contextlib
import os
from typing import Any, Mapping, Sequence

import numpy as np

from . import _files
from ._errors import InputError
from ._program import Model, run
from ._result import Result

# An array, nested lists or a SciPy sparse matrix.
Matrix = Any
# A Matrix as A; or a whole model, as an object with the attributes A, B, C and D, a dict, or a path.
MatrixOrModel = Any

DYNAMICS = ("A", "E", "M", "K")
OUTPUT = ("C", "Cv")
SYSTEM = (*DYNAMICS, "B", *OUTPUT, "D")
# By C1 and D12 the program knows the models of COMPleib, whose Q, R and N are no weights.
WEIGHTS = ("Q", "R", "N", "C1", "D12")


class _Call:
    """The matrices and options of a call, from its first argument and its keywords.

    A model gives the matrices named in roles. A dict, like a file, may also hold the equation's other terms.
    """

    def __init__(self, first: MatrixOrModel, roles: Sequence[str], discrete: bool | None, terms: Sequence[str] = (),
                 /, **keywords: Any) -> None:
        self.models: list[Model] = []
        self.matrices: dict[str, Any] = {}
        self.dt: Any = None
        if _is_path(first):
            self.models = [os.path.abspath(first)]
        elif isinstance(first, Mapping):
            self.models, self.dt = [_variables(first, (*roles, *terms))], _step(first.get("dt", first.get("Ts")))
        elif _is_model(first):
            self.matrices, self.dt = _attributes(first, roles), _step(getattr(first, "dt", getattr(first, "Ts", None)))
        elif first is not None:
            self.matrices["A"] = first
        self.options = {"discrete": bool(self.dt) if discrete is None else discrete}
        for name, value in keywords.items():
            if value is not None:
                (self.matrices if name[0].isupper() else self.options)[name] = value
        if not self.models and not {"A", "M"} & set(self.matrices):
            raise InputError("the matrix A is missing")

    def run(self, command: str, writes: bool = True) -> Result:
        return run(command, self.models, self.matrices, self.options, writes)


def _is_model(value: Any) -> bool:
    # np.matrix and sparse matrices have an attribute A too, and a data frame has one for each column.
    if hasattr(value, "__array__"):
        return False
    return isinstance(value, Mapping) or hasattr(value, "B") and (hasattr(value, "A") or hasattr(value, "M"))


def _is_path(value: Any) -> bool:
    return isinstance(value, (str, os.PathLike))


def _step(value: Any) -> Any:
    return np.ravel(value)[0].item() if value is not None and np.size(value) == 1 else None


def _attributes(model: Any, roles: Sequence[str]) -> dict[str, Any]:
    """Returns an object's matrices. M and K make it one of second order, with the damping D, only if it has no A."""
    if getattr(model, "A", None) is None:
        names = [*roles, "D"]
    else:
        names = [name for name in roles if name not in ("M", "K", "Cv")]
    found = {name: getattr(model, name, None) for name in names}
    return {name: m for name, m in found.items() if m is not None and 0 not in np.shape(m)}


def _variables(model: Mapping[str, Any], roles: Sequence[str]) -> dict[str, Any]:
    """Returns what may be a dict's matrices. The program sorts them out by its rules for a file."""
    variables = {}
    for name in (*roles, "D"):
        if model.get(name) is not None:
            variables[name] = model[name]
        elif model.get(name.lower()) is not None:
            with contextlib.suppress(InputError):  # A small letter may be something else.
                variables[name.lower()] = _files.matrix(name, model[name.lower()])
    return variables


def lyapunov(A: MatrixOrModel = None, B: Matrix = None, *, E: Matrix = None, C: Matrix = None, Y: Matrix = None,
             Sigma: Matrix = None, transpose: bool = False, discrete: bool | None = None, **options: Any) -> Result:
    """Solves A X Eᵀ + E X Aᵀ + B Bᵀ = 0 for Z, with X ≈ Z Zᵀ. A must be stable.

    With transpose, the equation is Aᵀ X E + Eᵀ X A + Cᵀ C = 0, and with discrete, A X Aᵀ − E X Eᵀ + B Bᵀ = 0.
    Sigma makes the right-hand side B Σ Bᵀ, and X ≈ Z D Zᵀ. A full Y in its place gives X itself, for any A.

    A may be a whole model: an object or dict with A, B, C, D and perhaps E and dt, or the path of a file.
    Further keywords are the program's flags, such as tol, method, max_steps, threads and max_memory, and
    progress=True or False. M, D and K in place of A give a model of second order.
    """
    if "Q" in options:
        raise InputError("a full right-hand side is named Y: lyapunov(A, Y=Q) solves A X + X Aᵀ + Q = 0")
    factor = () if Y is not None else OUTPUT if transpose else ("B",)
    # The program leaves out a Sigma that belongs to B, so with transpose it must see B too.
    terms = ("Y", "Sigma", "B") if Y is None else ()
    call = _Call(A, (*DYNAMICS, *factor), discrete, terms, B=B, E=E, C=C, Y=Y, Sigma=Sigma, transpose=transpose,
                 **options)
    return call.run("lyapunov")


def sylvester(A: Matrix, B: Matrix = None, U: Matrix = None, V: Matrix = None, *, E: Matrix = None, F: Matrix = None,
              Y: Matrix = None, discrete: bool = False, **options: Any) -> Result:
    """Solves A X F + E X B + U Vᵀ = 0 for L and R, with X ≈ L Rᵀ.

    With discrete, the equation is A X B − E X F + U Vᵀ = 0. A full Y in place of U Vᵀ gives X itself.
    The other keywords are as in lyapunov.
    """
    call = _Call(A, ("A", "B", "E", "F", "U", "V", "Y"), discrete, B=B, U=U, V=V, E=E, F=F, Y=Y, **options)
    return call.run("sylvester")


def riccati(A: MatrixOrModel = None, B: Matrix = None, C: Matrix = None, *, E: Matrix = None, Q: Matrix = None,
            R: Matrix = None, N: Matrix = None, filter: bool = False, discrete: bool | None = None,
            **options: Any) -> Result:
    """Solves Aᵀ X E + Eᵀ X A − Kᵀ R K + Q = 0, with the gain K = R⁻¹ (Bᵀ X E + Nᵀ), for the stabilizing X.

    The defaults are Q = Cᵀ C, R = I and N = 0; a model's D is not used. The result has K, and X if Q is given
    in full, else Z with X ≈ Z Zᵀ (or Z D Zᵀ). With filter it solves the dual equation, and the gain is L = Kᵀ.
    The other keywords are as in lyapunov.
    """
    call = _Call(A, (*DYNAMICS, "B", *OUTPUT), discrete, WEIGHTS, B=B, C=C, E=E, Q=Q, R=R, N=N, filter=filter,
                 **options)
    states = np.shape(call.matrices.get("A", ()))[:1]
    if Q is not None and (B if filter else C) is None and np.shape(Q)[:1] == states:
        call.matrices.pop("B" if filter else "C", None)  # The model's own factor gives way to a full Q.
    return call.run("riccati")


def hsv(A: MatrixOrModel = None, B: Matrix = None, C: Matrix = None, D: Matrix = None, *, E: Matrix = None,
        discrete: bool | None = None, keep_unstable: bool = True, **options: Any) -> Result:
    """Returns the Hankel singular values of E x′ = A x + B u, y = C x + D u, as hsv.

    They are those of the stable part; unstable_poles lists the rest. The other keywords are as in lyapunov.
    """
    call = _Call(A, SYSTEM, discrete, B=B, C=C, D=D, E=E, keep_unstable=keep_unstable, **options)
    return call.run("hsv", writes=False)


def reduce(A: MatrixOrModel = None, B: Matrix = None, C: Matrix = None, D: Matrix = None, *, E: Matrix = None,
           order: int | None = None, max_error: float | None = None, discrete: bool | None = None,
           keep_unstable: bool = True, **options: Any) -> Result:
    """Reduces E x′ = A x + B u, y = C x + D u to an order, or to the least order that keeps an error.

    The result has A, B, C, D, E (None unless the response grows with the frequency), dt (None in continuous
    time) and error_bound, and is itself a model. Unstable poles are kept, and count in the order.
    method="irka" replaces balanced truncation, match="dc" makes the steady-state gain exact, and bases=True
    adds V and W. The other keywords are as in lyapunov.
    """
    call = _Call(A, SYSTEM, discrete, B=B, C=C, D=D, E=E, order=order, max_error=max_error,
                 keep_unstable=keep_unstable, **options)
    result = call.run("reduce")
    vars(result).setdefault("E", None)
    step = vars(result).pop("Ts", np.zeros(1)).item()
    result.dt = (call.dt or step or True) if call.options["discrete"] else None
    return result


def norm(A: MatrixOrModel = None, B: MatrixOrModel = None, C: Matrix = None, D: Matrix = None, *, E: Matrix = None,
         other: MatrixOrModel = None, discrete: bool | None = None, **options: Any) -> Result:
    """Returns h2_norm, hinf_norm and hinf_frequency of a model, or of its difference from another.

    Each may be inf. norm(model, small) is short for norm(model, other=small). The other keywords are as in lyapunov.
    """
    if other is None and (_is_model(B) or _is_path(B)):
        B, other = None, B
    call = _Call(A, SYSTEM, discrete, B=B, C=C, D=D, E=E, **options)
    if other is not None:
        second = _Call(other, SYSTEM, discrete)
        mixed = call.options["discrete"] != second.options["discrete"] and not _is_path(other)
        steps = {dt for dt in (call.dt, second.dt) if dt and dt is not True and dt > 0}
        if mixed or len(steps) > 1:
            raise InputError("the two models have different sample times")
        if not call.models:
            call.models, call.matrices = [call.matrices], {}
        call.models += second.models or [second.matrices]
    result = call.run("norm", writes=False)
    for name in ("h2_norm", "hinf_norm", "hinf_frequency"):
        if getattr(result, name) is None:
            setattr(result, name, np.inf)
    return result
