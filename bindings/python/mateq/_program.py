"""Finding the program, and running one of its commands in a temporary folder."""

from __future__ import annotations

import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import IO, Any, Mapping, Sequence, Union

import numpy as np

from . import _files
from ._errors import Error, InputError, NotConvergedError, for_exit, warn
from ._result import Result

# A call that ends within this many seconds shows no progress, unless that is asked for.
PATIENCE = 1.0

# A MODEL argument: a path, or matrices by their names.
Model = Union[str, Mapping[str, Any]]


def bundled() -> str | None:
    path = Path(__file__).parent / "bin" / ("mateq.exe" if os.name == "nt" else "mateq")
    return str(path) if path.is_file() else None


def find() -> str:
    named = os.environ.get("MATEQ")
    path = shutil.which(named) if named else bundled() or shutil.which("mateq")
    if path is None and named:
        raise Error(f"MATEQ is {named!r}, which is not a program")
    if path is None:
        raise Error("the program mateq was not found: install a wheel, put it on the PATH, or name it in MATEQ")
    return os.path.abspath(path)


def run(command: str, models: Sequence[Model], matrices: Mapping[str, Any], options: Mapping[str, Any],
        writes: bool = True) -> Result:
    """Runs a command. Each of the matrices goes by its flag, so that the program guesses at none."""
    options = dict(options)
    progress = options.pop("progress", None)
    words = [find(), command, "--json", *_flags(options)]
    with tempfile.TemporaryDirectory(prefix="mateq-") as name:
        folder = Path(name)
        for k, model in enumerate(models):
            if not isinstance(model, str):
                _files.write(folder / f"model{k + 1}.npz", model)
                model = f"model{k + 1}.npz"
            words.append(model)
        for name, value in matrices.items():
            words += [f"-{name}" if len(name) == 1 else f"--{name.lower()}", _files.write_one(folder, name, value)]
        output = folder / "result.npz"
        if writes:
            words += ["--scratch", "-o", output.name]
        code, report = _execute(words, folder, progress)
        found = _files.read(output) if output.exists() else {}

    result = _result(report, found)
    for notice in result.notices:
        warn(notice)
    if code == 0:
        return result
    error = for_exit(code, _in_python_terms(report.get("error", f"exit code {code}")))
    if isinstance(error, NotConvergedError) and result.status != "failed":
        error.result = result
    raise error


def _flags(options: Mapping[str, Any]) -> list[str]:
    words = []
    for name, value in options.items():
        if name in ("output", "scratch", "json", "help", "resume", "checkpoint_every"):
            raise InputError(f"{name} is an option of the command line only")
        if value is None or value is False:
            continue
        if name == "max_memory" and not isinstance(value, str):
            value = f"{int(value)}B"  # The program would take a bare number for megabytes.
        elif name == "plot" or isinstance(value, os.PathLike) or name.endswith("shifts") and _is_file(value):
            value = os.path.abspath(value)
        elif not isinstance(value, str):
            value = ",".join(map(_number, np.ravel(value)))
        words.append(f"--{name.replace('_', '-')}={value}")
    return words


def _is_file(value: Any) -> bool:
    return isinstance(value, str) and os.path.isfile(value)


def _number(x: Any) -> str:
    if isinstance(x, np.bool_):
        return str(x).lower()
    return f"{x.real:.17g}{x.imag:+.17g}i" if x.imag else f"{x.real:.17g}"


def _execute(words: list[str], folder: Path, progress: bool | None) -> tuple[int, dict[str, Any]]:
    """Returns the exit code and the report. The program has ended when this does, however it does."""
    with open(folder / "report.json", "w+b") as out:
        try:
            child = subprocess.Popen(words, cwd=folder, stdin=subprocess.DEVNULL, stdout=out, stderr=subprocess.PIPE,
                                     encoding="utf-8", errors="replace")
        except OSError as error:
            raise Error(f"cannot run {words[0]}: {error}") from error
        with child:
            try:
                assert child.stderr is not None
                log = _show_progress(child.stderr, progress)
                child.wait()
            finally:
                child.kill()
                child.wait()
        out.seek(0)
        try:
            return child.returncode, json.load(out)
        except ValueError:
            how = f"exit code {child.returncode}"
            if child.returncode == -9:
                how = "killed, perhaps for its memory: set max_memory"
            raise Error(f"{words[0]} ended without a report ({how})\n{log}".strip()) from None


def _show_progress(stream: IO[str], wanted: bool | None) -> str:
    """Passes on the lines of progress until the program ends, and returns all other lines."""
    start, others = time.monotonic(), []
    for line in stream:
        if not re.match(r" *[\d.]+ s  ", line):
            others.append(line)
        elif sys.stderr and (wanted or wanted is None and time.monotonic() - start > PATIENCE):
            print(f"mateq: {line.strip()}", file=sys.stderr, flush=True)
    return "".join(others)


def _result(report: dict[str, Any], matrices: Mapping[str, Any]) -> Result:
    result = Result(**{**report, **matrices})
    vars(result).pop("output", None)
    result.notices = [_in_python_terms(notice) for notice in report.get("notices", [])]
    if report.get("hsv") is not None:
        result.hsv = np.array(report["hsv"], dtype=float)
    if "unstable_poles" in report:
        result.unstable_poles = np.array([complex(*pair) for pair in report["unstable_poles"] or []], dtype=complex)
    return result


def _in_python_terms(message: str) -> str:
    """Rewrites the flags and temporary files in a message as the arguments that they came from."""
    message = re.sub(r' \(see "mateq \w+ --help"\)| in [A-Z]\w*\.np[yz]\b|\b\w+\.np[yz]: ', "", message)
    message = re.sub(r"\bmodel[12]\.npz\b", "the model", message)
    message = re.sub(r'"(--[a-z-]+)" flag', r"\1", message)
    message = message.replace(": no file is given for it;", ";")
    message = re.sub(r"(--[a-z-]+) [A-Z]+\b(?![ᵀ(])", r"\1=", message)
    message = re.sub(r"--(discrete|transpose|filter|keep-unstable|gain-only|bases)\b", r"--\1=True", message)
    message = re.sub(r"(?<=\s)-([A-Z])\b(?![ᵀ(])", r"\1=", message)
    return re.sub(r"--([a-z][a-z-]*)", lambda flag: flag[1].replace("-", "_"), message)
