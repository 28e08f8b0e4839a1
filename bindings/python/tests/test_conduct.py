"""How the front ends fail, warn, show progress and clean up."""

import contextlib
import io
import os
import pickle
import signal
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np
import scipy.sparse

import mateq

BINDINGS = Path(__file__).resolve().parents[2]


class Conduct(unittest.TestCase):
    def setUp(self) -> None:
        self.folder = Path(tempfile.mkdtemp(prefix="it's a folder "))
        self.addCleanup(self.folder.rmdir)  # This fails if anything is left there.
        patch = mock.patch.object(tempfile, "tempdir", str(self.folder))
        patch.start()
        self.addCleanup(patch.stop)
        self.stiff = scipy.sparse.diags(-np.geomspace(1, 1e6, 2000)), np.ones(2000)

    def test_bad_arguments(self) -> None:
        cases: list[tuple[Any, dict[str, Any], str]] = [
            (np.ones((3, 3)), {}, "sizes do not fit"), ([1, np.nan], {}, "NaN"), ([1, 1j], {}, "complex"),
            ([[1], [1, 2]], {}, "not a matrix"), ("ones", {}, "not a matrix"), (np.ones((2, 2, 2)), {}, "dimensions"),
            (None, {}, "B is missing"), (None, {"Q": np.eye(2)}, "Y=Q"),
            ([1, 1], {"tolerance": 1}, "tolerance"), ([1, 1], {"tol": -1}, "tol"),
        ]
        for b, options, text in cases:
            with self.subTest(text), self.assertRaisesRegex(mateq.InputError, text):
                mateq.lyapunov(-np.eye(2), b, **options)

    def test_exit_codes_become_exceptions(self) -> None:
        with self.assertRaises(np.linalg.LinAlgError):
            mateq.solve_continuous_lyapunov(np.diag([1, -1]), np.ones((2, 2)))
        with self.assertRaisesRegex(mateq.NoSolutionError, "discrete=True"):
            mateq.lyapunov(0.5, 1)
        with self.assertRaises(MemoryError):
            mateq.lyapunov(*self.stiff, method="dense", max_memory="50M")
        with self.assertRaises(mateq.NotConvergedError) as caught:
            mateq.lyapunov(*self.stiff, max_steps=2)
        best = pickle.loads(pickle.dumps(caught.exception)).result
        self.assertEqual((best.status, len(best.Z)), ("not-converged", 2000))

    def test_notices_become_warnings_at_the_caller(self) -> None:
        with self.assertWarnsRegex(mateq.Notice, "transpose") as caught:
            mateq.lyapunov(-np.eye(3), np.ones((1, 3)))
        self.assertEqual(caught.filename, __file__)

    def test_progress(self) -> None:
        for wanted in (True, False):
            with contextlib.redirect_stderr(io.StringIO()) as shown:
                mateq.lyapunov(*self.stiff, progress=wanted)
            self.assertEqual("residual" in shown.getvalue(), wanted)

    def test_a_missing_or_broken_program(self) -> None:
        for program, text in (("no-such-program", "not a program"), ("false", "without a report")):
            with mock.patch.dict(os.environ, MATEQ=program), self.assertRaisesRegex(mateq.Error, text):
                mateq.lyapunov(-1, 1)

    def test_ctrl_c_in_python(self) -> None:
        self.interrupt(sys.executable, "-c", "import mateq; mateq.lyapunov(-1, 1, progress=True)")

    def test_ctrl_c_in_octave(self) -> None:
        self.interrupt("octave-cli", "--norc", "--no-history", "--path", str(BINDINGS / "matlab"), "--eval",
                       "mateq.lyap(-1, 1, 'progress', true)")

    def interrupt(self, *command: str) -> None:
        """Signals only the interpreter, as a notebook does, while a program runs that tells its id as progress."""
        program = self.folder / "slow"
        program.write_text('#!/bin/sh\necho "    0.1 s  process $$" >&2\nexec sleep 60\n')
        program.chmod(0o755)
        self.addCleanup(program.unlink)
        with subprocess.Popen(command, env={**os.environ, "MATEQ": str(program), "TMPDIR": str(self.folder)},
                              stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True,
                              preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)) as host:
            assert host.stdout is not None
            child = int(host.stdout.readline().split()[-1])
            host.send_signal(signal.SIGINT)
            host.communicate(timeout=30)
        with self.assertRaises(ProcessLookupError):
            os.kill(child, 0)
