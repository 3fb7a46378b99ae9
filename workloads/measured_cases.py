"""Four imaging problems on measured data, whose files are not shipped.

tooth.h5      TomoPy's developers, UChicago Argonne (tomopy/tomopy, BSD-3-Clause)
brain.npz     Michael Lustig's group, UC Berkeley (mikgroup/sigpy-mri-tutorial, BSD-3-Clause)
diffuser.npz  the Waller Lab, UC Berkeley (Waller-Lab/DiffuserCam-Tutorial, BSD-3-Clause)
ktc.npz       the organisers of the Kuopio Tomography Challenge 2023
              (CUQI-DTU/KTC2023-CUQI1, Apache-2.0)

The loaders say what each file must hold. The score of a scan is how well, in dB, an image predicts
the readings that were left out.
"""

import h5py
import numpy as np
from matplotlib.tri import LinearTriInterpolator, Triangulation
from numpy.linalg import norm
from scipy import fft, sparse
from scipy.sparse.linalg import LinearOperator, splu


def decibels(predicted, measured):
    return -20 * np.log10(norm(predicted - measured) / norm(measured))


class Scan:
    """A linear problem. A subclass has `shape`, `y`, `forward`, `adjoint` and `score`."""

    calls = 0  # products with `operator` or its adjoint

    @property
    def operator(self):
        def counting(product):
            def apply(v):
                self.calls += 1
                return product(v.ravel()).ravel()

            return apply

        size = len(self.y), int(np.prod(self.shape))
        return LinearOperator(
            size, counting(self.forward), counting(self.adjoint), dtype=self.y.dtype
        )


class Tooth(Scan):
    """Every ninth view of a synchrotron scan, starting at `split`. The file is in Data Exchange."""

    shape = (192, 192)

    def __init__(self, folder, split):
        with h5py.File(folder / "tooth.h5") as file:
            scan = file["exchange"]
            angles = np.radians(scan["theta"][:])
            dark, white = (scan[k][:, 0].mean(0, dtype=float) for k in ("data_dark", "data_white"))
            absorption = np.log((white - dark) / (scan["data"][:, 0] - dark))
        sinogram = self._centred_and_binned(absorption, angles)
        used = np.arange(split % 9, 180, 9)
        held = np.delete(np.arange(len(angles)), used)[::4]
        self.matrix, self.y = self._projector(angles[used]), sinogram[used].ravel()
        self._held = self._projector(angles[held]), sinogram[held].ravel()

    def _centred_and_binned(self, absorption, angles):
        """The centre of mass swings about the axis of rotation."""
        detector, tooth = np.arange(absorption.shape[1]), slice(100, 490)
        centres = [np.average(detector[tooth], weights=view[tooth]) for view in absorption]
        swing = np.column_stack([np.cos(angles), np.sin(angles), np.ones(len(angles))])
        axis, side = np.linalg.lstsq(swing, centres)[0][2], self.shape[0]
        samples = axis - side - 0.5 + np.arange(2 * side)
        fine = np.array([np.interp(samples, detector, view) for view in absorption])
        return fine.reshape(-1, side, 2).mean(2)

    def _projector(self, angles):
        """Distance-driven: each pixel's shadow is shared between the two bins that it may touch."""
        side, views = self.shape[0], []
        pixels = np.arange(side**2, dtype=np.int32)
        row, column = pixels // side - side // 2, pixels % side - side // 2
        for cos, sin in zip(np.cos(angles), np.sin(angles), strict=True):
            width = max(abs(cos), abs(sin))
            start = column * cos - row * sin + (side + 1 - width) / 2
            lower = np.floor(start).astype(np.int32)
            spill = np.maximum(start + width - lower - 1, 0) / width
            bins, shares = np.stack([lower, lower + 1]), np.stack([1 - spill, spill])
            seen = (bins >= 0) & (bins < side) & (shares > 0)
            places = bins[seen], np.stack([pixels, pixels])[seen]
            views.append(sparse.csr_array((shares[seen], places), (side, side**2)))
        return sparse.vstack(views, format="csr")

    def forward(self, x):
        return self.matrix @ x

    def adjoint(self, readings):
        return self.matrix.T @ readings

    def score(self, x):
        projector, readings = self._held
        return decibels(projector @ x.ravel(), readings)


class Brain(Scan):
    """Eight coils. The file's `kspace` is (8, 230, 180), centred, and zero where not sampled.

    The coils' maps come from the 24² samples in the middle. A tenth of the others are left out.
    """

    def __init__(self, folder, split):
        kspace = np.load(folder / "brain.npz")["kspace"].astype(complex)
        kspace *= 100 / norm(kspace)
        self.shape = kspace.shape[1:]
        window = np.outer(*(np.pad(np.hanning(26), (size - 26) // 2) for size in self.shape))
        sampled, drawn = kspace[0] != 0, np.random.default_rng(split).random(self.shape) < 0.1
        held = sampled & drawn & (window == 0)
        self.kspace = kspace * ~held
        # Everything private has its origin in the corner, as the FFT wants it.
        self._used, self._held = fft.ifftshift(sampled & ~held), fft.ifftshift(held)
        self._kspace = fft.ifftshift(kspace, (1, 2))
        blurred = fft.ifft2(self._kspace * fft.ifftshift(window))
        self._maps = blurred / norm(blurred, axis=0)
        self.maps, self.y = fft.fftshift(self._maps, (1, 2)), self._kspace[:, self._used].ravel()

    def _spectra(self, x):
        return fft.fft2(self._maps * fft.ifftshift(x.reshape(self.shape)), norm="ortho")

    def forward(self, x):
        return self._spectra(x)[:, self._used]

    def adjoint(self, readings):
        spectra = np.zeros_like(self._maps)
        spectra[:, self._used] = readings.reshape(len(spectra), -1)
        return fft.fftshift(np.sum(fft.ifft2(spectra, norm="ortho") * self._maps.conj(), axis=0))

    def score(self, x):
        return decibels(self._spectra(x)[:, self._held], self._kspace[:, self._held])


class Hand(Scan):
    """A lensless camera. The file's `raw` and `psf` are (300, 400), and are binned by 2 here.

    The scene is twice as wide and as high as the sensor, a twentieth of whose pixels are left out.
    """

    shape = (300, 400)

    def __init__(self, folder, split):
        file = np.load(folder / "diffuser.npz")
        frame, spread = (
            file[name].reshape(150, 2, 200, 2).mean((1, 3), dtype=float) for name in ("raw", "psf")
        )
        black = spread[:4, :4].mean()
        frame, spread = frame - black, spread - black
        held = np.random.default_rng(split).random(frame.shape) <= 0.05
        self._frame, spread, self._used, self._held = (
            np.pad(part, ((75, 75), (100, 100)))
            for part in (frame / frame.max(), spread / spread.sum(), ~held, held)
        )
        self._transfer, self.y = fft.rfft2(fft.ifftshift(spread)), self._frame[self._used]

    def _filtered(self, image, transfer):
        return fft.irfft2(fft.rfft2(image.reshape(self.shape)) * transfer, self.shape)

    def forward(self, x):
        return self._filtered(x, self._transfer)[self._used]

    def adjoint(self, readings):
        frame = np.zeros(self.shape)
        frame[self._used] = readings
        return self._filtered(frame, self._transfer.conj())

    def score(self, x):
        return decibels(self._filtered(x, self._transfer)[self._held], self._frame[self._held])


class Tank:
    """Impedance tomography of a water tank, by linear elements and the complete electrode model.

    x is the logarithm of the conductivity at the nodes, relative to water. The file holds the mesh
    (`nodes`, `triangles`, and `edges` as two nodes and their electrode), the `currents`, the
    `pattern` of measurement, the voltages of the `empty` tank, and each tank's `volts` and `truth`.
    """

    COUNT, RADIUS, CONTACT_IMPEDANCE = 4, 0.115, 1e-6
    calls = 0  # of `residual` or `jacobian`

    def __init__(self, folder, number):
        file = np.load(folder / "ktc.npz")
        self._nodes, self._triangles = file["nodes"], file["triangles"]
        self.size, count = len(self._nodes), len(self._triangles)
        frames = np.insert(self._nodes[self._triangles], 0, 1.0, axis=2)
        self._areas = abs(np.linalg.det(frames)) / 2
        self._gradients = np.linalg.inv(frames)[:, 1:]  # by triangle, direction and corner
        weighted = self._areas[:, None, None] * self._gradients
        self._stiffness = weighted.transpose(0, 2, 1) @ self._gradients
        self._average = self._by_triangle(np.full((count, 3), 1 / 3))
        self.slopes = sparse.vstack([self._by_triangle(weighted[:, k]) for k in range(2)], "csr")
        self.triangle = np.arange(2 * count) % count  # of each row of `slopes`

        pattern = file["pattern"].astype(float)
        self._sources = np.pad(pattern, ((self.size, 0), (0, 0)))
        self._injections = np.linalg.lstsq(pattern, file["currents"])[0]
        self._electrodes = self._contacts(file["edges"])
        empty, self._water = file["empty"], self._voltages(np.zeros(self.size))
        self._gain = (self._water @ empty) / (self._water @ self._water)
        self._change = file["volts"][number] - empty
        self.sigma = np.hypot(5e-4 * empty, 1e-4 * abs(empty).max())  # as the organisers state it
        self._truth = np.choose(file["truth"][number], [0, -1, 1])  # water, insulator, conductor

    def _by_triangle(self, values):
        starts = np.arange(0, values.size + 1, 3)
        return sparse.csr_array((values.ravel(), self._triangles.ravel(), starts))

    def _assembled(self, blocks, unknowns):
        rows, columns = np.broadcast_arrays(unknowns[:, :, None], unknowns[:, None, :])
        entries = blocks.ravel(), (rows.ravel(), columns.ravel())
        return sparse.csc_array(entries, (len(self._sources),) * 2)

    def _contacts(self, edges):
        """The electrodes' potentials follow the nodes', and the first of them is grounded."""
        lengths = norm(np.diff(self._nodes[edges[:, :2]], axis=1), axis=2)
        coupling = np.array([[2, 1, -3], [1, 2, -3], [-3, -3, 6]]) / 6 / self.CONTACT_IMPEDANCE
        unknowns = np.column_stack([edges[:, :2], self.size + edges[:, 2]])
        ground = self._assembled(np.ones(1), np.array([[self.size]]))
        return self._assembled(lengths[:, :, None] * coupling, unknowns) + ground

    def _potentials(self, x):
        conductivity = np.exp((self._average @ x).clip(-12, 12))
        body = self._assembled(conductivity[:, None, None] * self._stiffness, self._triangles)
        return splu(body + self._electrodes).solve(self._sources), conductivity

    def _voltages(self, x):
        return (self._sources.T @ self._potentials(x)[0] @ self._injections).ravel("F")

    def residual(self, x):
        self.calls += 1
        return self._gain * (self._voltages(x) - self._water) - self._change

    def jacobian(self, x):
        """By reciprocity: the product of the fields that drive and that measure."""
        self.calls += 1
        potentials, conductivity = self._potentials(x)
        measuring = self._gradients @ potentials[self._triangles]
        scale = -self._gain * conductivity * self._areas
        driving = scale[:, None, None] * (measuring @ self._injections)
        by_triangle = (driving.transpose(0, 2, 1) @ measuring).reshape(len(scale), -1)
        return (self._average.T @ by_triangle).T

    def score(self, x):
        """The correlation of the contrast (σ − 1) / (σ + 1) with the segmented photograph."""
        side = len(self._truth)
        centres = self.RADIUS * ((2 * np.arange(side) + 1) / side - 1)
        mesh = Triangulation(*self._nodes.T, self._triangles)
        image = LinearTriInterpolator(mesh, x)(*np.meshgrid(centres, -centres))
        return np.corrcoef(np.tanh(image.compressed() / 2), self._truth[~image.mask])[0, 1]
