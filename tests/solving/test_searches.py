"""The default's searches by name, and the trace of what they did."""

import pickle

import numpy as np
import pytest
from sklearn.linear_model import lars_path

import real_signals as real
import sparseroot as sr
from planted import is_recovered
from sparseroot import problems
from sparseroot._solving.methods import SEARCHES

FIVE = ["greedy", "lasso", "sbl", "ep", "amp"]
FIELDS = ["search", "nonzeros", "residual_norm", "score", "seconds", "note"]


def easy(kind, seed):
    """Return a system, its root, and whether the root's sign is undetermined."""
    if kind == "phase":
        p = problems.phase_retrieval(200, 60, 3, rng=seed)
    elif kind in ("linear", "tall"):
        p = problems.gaussian_linear(60, 120 if kind == "linear" else 30, 4, rng=seed)
    else:
        p = problems.gaussian_quadratic(70, 80, 3, rng=seed)
    system = p.system()
    if kind == "function":
        system = sr.FunctionSystem(system.residual, 80, system.jacobian)
    return system, p.x, kind == "phase"


def noisy_linear(seed=0, level=0.05):
    rng = np.random.default_rng(seed)
    return real.observe(real.gaussian(80, 200, rng), real.spike_train(200, 6, rng), level, rng)


@pytest.mark.parametrize("kind", ["linear", "tall", "quadratic", "function", "phase"])
@pytest.mark.parametrize("name", FIVE)
def test_each_standard_search_finds_an_easy_root_alone(name, kind):
    found = 0
    for seed in range(5):
        system, x, hides_sign = easy(kind, seed)
        result = sr.solve(system, name)
        assert result.method == name
        assert {line["search"] for line in result.trace} <= {name, "zero"}
        found += (
            result.success and result.found_by == name and is_recovered(result.x, x, hides_sign)
        )
    assert found >= 4


@pytest.mark.parametrize(
    "name", sorted(set(SEARCHES) - {*FIVE, "gibbs", "gamp", "spectral", "svd"})
)
def test_the_further_searches_can_be_chosen_too(name):
    kind = "phase" if name in ("flow", "rrr", "beam") else "tall" if name == "newton" else "linear"
    trials = [easy(kind, seed) for seed in range(5)]
    results = [sr.solve(system, sr.Auto(searches=[name])) for system, *_ in trials]
    assert sum(is_recovered(r.x, *t[1:]) for r, t in zip(results, trials, strict=True)) >= 4


def test_every_name_in_the_plans_can_be_chosen():
    """A trace also lists the searches that its plan has passed over."""
    p = problems.gaussian_linear(40, 60, 3)
    signals = sr.LinearSystem(p.A, np.outer(p.y, np.arange(1, 21)))
    systems = [signals, *(easy(kind, 0)[0] for kind in ("linear", "quadratic", "phase"))]
    assert {line["search"] for s in systems for line in sr.solve(s).trace} == set(SEARCHES)


def test_a_shrunk_answer_of_the_lasso_lies_on_its_path():
    case = real.compressible(0, 80, 200, level=0.2)
    result = sr.solve(case.system(), "lasso")
    assert "shrunk" in result.message
    knots = lars_path(case.A, case.y, method="lasso")[2]
    assert np.abs(knots - result.x[:, None]).max(axis=0).min() < 1e-9


def test_a_wide_periodic_function_gets_a_root_from_a_rough_guess():
    def is_solved(seed):
        rng = np.random.default_rng(seed)
        A, x = rng.normal(0, 0.4, (3, 6)), rng.uniform(1, 2, 6) * rng.choice([-1, 1], 6)
        system = sr.FunctionSystem(lambda guess: np.sin(A @ guess) - np.sin(A @ x), 6)
        found = sr.solve(system, x0=rng.normal(x, 0.5)).x
        return np.allclose(np.sin(A @ found), np.sin(A @ x), atol=1e-9)

    assert sum(map(is_solved, range(60))) >= 57


def test_the_trace_names_the_winner_and_what_was_passed_over():
    case = noisy_linear()
    result = sr.solve(case.system())
    assert all(list(line) == FIELDS and line["note"] for line in result.trace)
    best = min(result.trace, key=lambda line: line["score"])
    assert best["search"] == result.found_by
    assert best["nonzeros"] == len(result.support)
    assert best["residual_norm"] == pytest.approx(result.residual_norm)
    assert sum(line["seconds"] for line in result.trace) <= result.time
    passed_over = {line["search"] for line in result.trace if line["nonzeros"] is None}
    assert {"ep", "vamp", "sbl"} <= passed_over


def test_the_score_estimates_the_error_on_new_equations():
    ratios = []
    for seed in range(20):
        case = noisy_linear(seed, level=[0.05, 0.6][seed % 2])
        result = sr.solve(case.system())
        error = (np.sum((result.x - case.x) ** 2) + case.noise**2) / len(case.y)
        ratios.append(min(line["score"] for line in result.trace) / error)
    assert 0.8 < np.median(ratios) < 1.5


def test_an_excluded_search_is_not_listed():
    result = sr.solve(noisy_linear().system(), sr.Auto(searches=("SBL", "greedy")))
    assert {line["search"] for line in result.trace} == {"greedy", "sbl"}


def test_a_trace_prints_as_a_table_and_pickles():
    result = sr.solve(noisy_linear().system())
    lines = str(result.trace).splitlines()
    assert lines[0].split() == FIELDS
    assert len(lines) == len(result.trace) + 2  # with the header and the legend
    assert ["skipped: " in line for line in lines[1:-1]] == [
        attempt["seconds"] == 0 and attempt["nonzeros"] is None for attempt in result.trace
    ]
    twin = pickle.loads(pickle.dumps(result))
    assert twin.trace == result.trace
    assert str(twin.trace) == str(result.trace)


@pytest.mark.parametrize(
    ("method", "options", "name"),
    [("scbnb", {}, "scbnb"), ("rmrnbk", {}, "rmrnbk"), ("auto", {"free": True}, "newton")],
)
def test_a_method_without_searches_is_one_attempt(method, options, name):
    result = sr.solve(easy("tall", 0)[0], method, **options)
    assert [result.found_by] == [line["search"] for line in result.trace] == [name]


def test_a_solve_that_is_cut_short_returns_its_best_so_far():
    case = real.compressible(0, 120, 400)
    whole = sr.solve(case.system())
    cut = sr.solve(case.system(), max_iter=whole.nit - 1)
    assert cut.status is sr.Status.MAX_ITER
    assert case.quality(cut.x) > case.quality(whole.x) - 3
    assert cut.found_by in {line["search"] for line in cut.trace}


@pytest.mark.parametrize(
    ("searches", "error"), [(["lars"], ValueError), ([], ValueError), ([1], TypeError)]
)
def test_an_unknown_search_is_refused_with_the_list(searches, error):
    with pytest.raises(error, match="'greedy', 'lasso', 'sbl', 'ep', 'amp'"):
        sr.Auto(searches=searches)


def test_a_search_that_cannot_work_is_refused():
    with pytest.raises(ValueError, match="every unknown is free"):
        sr.solve(easy("tall", 0)[0], "lasso", free=True)
    for name in ("rrr", "vamp"):
        with pytest.raises(ValueError, match="this kind of problem"):
            sr.solve(easy("quadratic", 0)[0], sr.Auto(searches=[name]))
