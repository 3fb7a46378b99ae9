import matplotlib
import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure
from numpy.testing import assert_allclose, assert_array_equal

import sparseroot as sr
from sparseroot import plots, problems


@pytest.fixture
def ax():
    return Figure().subplots()


@pytest.fixture(scope="module")
def results():
    system = problems.gaussian_quadratic(40, 20, 3).system()
    return [sr.solve(system, method, max_iter=30) for method in ("scbnb", "mrnbk")]


def legend_labels(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def test_convergence_draws_each_history_relative_to_its_start(ax, results):
    assert plots.plot_convergence(results, ax=ax) is ax
    assert ax.get_yscale() == "log"
    assert legend_labels(ax) == ["scbnb", "mrnbk"]
    for line, result in zip(ax.lines, results, strict=True):
        norms = result.history["residual_norm"]
        assert_allclose(line.get_ydata(), norms / norms[0])


def test_convergence_takes_one_result_or_labelled_results(ax, results):
    plots.plot_convergence(results[0], ax=ax)
    plots.plot_convergence({"mine": results[1]}, relative=False, ax=ax)
    assert legend_labels(ax) == ["scbnb", "mine"]
    assert_array_equal(ax.lines[1].get_ydata(), results[1].history["residual_norm"])


def test_start_at_an_exact_root_can_be_drawn_on_a_log_scale(ax):
    plots.plot_convergence(sr.solve(sr.LinearSystem(np.eye(2), np.zeros(2))), ax=ax)
    assert np.all(ax.lines[0].get_ydata() > 0)


def test_signal_marks_the_nonzeros_of_both_vectors(ax):
    plots.plot_signal([0, 2, 0, -1], [0.5, 2, 0, 0], ax=ax)
    marks = {line.get_label(): line.get_xydata().tolist() for line in ax.lines}
    assert marks == {"original": [[1, 2], [3, -1]], "recovered": [[0, 0.5], [1, 2]]}


def test_complex_signal_is_drawn_by_magnitude(ax):
    plots.plot_signal([3 + 4j, 0], [-5j, 0], ax=ax)
    assert [line.get_ydata().tolist() for line in ax.lines] == [[5], [5]]
    assert ax.get_ylabel() == "magnitude"


def test_success_map_labels_each_cell_on_a_fixed_colour_scale(ax):
    plots.plot_success_rates([[0.25, 0.5, 0.75]], columns=[50, 70, 90], rows=[0.1], ax=ax)
    cells = {text.get_position(): text.get_text() for text in ax.texts}
    assert cells == {(0, 0): "25%", (1, 0): "50%", (2, 0): "75%"}
    assert [label.get_text() for label in ax.get_xticklabels()] == ["50", "70", "90"]
    assert ax.images[0].get_clim() == (0, 1)


def test_flat_image_takes_the_shape_and_greys_of_the_original(ax):
    original = np.eye(2, 3)
    plots.plot_image(original.ravel() + 0.01, original, title="SCBNB", ax=ax)
    assert ax.get_title() == "SCBNB\n40.0 dB"
    assert_allclose(ax.images[0].get_array(), original + 0.01)
    assert ax.images[0].get_clim() == (0, 1)


def test_without_axes_each_plot_gets_a_figure_of_its_own():
    matplotlib.use("agg")
    try:
        assert plots.plot_image(np.eye(2)).figure is not plots.plot_signal([1], [1]).figure
    finally:
        pyplot.close("all")


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: plots.plot_convergence([]), ValueError, "at least one result"),
        (lambda: plots.plot_convergence(np.ones(3)), TypeError, "results of solve, got ndarray"),
        (lambda: plots.plot_signal([1, 2], [1]), ValueError, "shape of original"),
        (lambda: plots.plot_signal(["a"], [1]), TypeError, "original must hold numbers"),
        (lambda: plots.plot_success_rates([[1, 1]], [1], [1, 2]), ValueError, "must have shape"),
        (lambda: plots.plot_success_rates([[95]], [1], [1]), ValueError, "between 0 and 1"),
        (lambda: plots.plot_image(np.ones(4)), ValueError, "image must be a non-empty 2-D"),
    ],
)
def test_bad_arguments_are_named(call, error, message):
    with pytest.raises(error, match=message):
        call()
