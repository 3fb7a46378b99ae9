"""What must not change the default's answer, or make it worse. Each test asserts a rate."""

from dataclasses import dataclass, replace

import numpy as np
import pytest
from numpy.linalg import lstsq, norm
from scipy import fft, optimize
from sklearn.linear_model import orthogonal_mp

import real_signals as real
import sparseroot as sr
from planted import is_recovered, relative_error

SIZES = {"linear": (40, 160, 9), "quadratic": (40, 60, 5), "phase": (70, 120, 4)}
SIZES["function"] = SIZES["linear"]
TRIALS = 8
every_kind = pytest.mark.parametrize("kind", SIZES)


@dataclass(frozen=True)
class Equations:
    kind: str
    rows: np.ndarray
    tensor: np.ndarray
    x: np.ndarray

    def values(self, x):
        linear = self.rows @ x
        if self.kind == "quadratic":
            return linear + self.tensor @ x @ x / 2
        return {"linear": linear, "phase": linear**2, "function": np.arcsinh(0.2 * linear)}[
            self.kind
        ]

    def system(self, y):
        if self.kind == "quadratic":
            return sr.QuadraticSystem(self.tensor, self.rows, -y)
        if self.kind != "function":
            return (sr.LinearSystem if self.kind == "linear" else sr.PhaseRetrievalSystem)(
                self.rows, y
            )

        def jacobian(x):
            return self.rows / np.hypot(5, self.rows @ x)[:, None]

        return sr.FunctionSystem(lambda x: self.values(x) - y, len(self.x), jacobian)

    def mixed(self, mixer):
        return replace(self, rows=mixer @ self.rows, tensor=np.tensordot(mixer, self.tensor, 1))

    def error(self, result):
        return relative_error(result.x, self.x, self.kind == "phase")


def draw(kind, seed, size=None):
    rng, (m, n, s) = np.random.default_rng(seed), size or SIZES[kind]
    tensor = rng.standard_normal((m, n, n) if kind == "quadratic" else (m, 0, 0))
    x = np.zeros(n)
    x[rng.choice(n, s, replace=False)] = rng.choice([-1, 1], s) * rng.uniform(1, 2, s)
    return Equations(kind, rng.standard_normal((m, n)), tensor, x), rng


def with_noise(equations, rng, level):
    clean = equations.values(equations.x)
    sigma = level * norm(clean) / np.sqrt(len(clean))
    return equations.system(clean + sigma * rng.standard_normal(len(clean))), sigma


def on_columns(equations, order):
    tensor = equations.tensor[:, order][:, :, order] if equations.tensor.size else equations.tensor
    return replace(equations, rows=equations.rows[:, order], tensor=tensor, x=equations.x[order])


def one_more_column(equations, rng):
    m, n = equations.rows.shape
    wider, _ = draw(equations.kind, rng.integers(2**32), (m, n + 1, 0))
    wider.rows[:, :n], wider.x[:n] = equations.rows, equations.x
    wider.tensor[:, :n, :n] = equations.tensor
    return wider


def identity(equations):
    return np.eye(len(equations.rows))


RESTATEMENTS = {
    "twice": lambda e, rng: e.mixed(np.tile(identity(e), (2, 1))),
    "five times": lambda e, rng: e.mixed(identity(e).repeat(5, axis=0)),
    "zero rows": lambda e, rng: e.mixed(np.r_[identity(e), 0 * identity(e)]),
    "combinations": lambda e, rng: e.mixed(
        np.r_[identity(e), rng.standard_normal((len(e.rows) // 2, len(e.rows))) / 6]
    ),
    "order of rows": lambda e, rng: e.mixed(rng.permutation(identity(e))),
    "order of columns": lambda e, rng: on_columns(e, rng.permutation(len(e.x))),
    "one more column": one_more_column,
}


@every_kind
@pytest.mark.parametrize("how", RESTATEMENTS)
def test_restating_the_equations_keeps_the_root(kind, how):
    found = 0
    for seed in range(TRIALS):
        equations = RESTATEMENTS[how](*draw(kind, seed))
        result = sr.solve(equations.system(equations.values(equations.x)))
        found += equations.error(result) < 1e-6
        assert equations.error(result) < 1e-6 or result.ambiguous or not result.success
    assert found >= TRIALS - 1


@every_kind
def test_repeating_noisy_equations_keeps_the_fit(kind):
    same = 0
    for seed in range(TRIALS):
        equations, rng = draw(kind, seed, (2 * SIZES[kind][0], *SIZES[kind][1:]))
        y = equations.values(equations.x)
        y += 0.03 * y.std() * rng.standard_normal(len(y))
        once = sr.solve(equations.system(y))
        thrice = sr.solve(
            equations.mixed(np.tile(identity(equations), (3, 1))).system(np.tile(y, 3))
        )
        same += relative_error(thrice.x, once.x, kind == "phase") < 0.005
    assert same >= TRIALS - 1


@pytest.mark.parametrize("told", [False, True])
def test_replicates_with_fresh_noise_add_no_equations(told):
    found = 0
    for seed in range(TRIALS):
        equations, rng = draw("linear", seed)
        equations = RESTATEMENTS["twice"](equations, rng)
        system, sigma = with_noise(equations, rng, 0.004)
        found += equations.error(sr.solve(system, sigma=sigma if told else None)) < 0.02
    assert found >= TRIALS - 1


def test_both_halves_of_a_real_signals_spectrum_count_once():
    found = 0
    for seed in range(TRIALS):
        equations, rng = draw("linear", seed)
        half = rng.choice(np.arange(1, 80), 20, replace=False)
        A = fft.fft(np.eye(160))[np.r_[half, -half]]
        result = sr.solve(sr.LinearSystem(A, A @ equations.x, real=True))
        found += is_recovered(result.x, equations.x)
        assert is_recovered(result.x, equations.x) or result.ambiguous or not result.success
    assert found >= TRIALS - 1


def test_a_root_as_large_as_the_rank_is_no_plain_success():
    for seed in range(TRIALS):
        equations = RESTATEMENTS["twice"](*draw("linear", seed, (16, 80, 14)))
        result = sr.solve(equations.system(equations.values(equations.x)))
        assert result.ambiguous or not result.success


def test_correlated_rows_are_no_obstacle_at_any_size():
    equations, _ = draw("linear", 0, (500, 2500, 120))
    equations = equations.mixed(np.eye(500) + 0.7 * np.eye(500, k=-1))
    assert equations.error(sr.solve(equations.system(equations.values(equations.x)))) < 1e-6


KNOWLEDGE = {
    "sigma": lambda x, sigma, rng: {"sigma": sigma},
    "bounds": lambda x, sigma, rng: {"bounds": (-2.5, 2.5)},
    "start": lambda x, sigma, rng: {"x0": x + 0.02 * rng.standard_normal(len(x))},
}


@every_kind
@pytest.mark.parametrize("knowledge", KNOWLEDGE)
def test_more_true_information_does_no_harm(kind, knowledge):
    harmless = 0
    for seed in range(TRIALS):
        equations, rng = draw(kind, seed, (3 * SIZES[kind][0] // 2, *SIZES[kind][1:]))
        system, sigma = with_noise(equations, rng, 0.02)
        told = sr.solve(system, **KNOWLEDGE[knowledge](equations.x, sigma, rng))
        harmless += equations.error(told) < 1.5 * equations.error(sr.solve(system))
    assert harmless >= TRIALS - 1


def test_sigma_adds_no_false_nonzeros():
    false = 0
    for seed in range(100):
        equations, rng = draw("linear", seed, (20, 10, 3))
        system, sigma = with_noise(equations, rng, 0.12)
        false += sr.solve(system, sigma=sigma).x[equations.x == 0].any()
    assert false <= 15


def test_a_dense_root_as_the_start_is_thinned():
    for seed in range(TRIALS):
        equations, _ = draw("linear", seed, (40, 80, 4))
        y = equations.values(equations.x)
        result = sr.solve(equations.system(y), x0=lstsq(equations.rows, y, rcond=None)[0])
        assert equations.error(result) < 1e-6


def test_nonnegative_spikes_reach_the_noise_where_nnls_does():
    places = np.arange(200)
    blur, reached = np.exp(-0.5 * ((places[:, None] - places) / 5) ** 2), 0
    for seed in range(TRIALS):
        rng = np.random.default_rng(seed)
        x = 1e4 * (real.spike_train(200, 20, rng) != 0) * rng.lognormal(size=200)
        y = blur @ x + rng.standard_normal(200)
        assert optimize.nnls(blur, y, maxiter=10_000)[1] < 16
        reached += sr.solve(sr.LinearSystem(blur, y), nonnegative=True, sigma=1).success
    assert reached >= TRIALS - 1


@pytest.mark.parametrize("cap", [1, 5, 12])
@pytest.mark.parametrize("make", [real.overcomplete_dct, real.compressible])
def test_a_cap_fits_at_least_as_well_as_omp(make, cap):
    for seed in range(3):
        case = make(seed)
        columns = case.A / norm(case.A, axis=0)
        theirs = norm(columns @ orthogonal_mp(columns, case.y, n_nonzero_coefs=cap) - case.y)
        result = sr.solve(case.system(), sr.Auto(sparsity=cap))
        assert len(result.support) <= cap
        assert result.residual_norm <= theirs * (1 + 1e-9)


@every_kind
def test_pure_noise_gives_zero_and_no_success(kind):
    zeros = 0
    for seed in range(10):
        equations, rng = draw(kind, seed, (30, 40, 0))
        y = rng.standard_normal(30)
        result = sr.solve(equations.system(y**2 if kind == "phase" else y), max_iter=3000)
        assert not result.success
        zeros += norm(equations.values(result.x)) < 0.4 * norm(y)
    assert zeros >= (5 if kind == "phase" else 8)  # intensities have a mean, which a fit explains


def test_zero_is_returned_with_its_reason():
    draws = [draw("linear", seed, (60, 200, 0)) for seed in range(TRIALS)]
    results = [sr.solve(e.system(rng.standard_normal(60))) for e, rng in draws]
    empty = [result for result in results if not result.x.any()]
    assert len(empty) >= TRIALS - 2
    assert all(r.found_by == "zero" and "better than x = 0" in r.message for r in empty)


@pytest.mark.parametrize(("level", "limit"), [(1.4, 1.1), (3, 1.2)])
def test_a_weak_signal_is_no_worse_than_zero(level, limit):
    draws = [draw("linear", seed, (100, 256, 8)) for seed in range(TRIALS)]
    errors = [e.error(sr.solve(with_noise(e, rng, level)[0])) for e, rng in draws]
    assert sum(error < limit for error in errors) >= TRIALS - 1


@every_kind
def test_a_clear_signal_is_not_shrunk(kind):
    exact = 0
    for seed in range(TRIALS):
        equations, rng = draw(kind, seed, (120, 150, 6))
        result = sr.solve(with_noise(equations, rng, 0.02)[0])
        exact += np.array_equal(result.x != 0, equations.x != 0)
    assert exact >= TRIALS - 1
