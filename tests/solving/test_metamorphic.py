"""Restatements of a problem that must not change its answer, over every system and option."""

from dataclasses import dataclass, replace

import numpy as np
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from scipy import sparse
from scipy.sparse.linalg import aslinearoperator

import sparseroot as sr
from planted import relative_error

EXAMPLES = 100
UNKNOWNS = 12  # the last is a free intercept, or 0
NOISE = 0.05
MEANS = {
    "linear": lambda z: z,
    "tanh": lambda z: np.tanh(z / 4),
    "function": np.arcsinh,
    "quadratic": lambda z: z + z**2 / 16,
    "phase": np.square,
    "censored": lambda z: z,
    "poisson": lambda z: np.exp(z / 2),
    "bernoulli": lambda z: 1 / (1 + np.exp(-z)),
}
LAWS = ("poisson", "bernoulli")
OPTIONS = ("free", "sigma", "bounds", "groups", "cap", "start", "outliers", "exact")


@dataclass(frozen=True)
class Case:
    kind: str
    options: frozenset
    A: np.ndarray
    x: np.ndarray
    y: np.ndarray
    sigma: np.ndarray
    places: np.ndarray  # of the unknowns as they were drawn
    storage: object = np.asarray

    def system(self):
        A, y = self.A, self.y
        if self.kind == "function":
            return sr.FunctionSystem(lambda x: np.arcsinh(A @ x) - y, UNKNOWNS)
        if self.kind == "quadratic":
            quarter = self.storage(A / 4)
            return sr.QuadraticSystem.from_factors([(quarter, quarter)], self.storage(A), -y)
        if self.kind == "censored":
            return sr.IntervalSystem(self.storage(A), y.clip(max=1), np.where(y < 1, y, np.inf))
        if self.kind in ("linear", "phase"):
            kind = sr.LinearSystem if self.kind == "linear" else sr.PhaseRetrievalSystem
            return kind(self.storage(A), y)
        scale, response, noise = {
            "tanh": (4, "tanh", "gaussian"),
            "poisson": (2, "exp", "poisson"),
            "bernoulli": (1, "sigmoid", "bernoulli"),
        }[self.kind]
        return sr.GeneralizedLinearSystem(self.storage(A / scale), y, response, noise=noise)

    def solve(self):
        is_intercept = self.places == UNKNOWNS - 1
        reach = np.where(is_intercept, np.inf, 3)
        given = {
            "free": {"free": is_intercept},
            "sigma": {"sigma": self.sigma},
            "bounds": {"bounds": (np.where(is_intercept, -np.inf, 0), reach)},
            "groups": {"groups": (self.places + is_intercept) // 2},
            "cap": {"method": sr.Auto(2 if "groups" in self.options else 4)},
            "start": {"x0": 0.9 * self.x},
            "outliers": {"outliers": True},
            "exact": {"sigma": self.sigma},
        }
        options = {name: value for key in self.options for name, value in given[key].items()}
        result = sr.solve(self.system(), **options)
        assert abs(result.fun[self.sigma == 0]).max(initial=0) < 1e-8 * max(1, abs(self.y).max())
        return result

    def difference(self, first, second):
        return relative_error(first, second, self.kind == "phase")

    def read(self, rng):
        means = MEANS[self.kind](self.A @ self.x)
        if self.kind in LAWS:
            return (
                rng.poisson(means)
                if self.kind == "poisson"
                else 1.0 * (rng.random(len(means)) < means)
            )
        wild = ("outliers" in self.options) * (self.sigma > 0) * (rng.random(len(means)) < 0.03)
        return rng.normal(means, self.sigma) - 40 * NOISE * wild

    def stacked(self, A, y, sigma):
        return replace(self, A=np.r_[self.A, A], y=np.r_[self.y, y], sigma=np.r_[self.sigma, sigma])


@st.composite
def cases(draw, kinds=tuple(MEANS), needed=()):
    kind = draw(st.sampled_from(kinds))
    barred = {"sigma", "outliers", "exact"} if kind in LAWS else set()
    options = frozenset(draw(st.sets(st.sampled_from(OPTIONS))) - barred | set(needed))
    rng = np.random.default_rng(draw(st.integers(0, 2**16)))
    rows = 1000 if kind in LAWS else 120
    A, x = rng.standard_normal((rows, UNKNOWNS)), np.zeros(UNKNOWNS)
    if draw(st.booleans()) and kind != "phase":  # a dummy variable has no sign to lose
        A[:, :6] = rng.integers(2, size=(rows, 6))
    A[:, -1], x[-1] = 1, -1.0 * ("free" in options)
    x[[0, 1, 6, 7]] = rng.uniform(1, 1.5, 4)
    sigma = np.full(rows, NOISE)
    sigma[0] *= "exact" not in options
    case = Case(kind, options, A, x, None, sigma, np.arange(UNKNOWNS))
    return replace(case, y=case.read(rng)), rng


def are_alike(case, first, second):
    """A search may stop at another of the fits that differ by a fraction of their own error."""
    is_close = case.difference(second.x, first.x) < case.difference(first.x, case.x)
    return is_close and (second.success, second.ambiguous) == (first.success, first.ambiguous)


def nearly_always(*strategies):
    """Makes a test of a relation. The searches are random, so one example in twenty may miss."""

    def decorate(relation):
        def test():
            misses = []

            @settings(max_examples=EXAMPLES, deadline=None, derandomize=True, database=None)
            @given(st.tuples(*strategies))
            def sample(drawn):
                (case, rng), *others = drawn
                if not relation(case, rng, *others):
                    misses.append((case.kind, sorted(case.options), *others))

            sample()
            assert len(misses) <= EXAMPLES / 20, misses

        return test

    return decorate


@nearly_always(cases())
def test_rows_with_fresh_noise_do_no_harm(case, rng):
    longer = case
    for _ in range(15):
        longer = longer.stacked(case.A, case.read(rng), case.sigma)
    once, often = (case.difference(one.solve().x, case.x) for one in (case, longer))
    # Sixteen times the rows quarter the error, but the first answer may have been lucky.
    return often < max(once, 0.1 if case.kind in LAWS else 0.01)


@nearly_always(cases())
def test_empty_rows_change_nothing(case, rng):
    # Among mostly empty rows, these two may flag other outliers or end with another status.
    assume("outliers" not in case.options or case.kind not in ("phase", "function"))
    count = 5 * len(case.y)
    padded = case.stacked(np.zeros((count, UNKNOWNS)), np.zeros(count), np.full(count, NOISE))
    return are_alike(case, case.solve(), padded.solve())


@nearly_always(cases())
def test_the_order_of_rows_and_columns_changes_nothing(case, rng):
    rows, columns = rng.permutation(len(case.y)), rng.permutation(UNKNOWNS)
    A, y, sigma = case.A[rows][:, columns], case.y[rows], case.sigma[rows]
    result = replace(case, A=A, x=case.x[columns], y=y, sigma=sigma, places=columns).solve()
    result.x[columns] = result.x.copy()
    return are_alike(case, case.solve(), result)


@nearly_always(cases(), st.sampled_from([sparse.csr_array, sparse.coo_matrix, aslinearoperator]))
def test_the_storage_changes_nothing(case, rng, storage):
    return are_alike(case, case.solve(), replace(case, storage=storage).solve())


@nearly_always(
    cases(("linear",), ["free"]),
    st.sampled_from([1e3, -1e6, 1e9]),
    st.sampled_from([np.asarray, sparse.csr_array, aslinearoperator]),
)
def test_a_baseline_changes_only_the_intercept(case, rng, baseline, storage):
    x = case.x + baseline * np.eye(UNKNOWNS)[-1]
    result = replace(case, x=x, y=case.y + baseline, storage=storage).solve()
    result.x[-1] -= baseline
    return are_alike(case, case.solve(), result)


@nearly_always(
    cases(("linear", "tanh", "censored", *LAWS), ["free"]),
    st.sampled_from([np.asarray, sparse.csr_array]),
)
def test_a_columns_offset_changes_only_the_intercept(case, rng, storage):
    offsets = np.append(rng.choice([0, 3, 1e3, 1e6], UNKNOWNS - 1), 0)
    x = case.x - offsets @ case.x * np.eye(UNKNOWNS)[-1]
    result = replace(case, A=case.A + offsets, x=x, storage=storage).solve()
    result.x[-1] += offsets @ result.x
    return are_alike(case, case.solve(), result)
