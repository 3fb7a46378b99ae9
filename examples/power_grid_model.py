"""The measurements of an AC power grid, as a sparse quadratic system.

The unknowns are the real parts of the bus voltages, then their imaginary parts, in per unit. The
equations are, in order: the squared voltage magnitude at each bus; the active, then the reactive
power injected at each bus; the active and reactive flows into each line at its "from" end; the
same at its "to" end; and last the imaginary part of the reference voltage, which is zero.

The networks are PYPOWER's IEEE test cases (the ``examples`` extra).
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pypower import api as pypower
from pypower.idx_brch import F_BUS, T_BUS
from pypower.idx_bus import BUS_TYPE, REF, VA, VM
from scipy import sparse

CASES = (14, 30, 57, 118, 300)
TIE_LINES_PER_JOIN = 3
TIE_LINE_IMPEDANCE = 0.005 + 0.05j
# Neighbouring copies differ by this angle, in radians, so that power flows in the tie lines.
ANGLE_BETWEEN_COPIES = 0.02

Vector = NDArray[np.float64]
Indices = NDArray[np.intp]
# A scipy.sparse array, real or complex.
Sparse = Any


@dataclass(frozen=True, eq=False)
class Grid:
    """A network, its meters and its true state: reading i is x'A_i x / 2 + b_i'x.

    Every meter but the last reads Re(V[meter_bus] · conj(meter_admittance @ V)), a voltage times
    a current. `measure` and `jacobian` work from that form and do not use ``A`` or ``b``.
    """

    A: sparse.coo_array
    b: Sparse
    voltages: Vector
    flat: Vector
    meter_bus: Indices
    meter_admittance: Sparse
    reference_bus: int

    @property
    def readings(self) -> Vector:
        """What exact meters read at the true voltages; the system's c is minus the readings."""
        return self.measure(self.voltages)

    def measure(self, x: Vector) -> Vector:
        """What exact meters read at the voltages x."""
        voltage = _phasors(x)
        power = voltage[self.meter_bus] * np.conj(self.meter_admittance @ voltage)
        return np.append(power.real, voltage[self.reference_bus].imag)

    def jacobian(self, x: Vector) -> Sparse:
        """The derivative of `measure`."""
        voltage = _phasors(x)
        admittance = self.meter_admittance
        meters, buses = admittance.shape
        through_voltage = sparse.csr_array(
            (admittance @ voltage, self.meter_bus, np.arange(meters + 1)), shape=admittance.shape
        )
        through_current = sparse.diags_array(voltage[self.meter_bus]) @ admittance.conj()
        gradient = through_voltage + through_current
        reference = sparse.csr_array(([1.0], ([0], [self.reference_bus])), shape=(1, buses))
        return sparse.block_array([[gradient.real, gradient.imag], [None, reference]], format="csr")

    def corrupt(
        self, rng: int | np.random.Generator | None, fraction: float = 0.02, noise: float = 0.0
    ) -> tuple[Vector, Indices]:
        """Return readings with gross errors, and the sorted indices of the meters that have one.

        That ``fraction`` of the meters is off by 0.2 to 1 per unit, either way, and every meter
        has Gaussian noise of standard deviation ``noise``. The reference equation stays exact.
        """
        if not 0 <= fraction <= 1:
            raise ValueError(f"fraction must be between 0 and 1, got {fraction!r}")
        if not 0 <= noise < np.inf:
            raise ValueError(f"noise must be a finite standard deviation, 0 or more, got {noise!r}")
        generator = np.random.default_rng(rng)
        meters = self.meter_bus.size
        count = round(fraction * meters)
        corrupted = np.sort(generator.choice(meters, count, replace=False))
        readings = self.readings
        readings[corrupted] += generator.choice([-1, 1], count) * generator.uniform(0.2, 1, count)
        readings[:meters] += noise * generator.standard_normal(meters)
        return readings, corrupted


def load_grid(buses: int) -> Grid:
    """The IEEE network with that many buses, at the solution of its power flow."""
    return _install_meters(_solved_network(buses))


def joined_grid(copies: int = 10) -> Grid:
    """A chain of 300-bus networks, each joined to the next by a few tie lines."""
    if copies < 1:
        raise ValueError(f"copies must be at least 1, got {copies!r}")
    return _install_meters(_chain(_solved_network(300), copies))


@dataclass(frozen=True, eq=False)
class _Network:
    """Each admittance matrix maps the bus voltages to currents: into buses, or into line ends."""

    voltage: NDArray[np.complex128]
    reference_bus: int
    from_bus: Indices
    to_bus: Indices
    bus_admittance: Sparse
    from_admittance: Sparse
    to_admittance: Sparse


def _phasors(x: Vector) -> NDArray[np.complex128]:
    real, imaginary = np.split(x, 2)
    return real + 1j * imaginary


def _solved_network(buses: int) -> _Network:
    if buses not in CASES:
        raise ValueError(f"buses must be one of {CASES}, got {buses!r}")
    case = getattr(pypower, f"case{buses}")()
    solved, converged = pypower.runpf(case, pypower.ppoption(VERBOSE=0, OUT_ALL=0))
    if not converged:
        raise RuntimeError(f"the power flow of the {buses}-bus network did not converge")
    case = pypower.ext2int(solved)
    bus, branch = case["bus"], case["branch"]
    reference_bus = int(np.flatnonzero(bus[:, BUS_TYPE] == REF)[0])
    angle = np.deg2rad(bus[:, VA] - bus[reference_bus, VA])
    return _Network(
        bus[:, VM] * np.exp(1j * angle),
        reference_bus,
        branch[:, F_BUS].astype(np.intp),
        branch[:, T_BUS].astype(np.intp),
        *map(sparse.csr_array, pypower.makeYbus(case["baseMVA"], bus, branch)),
    )


def _chain(network: _Network, copies: int) -> _Network:
    """Join copies of a network. The injections at the tie lines' ends supply their flows."""
    buses = network.voltage.size
    offsets = buses * np.arange(copies)[:, None]
    tie_from = (offsets[:-1] + np.arange(TIE_LINES_PER_JOIN) * buses // TIE_LINES_PER_JOIN).ravel()
    tie_to = tie_from + buses
    each_bus = sparse.eye_array(buses * copies, format="csr")
    incidence = each_bus[tie_from] - each_bus[tie_to]
    tie_admittance = incidence / TIE_LINE_IMPEDANCE

    def repeated(admittance: Sparse) -> Sparse:
        return sparse.block_diag([admittance] * copies, format="csr")

    rotations = np.exp(1j * ANGLE_BETWEEN_COPIES * (np.arange(copies) % 2))
    return _Network(
        np.outer(rotations, network.voltage).ravel(),
        network.reference_bus,
        np.append(offsets + network.from_bus, tie_from),
        np.append(offsets + network.to_bus, tie_to),
        repeated(network.bus_admittance) + incidence.T @ tie_admittance,
        sparse.vstack([repeated(network.from_admittance), tie_admittance], format="csr"),
        sparse.vstack([repeated(network.to_admittance), -tie_admittance], format="csr"),
    )


def _install_meters(network: _Network) -> Grid:
    buses = network.voltage.size
    every_bus = np.arange(buses)
    meters: list[tuple[Indices, Sparse]] = [(every_bus, sparse.eye_array(buses))]
    for bus, admittance in [
        (every_bus, network.bus_admittance),
        (network.from_bus, network.from_admittance),
        (network.to_bus, network.to_admittance),
    ]:
        # Reactive power is Im(V conj(I)) = Re(V conj(jI)).
        meters += [(bus, admittance), (bus, 1j * admittance)]
    meter_bus = np.concatenate([bus for bus, _ in meters])
    meter_admittance = sparse.vstack([admittance for _, admittance in meters], format="csr")
    m, n = meter_bus.size + 1, 2 * buses
    return Grid(
        A=_quadratic_forms(meter_bus, meter_admittance, m),
        b=sparse.csr_array(([1.0], ([m - 1], [buses + network.reference_bus])), shape=(m, n)),
        voltages=np.concatenate([network.voltage.real, network.voltage.imag]),
        flat=np.repeat([1.0, 0.0], buses),
        meter_bus=meter_bus,
        meter_admittance=meter_admittance,
        reference_bus=network.reference_bus,
    )


def _quadratic_forms(meter_bus: Indices, admittance: Sparse, m: int) -> sparse.coo_array:
    """Re(V_k conj((G + jB) V_l)) = G (e_k e_l + f_k f_l) + B (f_k e_l - e_k f_l), V = e + jf."""
    buses = admittance.shape[1]
    entries = admittance.tocoo()
    e_k, e_l = meter_bus[entries.row], entries.col
    f_k, f_l = e_k + buses, e_l + buses
    G, B = entries.data.real, entries.data.imag
    values = 2 * np.concatenate([G, G, B, -B])
    coordinates = np.stack(
        [
            np.tile(entries.row, 4),
            np.concatenate([e_k, f_k, f_k, e_k]),
            np.concatenate([e_l, f_l, e_l, f_l]),
        ]
    )
    stored = values != 0
    return sparse.coo_array(
        (values[stored], tuple(coordinates[:, stored])), shape=(m, 2 * buses, 2 * buses)
    )
