"""Measurement models: how often the default is right, and its time beside specialists."""

from functools import partial

import numpy as np
import pytest
from scipy import special
from sklearn.datasets import load_breast_cancer

import model_peers as peers
import sparseroot as sr
from board import figure
from families import dictionaries, measurements, responses
from targets import MODEL_RATES

NOISES = {"logistic": "bernoulli", "poisson": "poisson"}
REGRESSIONS = {
    "forward selection": peers.forward_selection,
    "abess": peers.abess,
    "skglm": peers.skglm,
}


def ours(case):
    return dictionaries.solve_untuned(case).x


@pytest.mark.parametrize("name", MODEL_RATES)
def test_recovery_rate(board, full, name):
    generate, count = getattr(measurements, name, responses.gains), 40 if full else 10
    percent = 100 * np.mean([case.quality(ours(case)) for case in map(generate, range(count))])
    board.figures.append(figure(f"{name}: right", percent, MODEL_RATES[name], f"% of {count}"))


@pytest.mark.parametrize("contender", ["sparseroot", *REGRESSIONS])
@pytest.mark.parametrize("name", NOISES)
def test_regression(race, board, full, name, contender):
    cases = [getattr(measurements, name)(seed) for seed in range(40 if full else 10)]
    peer = REGRESSIONS.get(contender)
    run = ours if peer is None else lambda case: peer(case.A, case.y, NOISES[name])
    board.rates[name][contender] = f"{np.mean([case.quality(run(case)) for case in cases]):.0%}"
    race(name, contender, run, cases[:5])


@pytest.mark.parametrize("contender", ["sparseroot", "linear programme"])
@pytest.mark.parametrize("name", ["quantised", "one_bit", "clipped"])
def test_intervals(race, name, contender):
    def run(case):
        x = ours(case) if contender == "sparseroot" else peers.linear_programme(case.A, *case.y)
        return x / np.linalg.norm(x) if name == "one_bit" else x

    cases = [getattr(measurements, name)(seed) for seed in range(3)]
    race(
        name,
        contender,
        run,
        cases,
        lambda case, x: np.linalg.norm(x - case.x) / np.linalg.norm(case.x),
    )


@pytest.mark.parametrize("contender", ["sparseroot", *REGRESSIONS])
def test_tumours(race, contender):
    """Wisconsin breast cancer (Wolberg, Street and Mangasarian). The error is held-out log loss."""
    features, y = load_breast_cancer(return_X_y=True)
    A = np.column_stack([np.ones(len(y)), (features - features.mean(0)) / features.std(0)])
    splits = [np.split(np.random.default_rng(k).permutation(len(y)), [350]) for k in range(9)]

    def own(A, y, noise):
        return sr.solve(sr.GeneralizedLinearSystem(A, y, "sigmoid", noise=noise), free=[0]).x

    def loss(split, x):
        return -special.log_expit((2 * y - 1) * (A @ x))[split[1]].mean()

    fit = partial(REGRESSIONS.get(contender, own), noise="bernoulli")
    race(
        "tumours (error is log loss)",
        contender,
        lambda s: fit(A[s[0]], y[s[0]] * 1.0),
        splits,
        loss,
    )
