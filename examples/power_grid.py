"""AC state estimation: from a MATPOWER case and a table of meters to voltages and bad meters.

    python power_grid.py case118.m meters.csv      (without arguments, a demonstration)

The table has the columns name, kind, where, value and sigma:

    kind      reads                                 where                 unit
    vm        the voltage's magnitude               the bus's number      per unit
    p, q      the power injected into the network   the bus's number      MW, MVAr
    pf, qf    the flow into a branch's "from" end   its row, from 1       MW, MVAr
    pt, qt    the flow into its "to" end            its row, from 1       MW, MVAr

A sigma of 0 marks what is known exactly, such as no injection at a bus without load or generator.
This file needs NumPy, SciPy 1.15 and PYPOWER, and is meant to be copied.
"""

import re
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from pypower import api as pypower
from pypower.idx_brch import F_BUS, T_BUS
from pypower.idx_bus import BUS_I, BUS_TYPE, REF, VA, VM
from scipy import sparse

import sparseroot as sr
from sparseroot.tables import read_table

Voltages = NDArray[np.complex128]


class Meter(NamedTuple):
    name: str
    kind: str
    where: int
    value: float
    sigma: float


class Estimate(NamedTuple):
    voltages: Voltages  # per unit, in the order of the case's buses; the reference angle is 0
    bad_meters: list[str]
    unobserved_buses: list[int]
    result: sr.Result


def read_case(path: str | Path) -> dict[str, Any]:
    """A MATPOWER .m file of plain tables, as the dictionary that PYPOWER uses."""
    text = re.sub(r"%.*", "", Path(path).read_text())
    case: dict[str, Any] = {"version": "2"}
    for name in ("baseMVA", "bus", "gen", "branch"):
        found = re.search(rf"mpc\.{name}\s*=\s*(\[[^]]*|[^;]*)", text)
        if found is None:
            raise ValueError(f"{path} does not set mpc.{name}")
        case[name] = np.loadtxt(re.split(r"[;\n]", found[1].lstrip("[")), ndmin=2)
    return case | {"baseMVA": case["baseMVA"].item()}


def read_meters(path: str | Path) -> list[Meter]:
    """From a CSV, TSV or xlsx table."""
    table = read_table(path)
    names, kinds = table.text("name"), table.text("kind")
    numbers = (table.numbers(column).tolist() for column in Meter._fields[2:])
    meters = []
    for name, kind, where, value, sigma in zip(names, kinds, *numbers, strict=True):
        if where != int(where):
            raise ValueError(f"meter {name}: where must be a whole number; got {where}")
        meters.append(Meter(name, kind.lower(), int(where), value, sigma))
    return meters


class Network:
    """Every meter reads Re(V[bus] · conj(admittance @ V)), which is quadratic in (Re V, Im V)."""

    def __init__(self, case: dict[str, Any]) -> None:
        bus, branch = np.array(case["bus"], float), np.array(case["branch"], float)
        self.base, self.numbers = case["baseMVA"], bus[:, BUS_I].astype(int)
        self.size, self.reference = len(bus), int(np.argmax(bus[:, BUS_TYPE] == REF))
        buses = {number: row for row, number in enumerate(self.numbers.tolist())}
        self.ends = np.vectorize(buses.__getitem__)(branch[:, [F_BUS, T_BUS]]).T
        bus[:, BUS_I], branch[:, [F_BUS, T_BUS]] = np.arange(self.size), self.ends.T
        # A site is a row of these: each bus's voltage, its injection, and the branches' two ends.
        currents = pypower.makeYbus(self.base, bus, branch)
        self._admittances = sparse.csr_array(sparse.vstack([sparse.eye(self.size), *currents]))
        self._buses = np.concatenate([np.arange(2 * self.size) % self.size, *self.ends])
        branches = {row + 1: row for row in range(len(branch))}
        self._sites = {"vm": (0, buses)}
        for end, first in (
            ("", self.size),
            ("f", 2 * self.size),
            ("t", 2 * self.size + len(branch)),
        ):
            self._sites["p" + end] = self._sites["q" + end] = first, branches if end else buses

    def readings(self, meters: Sequence[Meter], voltages: Voltages) -> NDArray[np.float64]:
        """What those meters would read without any error."""
        buses, admittances = self.wiring(meters)
        values = (voltages[buses] * np.conj(admittances @ voltages)).real
        return np.where(_are(meters, "vm"), np.abs(voltages[buses]), self.base * values)

    def wiring(self, meters: Sequence[Meter]) -> tuple[NDArray[np.intp], sparse.csr_array]:
        sites = []
        for meter in meters:
            first, rows = self._sites.get(meter.kind, (0, {}))
            if meter.where not in rows:
                raise ValueError(f"meter {meter.name}: no {meter.kind!r} at {meter.where}")
            sites.append(first + rows[meter.where])
        turns = sparse.diags_array(np.where(_are(meters, "q"), 1j, 1))  # Im(V I*) = Re(V (jI)*)
        return self._buses[sites], turns @ self._admittances[sites]

    def arrays(self, meters: Sequence[Meter]) -> tuple[Any, Any, Any, NDArray[np.float64]]:
        """A, b, c and sigma: an equation for each meter, and an exact one for the reference."""
        m, n = len(meters) + 1, self.size
        buses, admittances = self.wiring(meters)
        y = admittances.tocoo()
        own, other, g, b = buses[y.row], y.col, 2 * y.data.real, 2 * y.data.imag
        first, second = np.r_[own, own + n, own + n, own], np.r_[other, other + n, other, other + n]
        A = sparse.coo_array(
            (np.r_[g, g, b, -b], (np.tile(y.row, 4), first, second)), (m, 2 * n, 2 * n)
        )
        linear = sparse.csr_array(([1.0], ([m - 1], [n + self.reference])), (m, 2 * n))
        value, sigma = np.array([(meter.value, meter.sigma) for meter in meters]).T
        is_voltage = _are(meters, "vm")
        # A dead voltmeter must not pass for an exact one.
        sigma = np.where(is_voltage, 2 * sigma * np.clip(value, 0.9, 1.1), sigma / self.base)
        value = np.where(is_voltage, value * np.abs(value), value / self.base)
        return A, linear, np.append(-value, 0.0), np.append(sigma, 0.0)

    def start(self, system: sr.System, meters: Sequence[Meter]) -> NDArray[np.float64]:
        """Angles fitted linearly to the real powers. Unlike a flat start, they can wrap around."""
        flat = np.repeat([1.0, 0.0], self.size)
        rows = np.flatnonzero(np.append(_are(meters, "p"), True))
        slopes = system.jacobian(flat)[rows][:, self.size :]
        sizes = sparse.linalg.norm(slopes, axis=1)
        sizes[sizes == 0] = np.inf  # a branch out of service
        angles = sr.LinearSystem(slopes, -system.residual(flat)[rows])
        theta = sr.solve(angles, free=True, sigma=sizes).x
        return np.r_[np.cos(theta), np.sin(theta)]


def _are(meters: Sequence[Meter], kind: str) -> NDArray[np.bool_]:
    return np.array([meter.kind.startswith(kind) for meter in meters])


def estimate(case: dict[str, Any], meters: Sequence[Meter]) -> Estimate:
    network = Network(case)
    *arrays, sigma = network.arrays(meters)
    system = sr.QuadraticSystem(*arrays)
    start = network.start(system, meters)
    result = sr.solve(system, x0=start, free=True, sigma=sigma, outliers=True)
    loose = sr.diagnose(system, result).undetermined if result.ambiguous else np.zeros(0, int)
    return Estimate(
        result.x[: network.size] + 1j * result.x[network.size :],
        [meters[i].name for i in np.flatnonzero(result.outliers)],
        np.unique(network.numbers[loose % network.size]).tolist(),
        result,
    )


def simulate(case: dict[str, Any], rng: int = 0) -> tuple[list[Meter], Voltages]:
    """For trying it out: noisy meters of every kind at the case's power flow, and its voltages."""
    network, bus = (
        Network(case),
        pypower.runpf(case, pypower.ppoption(VERBOSE=0, OUT_ALL=0))[0]["bus"],
    )
    voltages = bus[:, VM] * np.exp(1j * np.deg2rad(bus[:, VA] - bus[network.reference, VA]))
    places = [(kind, int(number)) for kind in ("vm", "p", "q") for number in network.numbers]
    places += [(kind, row + 1) for kind in ("pf", "qf") for row in range(len(case["branch"]))]
    meters = [Meter(f"{k}{at}", k, at, 0.0, 0.004 if k == "vm" else 0.5) for k, at in places]
    values = np.random.default_rng(rng).normal(
        network.readings(meters, voltages), [m.sigma for m in meters]
    )
    return [m._replace(value=value) for m, value in zip(meters, values, strict=True)], voltages


def main() -> None:
    if len(sys.argv) == 3:
        try:
            found = estimate(read_case(sys.argv[1]), read_meters(sys.argv[2]))
        except (OSError, ValueError) as error:
            sys.exit(str(error))
        with np.printoptions(precision=4, suppress=True):
            print(
                "magnitudes:",
                np.abs(found.voltages),
                "degrees:",
                np.angle(found.voltages, True),
                sep="\n",
            )
    else:
        case = pypower.case118()
        meters, truth = simulate(case)
        errors = {"pf7": -1.0, "q59": 0.0, "vm30": 1.1}  # reversed, dead, and off by a tenth
        found = estimate(case, [m._replace(value=m.value * errors.get(m.name, 1)) for m in meters])
        print(f"largest error {np.abs(found.voltages - truth).max():.1e} per unit")
    print(found.result.message)
    print("bad meters:", *found.bad_meters)
    print("unobserved buses:", *found.unobserved_buses or ["none"])


if __name__ == "__main__":
    main()
