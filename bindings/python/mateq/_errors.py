"""The program's exit codes as exceptions, and its notices as warnings."""

from __future__ import annotations

import sys
import warnings
from types import FrameType

from numpy.linalg import LinAlgError

from ._result import Result


class Error(Exception):
    """Any failure of mateq."""


class InputError(Error, ValueError):
    """An argument is wrong: a size, an entry that is not finite, or an option."""


class NoSolutionError(Error, LinAlgError):
    """There is no solution of the kind asked for, as for a singular equation or an unstable system."""


class NotConvergedError(Error, LinAlgError):
    """The accuracy was not reached. result holds the best that was found, if anything was."""

    result: Result | None = None


class OutOfMemoryError(Error, MemoryError):
    """The solve needs more memory than it may use."""


class Notice(UserWarning):
    """A remark of the program that is no error."""


def for_exit(code: int, message: str) -> Error:
    if code == 1 and "not enough memory" in message:
        return OutOfMemoryError(message)
    return {2: InputError, 3: NotConvergedError, 4: NoSolutionError}.get(code, Error)(message)


def warn(text: str) -> None:
    """Gives a Notice, on the line that called into this package."""
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame is not None and frame.f_globals.get("__package__") == __package__:
        frame, level = frame.f_back, level + 1
    warnings.warn(text, Notice, stacklevel=level)
