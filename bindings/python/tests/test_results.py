"""The front end's answers, beside SciPy's and beside formulas."""

import os
import tempfile
import unittest
import warnings
from types import SimpleNamespace
from typing import Any

import numpy as np
import scipy.io
import scipy.linalg
import scipy.signal
import scipy.sparse

import mateq


def system(n: int, discrete: bool = False) -> SimpleNamespace:
    """Returns a stable system with two inputs and three outputs."""
    rng = np.random.default_rng(n)
    a = rng.standard_normal((n, n))
    radius = max(abs(np.linalg.eigvals(a)))
    a = a / (1.2 * radius) if discrete else a - 1.2 * radius * np.eye(n)
    return SimpleNamespace(A=a, B=rng.standard_normal((n, 2)), C=rng.standard_normal((3, n)),
                           D=rng.standard_normal((3, 2)) * discrete, dt=0.1 if discrete else None)


def response(s: Any, point: complex) -> Any:
    return s.C @ np.linalg.solve(point * np.eye(len(s.A)) - s.A, s.B) + s.D


class Case(unittest.TestCase):
    def setUp(self) -> None:
        warnings.simplefilter("error", mateq.Notice)

    def close(self, got: Any, want: Any, tolerance: float = 1e-9) -> None:
        self.assertEqual(np.shape(got), np.shape(want))
        self.assertLessEqual(np.linalg.norm(got - want), tolerance * np.linalg.norm(want))


class StandIns(Case):
    def agree(self, name: str, *args: Any, **keywords: Any) -> None:
        with self.subTest(name, shapes=[np.shape(x) for x in args], keywords=list(keywords)):
            self.close(getattr(mateq, name)(*args, **keywords), getattr(scipy.linalg, name)(*args, **keywords), 1e-8)

    def test_linear_equations(self) -> None:
        rng = np.random.default_rng(1)
        for n in (1, 4, 30):
            a, q = rng.standard_normal((2, n, n))  # Neither stable nor symmetric.
            for side in (q, q + q.T):
                self.agree("solve_continuous_lyapunov", a, side)
                self.agree("solve_discrete_lyapunov", np.asfortranarray(a), side, method="direct")
            self.agree("solve_sylvester", a, rng.standard_normal((3, 3)), rng.standard_normal((n, 3)))
        self.agree("solve_continuous_lyapunov", [[-1, 2], [0, -3]], [[1, 0], [0, 1]])
        self.agree("solve_continuous_lyapunov", -2, 3)
        self.assertEqual(mateq.solve_sylvester(np.zeros((0, 0)), np.eye(2), np.zeros((0, 2))).shape, (0, 2))

    def test_riccati_equations(self) -> None:
        rng = np.random.default_rng(2)
        for n, m in ((1, 1), (3, 3), (12, 4)):
            a, b, f = rng.standard_normal((n, n)), rng.standard_normal((n, m)), rng.standard_normal((n + m, n + m))
            cost, e = f @ f.T + np.eye(n + m), np.eye(n) + 0.1 * rng.standard_normal((n, n))
            q, r, s = cost[:n, :n], cost[n:, n:], cost[:n, n:]
            for name in ("solve_continuous_are", "solve_discrete_are"):
                for cross in (None, s):
                    self.agree(name, a / np.sqrt(n), b, q, r, s=cross)
                    # SciPy's balancing fails on these matrices with an E.
                    self.agree(name, a / np.sqrt(n), b, q, r, e, cross, balanced=False)
        self.agree("solve_continuous_are", [[0, 1], [0, 0]], [[0], [1]], np.eye(2), 1)
        self.agree("solve_discrete_are", [[2, -1], [1, 0]], [[1], [0]], [[0, 0], [0, 1]], 0)

    def test_shapes_are_not_guessed_at(self) -> None:
        with self.assertRaisesRegex(ValueError, r"q has the shape \(3, 2\)"):
            mateq.solve_sylvester(np.eye(2), np.eye(3), np.ones((3, 2)))


class Commands(Case):
    def test_lyapunov_takes_every_kind_of_argument(self) -> None:
        s = system(6)
        want = scipy.linalg.solve_continuous_lyapunov(s.A, -s.B @ s.B.T)
        for a in (s.A.tolist(), s.A.view(np.matrix), s.A.astype(">f8"), np.repeat(s.A, 2, 1)[:, ::2],
                  scipy.sparse.coo_matrix(s.A), scipy.sparse.lil_matrix(s.A)):
            self.close(mateq.lyapunov(a, s.B).full(), want)
        with tempfile.TemporaryDirectory() as folder:
            path = os.path.join(folder, "a model.mat")
            scipy.io.savemat(path, {"A": s.A, "B": s.B, "E": []})
            for model in (s, path, scipy.io.loadmat(path), scipy.signal.StateSpace(s.A, s.B, s.C, s.D)):
                self.close(mateq.lyapunov(model).full(), want)
        self.close(mateq.lyapunov(2 * s.A, 2 * s.B, E=2 * np.eye(6)).full(), want)
        self.close(mateq.lyapunov(s.A, C=s.C[0], transpose=True).full(),
                   scipy.linalg.solve_continuous_lyapunov(s.A.T, -s.C[:1].T @ s.C[:1]))
        with self.assertWarnsRegex(mateq.Notice, "e is taken for E"):
            self.close(mateq.lyapunov({"A": 2 * s.A, "b": 2 * s.B, "e": 2 * np.eye(6), "d": "text"}).full(), want)
        self.close(mateq.lyapunov({"A": s.A, "Y": s.B @ s.B.T}).X, want)
        self.close(mateq.riccati({"A": 0, "B": 1, "Q": 4, "R": 9}).X, [[6]])
        sigma = np.diag([1, -2])
        self.close(mateq.lyapunov({"A": s.A, "B": s.B, "Sigma": 3 * np.eye(2)}).full(), 3 * want)
        self.close(mateq.lyapunov(s, Sigma=sigma).full(),
                   scipy.linalg.solve_continuous_lyapunov(s.A, -s.B @ sigma @ s.B.T))

    def test_a_large_sparse_model_gets_a_thin_factor(self) -> None:
        rates = np.geomspace(1, 100, 5000)
        result = mateq.lyapunov(scipy.sparse.diags(-rates), np.ones(5000), tol=1e-12, max_memory=2 << 30,
                                shifts=[-1.5, -5 + 1j, -5 - 1j, -20, -80])
        self.assertEqual((result.status, result.tolerance, result.Z.shape), ("converged", 1e-12, (5000, result.rank)))
        self.assertLess(result.rank, 40)
        self.close(result.Z @ result.Z[0], 1 / (rates + 1))

    def test_sylvester(self) -> None:
        s, t = system(6), system(4)
        self.close(mateq.sylvester(s.A, t.A, s.B, t.B).full(), scipy.linalg.solve_sylvester(s.A, t.A, -s.B @ t.B.T))

    def test_riccati(self) -> None:
        s = system(6, discrete=True)
        x = scipy.linalg.solve_discrete_are(s.A, s.B, s.C.T @ s.C, np.eye(2))
        result = mateq.riccati(s)
        self.close(result.full(), x)
        self.close(result.K, np.linalg.solve(np.eye(2) + s.B.T @ x @ s.B, s.B.T @ x @ s.A))
        self.close(mateq.riccati(s, Q=s.C.T @ s.C).X, x)
        dual = scipy.linalg.solve_continuous_are(s.A.T, s.C.T, s.B @ s.B.T, np.eye(3))
        self.close(mateq.riccati(s.A, s.B, s.C, filter=True).L, dual @ s.C.T)

    def test_hankel_values_follow_the_sample_time(self) -> None:
        s = system(5, discrete=True)
        p = scipy.linalg.solve_discrete_lyapunov(s.A, s.B @ s.B.T)
        q = scipy.linalg.solve_discrete_lyapunov(s.A.T, s.C.T @ s.C)
        self.close(mateq.hsv(s).hsv, np.sort(np.sqrt(np.linalg.eigvals(p @ q).real))[::-1])

    def test_reduce_keeps_unstable_poles_and_its_bound(self) -> None:
        for discrete in (False, True):
            s = system(12, discrete)
            s.A[0], s.A[0, 0] = 0, 1.5
            with self.assertWarnsRegex(mateq.Notice, "stable part"):
                small = mateq.reduce(s, order=5)
            self.assertEqual((small.A.shape, small.dt, small.E), ((5, 5), s.dt, None))
            self.close(small.unstable_poles, [1.5])
            points = np.exp(1j * np.linspace(0, np.pi, 200)) if discrete else 1j * np.linspace(0, 30, 200)
            worst = max(np.linalg.norm(response(s, z) - response(small, z), 2) for z in points)
            with self.assertWarnsRegex(mateq.Notice, "same unstable part"):
                distance = mateq.norm(s, small).hinf_norm
            self.assertTrue(0.98 * distance <= worst <= 1.00001 * distance <= small.error_bound)

    def test_norm_of_a_second_order_model(self) -> None:
        # 1 / (s² + 2ζs + 1), with ζ = 0.1.
        result = mateq.norm(M=1, D=0.2, K=1, B=1, C=1)
        self.close(result.h2_norm, np.sqrt(1 / 0.4), 1e-6)
        self.close(result.hinf_norm, 1 / (0.2 * np.sqrt(0.99)), 1e-6)
        self.close(result.hinf_frequency, np.sqrt(0.98), 1e-3)
