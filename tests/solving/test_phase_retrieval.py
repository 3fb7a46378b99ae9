"""Phase retrieval behind masks, in the far field and under photon noise."""

import re

import numpy as np
import pytest
from numpy.linalg import norm
from scipy import fft, linalg, sparse
from scipy.optimize import least_squares
from scipy.sparse.linalg import LinearOperator, aslinearoperator

import coded_diffraction
import sparseroot as sr
from families import phases
from planted import is_recovered, relative_error
from sparseroot import problems

MASKS = {
    "phases": lambda rng, shape: 1j ** rng.integers(4, size=shape),
    "signs": lambda rng, shape: rng.choice([-1.0, 1.0], shape),
    "grey": lambda rng, shape: rng.random(shape) * np.exp(2j * np.pi * rng.random(shape)),
    "holes": lambda rng, shape: np.r_[np.ones((1, *shape[1:])), rng.integers(2, size=shape)[1:]],
}


def solve(exposure, real=False, method=None, **options):
    system = sr.PhaseRetrievalSystem(exposure.A, exposure.y, real=real)
    return sr.solve(system, *[method] if method else [], **options)


def error(result, exposure):
    return relative_error(result.x, exposure.x.ravel(), up_to_phase=True)


def has_the_points(result, exposure, accuracy=1e-8):
    is_as_sparse = len(result.support) == np.count_nonzero(exposure.x)
    return is_as_sparse and phases.far_field_error(result.x, exposure.x) < accuracy


def counted(A, products):
    def count(product):
        return lambda v: products.append(1) or product(v)

    return LinearOperator(A.shape, count(A.matvec), count(A.rmatvec), dtype=A.dtype)


@pytest.mark.parametrize("kind", MASKS)
@pytest.mark.parametrize("unknowns", ["complex", "real", "nonnegative"])
def test_a_photograph_behind_masks(kind, unknowns):
    rng, x = np.random.default_rng(1), phases.photograph(32)
    if unknowns == "complex":
        x = x * np.exp(6j * x.T)
    e = phases.expose(phases.behind_masks(MASKS[kind](rng, (6, 32, 32))), x, rng)
    result = solve(e, unknowns != "complex", nonnegative=unknowns == "nonnegative")
    assert result.success
    assert not result.ambiguous
    assert error(result, e) < 1e-9


def test_a_photograph_takes_fewer_products_than_projections_do():
    e, ours, theirs = phases.coded_photograph(64, 0), [], []
    assert error(solve(phases.Exposure(counted(e.A, ours), e.y, e.x)), e) < 1e-9
    phases.spectral_then_project(counted(e.A, theirs), e.y)
    assert len(ours) < 0.5 * len(theirs)


@pytest.mark.parametrize("share", [0.02, 0.7])
def test_a_black_background_is_exactly_zero(share):
    e, rng = phases.coded_photograph(64, 0), np.random.default_rng(0)
    e = phases.expose(e.A, (0.1 + e.x) * (rng.random(e.x.shape) < share), rng)
    assert is_recovered(solve(e).x, e.x.ravel(), up_to_phase=True)


@pytest.mark.parametrize("photons", [1000, 20, 3])
def test_a_photograph_in_photons_is_no_worse_than_projections(photons):
    e = phases.coded_photograph(48, 0, photons=photons)
    result = solve(e)
    assert result.status is sr.Status.NOISE_FLOOR
    peer = phases.spectral_then_project(e.A, e.y)
    # In bright light both reach the same limit, and differ by chance in the fourth digit.
    assert error(result, e) <= 1.001 * relative_error(peer, e.x.ravel(), up_to_phase=True)


def test_even_noise_on_the_intensities_is_fitted_by_plain_least_squares():
    p, rng = problems.phase_retrieval(300, 20, 20), np.random.default_rng(0)
    y = p.y + 0.3 * rng.standard_normal(300)
    result = sr.solve(sr.PhaseRetrievalSystem(p.A, y))
    fitted = least_squares(lambda x: (p.A @ x) ** 2 - y, p.x).x
    assert result.status is sr.Status.NOISE_FLOOR
    assert relative_error(result.x, fitted, True) < 0.1 * relative_error(fitted, p.x)


@pytest.mark.parametrize("told", ["sigma", "atol"])
def test_known_photon_noise_is_a_success(told):
    e, clean = phases.coded_photograph(32, 0, photons=1000), phases.coded_photograph(32, 0).y
    photon = clean.mean() / 1000
    noise = {"sigma": np.sqrt(photon * (clean + photon)), "atol": norm(e.y - clean)}
    result = solve(e, **{told: noise[told]})
    assert result.success
    assert error(result, e) < 0.025


@pytest.mark.parametrize(("s", "least"), [(3, 10), (10, 10), (15, 9)])
def test_spike_trains(s, least):
    exposures = [phases.spike_train(s, seed) for seed in range(10)]
    assert sum(has_the_points(solve(e, real=True), e) for e in exposures) >= least


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("oversampling", [2, 4])
@pytest.mark.parametrize("real", [True, False])
def test_a_dense_root_does_not_end_the_search(seed, oversampling, real):
    x = phases.spike_train(10, seed).x
    e = phases.expose(phases.far_field(x.shape, oversampling) @ np.eye(64), x, None)
    assert has_the_points(solve(e, real), e)


@pytest.mark.parametrize("oversampling", [2, 4])
@pytest.mark.parametrize("free", [None, True])
def test_one_of_many_dense_roots_is_ambiguous(oversampling, free):
    """Moving a zero of the z-transform across the unit circle keeps every magnitude."""
    x = np.random.default_rng(0).standard_normal(16)
    result = solve(phases.expose(phases.far_field(x.shape, oversampling), x, None), True, free=free)
    assert result.success
    assert result.ambiguous


@pytest.mark.parametrize("nonnegative", [True, False])
def test_star_fields(nonnegative):
    fields = [phases.star_field(32, 25, seed) for seed in range(5)]
    found = [has_the_points(solve(e, real=True, nonnegative=nonnegative), e) for e in fields]
    assert sum(found) >= 3


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("mirrored", [False, True])
def test_photon_noise_adds_no_spikes(seed, mirrored):
    """Mirrored data repeats each error, which must not pass for twice the evidence."""
    e = phases.spike_train(8, seed, photons=1000)
    if mirrored:
        e.y[65:] = e.y[63:0:-1]
    result = solve(e, real=True)
    assert result.status is sr.Status.NOISE_FLOOR
    assert has_the_points(result, e, 0.03)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("copies", [1, 5])
def test_photon_noise_adds_no_entries_behind_a_matrix(seed, copies):
    p = problems.phase_retrieval(200, 400, 5, rng=seed)
    e = phases.expose(p.A, np.sign(p.x), np.random.default_rng(seed), photons=100)
    result = sr.solve(sr.PhaseRetrievalSystem(np.tile(e.A, (copies, 1)), np.tile(e.y, copies)))
    assert result.status is sr.Status.NOISE_FLOOR
    assert result.support.tolist() == np.flatnonzero(p.x).tolist()


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("form", ["plain", "correlated", "uneven", "tiny", "sparse"])
def test_a_dense_signal_behind_a_matrix(seed, form):
    p, rng = (
        problems.phase_retrieval(160, 40, 40, rng=seed, dtype=complex),
        np.random.default_rng(0),
    )
    units = 10 ** rng.uniform(-3, 3, 40) if form == "uneven" else np.ones(40)
    A = {
        "plain": p.A,
        "correlated": p.A @ linalg.toeplitz(0.9 ** np.arange(40)),
        "uneven": p.A * 10 ** rng.uniform(-2, 2, (160, 1)) * units,
        "tiny": 1e-30 * p.A,
        "sparse": sparse.csr_array(p.A * (rng.random(p.A.shape) < 0.4)),
    }[form]
    result = solve(phases.expose(A, p.x / units, None))
    assert result.success
    assert relative_error(result.x * units, p.x, up_to_phase=True) < 1e-8


@pytest.mark.parametrize(("m", "dtype"), [(133, float), (200, complex)])
def test_a_sparse_signal_from_few_intensities(m, dtype):
    instances = [problems.phase_retrieval(m, 1000, 10, rng=seed, dtype=dtype) for seed in range(20)]
    assert sum(is_recovered(sr.solve(p.system()).x, p.x, True) for p in instances) >= 19


def test_a_hologram_of_a_nearly_clear_object():
    """Its intensities are too even for a spectral estimate."""
    k, x = fft.fftfreq(16), phases.photograph(16)
    spread = np.exp(1j * np.pi * np.multiply.outer([3, 9, 20, 45], k[:, None] ** 2 + k**2))
    A = LinearOperator(
        (spread.size, x.size),
        lambda v: fft.ifft2(spread * fft.fft2(v.reshape(x.shape))).ravel(),
        lambda w: fft.ifft2((spread.conj() * fft.fft2(w.reshape(spread.shape))).sum(0)).ravel(),
        dtype=complex,
    )
    e = phases.expose(A, (0.5 + x) * np.exp(1j * x.T), None)
    assert error(solve(e), e) < 1e-8


def test_an_operator_with_correlated_columns():
    e = phases.coded_photograph(24, 0)
    blur = aslinearoperator(linalg.toeplitz(0.6 ** np.arange(e.x.size)) + 0j)
    e = phases.expose(e.A @ blur, e.x, None)
    assert error(solve(e), e) < 1e-8


def test_parts_that_can_turn_separately_are_ambiguous():
    solved = 0
    for rng in map(np.random.default_rng, range(3)):
        halves = [problems.phase_retrieval(900, 150, 150, rng=rng, dtype=complex) for _ in range(2)]
        A = aslinearoperator(linalg.block_diag(*(p.A for p in halves)))
        result = solve(phases.expose(A, np.concatenate([p.x for p in halves]), None))
        solved += result.success
        assert result.ambiguous or not result.success
    assert solved >= 2


def test_a_star_beyond_the_edge_is_brought_back():
    e = phases.star_field(32, 30, 0)
    misplaced = np.zeros_like(e.x)
    top = np.flatnonzero(e.x.any(axis=1))[0] + 1
    misplaced[:-top] = e.x[top:]
    result = solve(e, real=True, nonnegative=True, x0=misplaced.ravel(), max_iter=25)
    assert has_the_points(result, e)


def test_a_beam_stop_leaves_equations_out():
    e = phases.spike_train(8, 0)
    hidden = abs(fft.fftfreq(128, 1 / 128)) < 3
    e.y[hidden] = 1e6
    assert has_the_points(solve(e, real=True, sigma=np.where(hidden, np.inf, 1e-6)), e)


@pytest.mark.parametrize("photons", [None, 1000])
def test_bounds_hold(photons):
    e, rng = phases.coded_photograph(32, 0, masks=3), np.random.default_rng(0)
    e = phases.expose(e.A, np.clip(e.x, 0.2, 0.6), rng, photons)
    result = solve(e, real=True, bounds=(0.2, 0.6))
    assert 0.2 <= result.x.min() <= result.x.max() <= 0.6
    assert error(result, e) < (0.02 if photons else 1e-9)


@pytest.mark.parametrize("knowledge", ["groups", "scattered groups", "free"])
def test_groups_and_free_unknowns(knowledge):
    rng, labels = np.random.default_rng(0), np.arange(300) // 5
    if knowledge == "scattered groups":
        rng.shuffle(labels)
    x = rng.standard_normal(300) * np.isin(labels, [0, 7, 31])
    options = {"free": labels == 0} if knowledge == "free" else {"groups": labels}
    result = solve(phases.expose(rng.standard_normal((140, 300)), x, None), **options)
    assert is_recovered(result.x, x, up_to_phase=True)


@pytest.mark.parametrize("photons", [None, 1000])
@pytest.mark.parametrize("size", [5, 1e6])
def test_hot_pixels_are_flagged(photons, size):
    e = phases.coded_photograph(32, 0, photons=photons)
    hot = np.sort(np.random.default_rng(0).choice(e.y.size, 150, replace=False))
    e.y[hot] += size * e.y.mean()
    result = solve(e, outliers=True)
    assert result.status is (sr.Status.NOISE_FLOOR if photons else sr.Status.CONVERGED)
    assert np.flatnonzero(result.outliers).tolist() == hot.tolist()
    assert error(result, e) < (0.02 if photons else 1e-9)


def test_max_time_ends_a_hopeless_search():
    e = phases.coded_photograph(64, 0)
    np.random.default_rng(0).shuffle(e.y)
    assert solve(e, max_time=0.05).status is sr.Status.MAX_TIME


@pytest.mark.parametrize("seed", range(6))
def test_a_start_chooses_among_the_twins(seed):
    e = phases.spike_train(10, seed)
    start = e.x + 0.1 * np.random.default_rng(0).standard_normal(64)
    assert is_recovered(solve(e, real=True, x0=start).x, e.x)


def test_a_bound_on_the_sparsity_holds_for_a_photograph():
    result = solve(phases.coded_photograph(8, 0), method=sr.Auto(sparsity=20))
    assert not result.success
    assert 0 < len(result.support) <= 20


def test_intensities_of_nothing_are_no_noise_floor():
    p = problems.phase_retrieval(120, 30, 30, dtype=complex)
    result = sr.solve(sr.PhaseRetrievalSystem(p.A, np.random.default_rng(0).permutation(p.y)))
    assert result.status is sr.Status.STALLED


def test_a_solve_that_is_cut_short_keeps_its_progress():
    e = phases.coded_photograph(32, 0)
    result = solve(e, max_iter=2)
    assert result.status is sr.Status.MAX_ITER
    assert error(result, e) < 0.1


@pytest.mark.parametrize("method", ["scbnb", "nbk", "mrnbk", "rmrnbk", "rnbk"])
@pytest.mark.parametrize("size", [(200, 30, 3), (200, 250, 3)])
def test_the_papers_methods_need_no_start(method, size):
    solved = 0
    for p in (problems.phase_retrieval(*size, rng=seed) for seed in range(6)):
        result = sr.solve(p.system(), method, tol=1e-8)
        solved += result.success
        assert not result.success or relative_error(result.x, p.x, up_to_phase=True) < 1e-6
    assert solved >= 4


def test_the_example_saves_a_photograph(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(coded_diffraction, "SIDE", 64)
    coded_diffraction.main(str(tmp_path / "picture.png"))
    assert float(re.search(r"(\S+) dB", capsys.readouterr().out)[1]) > 40
    assert (tmp_path / "picture.png").read_bytes().startswith(b"\x89PNG")


def spectrogram(n, width, hop):
    """The short-time Fourier transform of a periodic signal, under a Hann window."""
    frames = [np.roll(np.eye(width, n), start, axis=1) for start in range(0, n, hop)]
    return np.vstack([fft.fft(np.hanning(width)[:, None] * frame, axis=0) for frame in frames])


@pytest.mark.parametrize("form", [np.asarray, aslinearoperator])
@pytest.mark.parametrize("real", [False, True])
def test_a_chirp_is_polished_to_rounding_from_its_spectrogram(real, form):
    A, t, found = spectrogram(128, 32, 8), np.arange(128), 0
    for rng in map(np.random.default_rng, range(10)):
        angle = 2 * np.pi * t * (rng.uniform(0.02, 0.1) + rng.uniform(0.05, 0.18) * t / 128)
        x = np.cos(angle) if real else np.exp(1j * angle)
        result = sr.solve(sr.PhaseRetrievalSystem(form(A), abs(A @ x) ** 2, real=real))
        assert not result.success or relative_error(result.x, x, up_to_phase=True) < 1e-12
        found += result.success and not result.ambiguous
    assert found >= 8


def test_a_pulse_with_faint_tails_is_polished_too():
    A, t, found = spectrogram(128, 32, 8), np.arange(128), 0
    for rng in map(np.random.default_rng, range(10)):
        angle = 2 * np.pi * t * (rng.uniform(0.02, 0.1) + rng.uniform(0.05, 0.18) * t / 128)
        x = np.exp(1j * angle - ((t - 64) / rng.uniform(15, 30)) ** 2)
        result = sr.solve(sr.PhaseRetrievalSystem(A, abs(A @ x) ** 2), free=True)
        found += result.success and relative_error(result.x, x, up_to_phase=True) < 1e-12
    assert found >= 8
