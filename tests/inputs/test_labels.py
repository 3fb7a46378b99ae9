"""Data frames: names in and out, rows matched by their labels, and what is printed."""

import pickle

import numpy as np
import pandas as pd
import pytest

import sparseroot as sr

RNG = np.random.default_rng(0)
NAMES = [f"gene{j}" for j in range(60)]
FRAME = pd.DataFrame(RNG.standard_normal((40, 60)), [f"mouse{i}" for i in range(40)], NAMES)
X = pd.Series({"gene3": 1.25, "gene40": -2.0}).reindex(NAMES, fill_value=0.0)
Y = FRAME @ X
SYSTEM = sr.LinearSystem(FRAME, Y)


def shuffled(values, seed=0):
    return values.sample(frac=1, random_state=seed)


@pytest.mark.parametrize(
    "build",
    [
        lambda: sr.LinearSystem(FRAME, shuffled(Y)),
        lambda: sr.LinearSystem(FRAME, 0 * Y).with_data(shuffled(Y)),
        lambda: pickle.loads(pickle.dumps(SYSTEM)).with_data(shuffled(Y)),
        lambda: sr.LinearSystem(FRAME, Y.to_numpy()),
        lambda: sr.LinearSystem(FRAME.astype({"gene0": bool, "gene1": "Float64"}), Y),
        lambda: sr.PhaseRetrievalSystem(FRAME, shuffled(Y**2)),
        lambda: sr.GeneralizedLinearSystem(FRAME, shuffled(np.exp(Y)), "exp"),
        lambda: sr.IntervalSystem(FRAME, shuffled(Y), shuffled(Y, 1)),
        lambda: sr.QuadraticSystem(np.zeros((40, 60, 60)), FRAME, shuffled(-Y)),
    ],
)
def test_rows_are_matched_by_label_and_names_come_back(build):
    result = sr.solve(build())
    assert np.allclose(abs(result.x), abs(X))
    assert result.names == NAMES


def test_sigma_and_several_signals_are_matched_too():
    sigma = pd.Series(np.linspace(0.1, 1, 40), FRAME.index)
    assert np.array_equal(sr.solve(SYSTEM, sigma=shuffled(sigma)).sigma, sigma)
    both = shuffled(pd.DataFrame({"a": Y, "b": 2 * Y}))
    assert np.allclose(sr.solve(sr.LinearSystem(FRAME, both)).x, np.outer(X, [1, 2]))


@pytest.mark.parametrize(
    ("frame", "y", "cause"),
    [
        (FRAME, Y.reset_index(drop=True), "no row labelled 'mouse0'"),
        (FRAME, Y.rename({"mouse5": "rat"}), "no row labelled 'mouse5'"),
        (FRAME, Y.rename({"mouse5": "mouse6"}), "labels of y repeat"),
        (FRAME.rename({"mouse5": "mouse6"}), Y, "labels of A repeat"),
    ],
)
def test_rows_that_do_not_match_are_refused(frame, y, cause):
    with pytest.raises(ValueError, match=cause):
        sr.LinearSystem(frame, y)


@pytest.mark.parametrize(
    "free",
    [
        ["gene3", "gene9"],
        {"gene9", "gene3"},
        [3, "gene9"],
        FRAME.columns[[3, 9]],
        pd.Series(["gene3", "gene9"]),
        shuffled(pd.Series(np.isin(range(60), [3, 9]), NAMES)),
    ],
)
def test_free_takes_names(free):
    assert np.flatnonzero(sr.solve(SYSTEM, free=free).free).tolist() == [3, 9]


@pytest.mark.parametrize(
    "bounds",
    [
        {"gene3": (0, 1), "gene40": (-1, None)},
        ({"gene3": 0, "gene40": -1}, {"gene3": 1}),
        (pd.Series({"gene40": -1, "gene3": 0}), pd.Series({"gene3": 1})),
    ],
)
def test_bounds_take_names(bounds):
    lower, upper = sr.solve(SYSTEM, bounds=bounds, max_iter=0).bounds
    assert (lower[[3, 40]].tolist(), upper[3]) == ([0, -1], 1)
    assert np.isfinite([lower, upper]).sum() == 3


@pytest.mark.parametrize(
    "groups",
    [
        ["pair" if name in ("gene3", "gene40") else name for name in NAMES],
        pd.Categorical(["pair" if name in ("gene3", "gene40") else name for name in NAMES]),
        shuffled(pd.Series(NAMES, NAMES).replace({"gene3": "gene40"})),
        {"gene3": "pair", "gene40": "pair"},
        {"pair": ["gene3", "gene40"]},
        [["gene3", "gene40"]],
    ],
)
def test_groups_take_names(groups):
    assert np.allclose(sr.solve(SYSTEM, sr.Auto(sparsity=1), groups=groups).x, X)


def test_a_point_is_matched_by_name():
    assert np.allclose(SYSTEM.residual(shuffled(X)), 0)
    assert sr.solve(SYSTEM, x0=X[X != 0], max_iter=0).success


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"free": "gene99"}, "free names 'gene99', and A has no column"),
        ({"bounds": {"age": (0, 1)}}, "bounds names 'age'"),
        ({"bounds": {"gene1": 0}}, r"must be \(lower, upper\)"),
        ({"groups": [["gene1", "gene2"], ["gene2"]]}, "two groups"),
    ],
)
def test_a_wrong_name_is_refused(options, cause):
    with pytest.raises(ValueError, match=cause):
        sr.solve(SYSTEM, **options)


def test_names_need_a_frame():
    system = sr.LinearSystem(FRAME.to_numpy(), Y)
    assert sr.solve(system).names is None
    with pytest.raises(TypeError, match="only if A is a DataFrame"):
        sr.solve(system, free="gene3")


def test_what_is_printed_names_the_nonzeros():
    system = sr.LinearSystem(FRAME.rename(columns={"gene3": "<b>"}), Y)
    result = sr.solve(system)
    for shown in (result, sr.diagnose(system, result)):
        assert ["<b>", "1.25"] in [line.split()[:2] for line in repr(shown).splitlines()]
        assert "gene4 " not in repr(shown)
        assert "<td>&lt;b&gt;</td><td>1.25</td>" in shown._repr_html_()
    assert "x[40]    -2" in repr(sr.solve(sr.LinearSystem(FRAME.to_numpy(), Y)))


def test_many_nonzeros_print_briefly():
    system = sr.LinearSystem(np.eye(500), np.arange(500.0))
    result = sr.solve(system, free=True)
    assert "479 smaller" in repr(result)
    assert len(repr(sr.diagnose(system, result)).splitlines()) < 25
