"""Other state estimators. Each takes a Scada and returns a function that gives (Re V, Im V).

Building a peer's model is not timed, and neither is building our system.
"""

import numpy as np
from pypower.idx_brch import BR_B, BR_R, BR_STATUS, BR_X, SHIFT, TAP
from pypower.idx_bus import BASE_KV, BS, GS
from scipy import sparse
from scipy.sparse.linalg import splu

EXACT = 1e-4  # the deviation that stands for an exact equation where none can be stated


def reweighting(grid, start):
    """Gauss-Newton in SciPy under a narrowing Cauchy loss, then a cut at 4σ and a refit."""
    sigma = np.maximum(grid.sigma, EXACT)

    def step(x, weigh):
        f, J = grid.linearized(x)
        weights = weigh(f / sigma * (grid.sigma > 0), J)
        gain = (J.T @ sparse.diags_array(weights) @ J).tocsc()
        factors = splu(gain, "MMD_AT_PLUS_A", 0.0, options={"SymmetricMode": True})
        return x - factors.solve(J.T @ (weights * f))

    def run():
        x = start
        for _ in range(4):
            x = step(x, lambda z, J: 1 / J.power(2).sum(axis=1))
        for width in [*np.geomspace(1e3, 3, 7), *[2.5] * 5]:
            x = step(x, lambda z, J, width=width: 1 / (1 + (z / width) ** 2) / sigma**2)
        for _ in range(4):
            x = step(x, lambda z, J: np.where(abs(z) > 4, 1e-6, 1) / sigma**2)
        return x

    return run


def _as_state(grid, magnitudes, radians):
    voltages = magnitudes * np.exp(1j * (radians - radians[grid.network.reference]))
    return np.r_[voltages.real, voltages.imag]


def _powers(grid):
    """Pairs of active and reactive meters that are not exact."""
    named = {(meter.kind, meter.where): meter for meter in grid.meters}
    actives = [meter for meter in grid.meters if meter.kind[0] == "p" and meter.sigma > 0]
    return [(p, named["q" + p.kind[1:], p.where]) for p in actives]


def power_grid_model(grid, method):
    import power_grid_model as pgm

    network, bus, branch = grid.network, grid.case["bus"], grid.case["branch"]
    volts, watts = 1e5, 1e6 * network.base
    ohms, data = volts**2 / watts, {}
    node_of = {number: row for row, number in enumerate(network.numbers)}

    def add(component, count, **columns):
        first = sum(map(len, data.values()))
        array = data[pgm.ComponentType(component)] = pgm.initialize_array("input", component, count)
        for name, values in (columns | {"id": first + np.arange(count)}).items():
            array[name] = values

    add("node", network.size, u_rated=volts)
    add(
        "generic_branch",
        len(branch),
        from_node=network.ends[0],
        to_node=network.ends[1],
        from_status=branch[:, BR_STATUS],
        to_status=branch[:, BR_STATUS],
        r1=branch[:, BR_R] * ohms,
        x1=branch[:, BR_X] * ohms,
        g1=0,
        b1=branch[:, BR_B] / ohms,
        k=np.where(branch[:, TAP] == 0, 1, branch[:, TAP]),
        theta=np.deg2rad(branch[:, SHIFT]),
    )
    at = np.flatnonzero(bus[:, [GS, BS]].any(axis=1))
    add(
        "shunt",
        len(at),
        node=at,
        status=1,
        g1=bus[at, GS] / volts**2 * 1e6,
        b1=bus[at, BS] / volts**2 * 1e6,
    )
    add("source", 1, node=network.reference, status=1, u_ref=1)
    # A node without an appliance is known to inject nothing.
    at = np.setdiff1d(range(network.size), [node_of[m.where] for m in grid.meters if m.sigma == 0])
    add("sym_gen", len(at), node=at, status=1, type=0)
    voltmeters = [meter for meter in grid.meters if meter.kind == "vm"]
    add(
        "sym_voltage_sensor",
        len(voltmeters),
        measured_object=[node_of[meter.where] for meter in voltmeters],
        u_measured=[volts * meter.value for meter in voltmeters],
        u_sigma=[volts * meter.sigma for meter in voltmeters],
    )
    pairs, ends = _powers(grid), pgm.MeasuredTerminalType
    terminals = {"p": ends.node, "pf": ends.branch_from, "pt": ends.branch_to}
    add(
        "sym_power_sensor",
        len(pairs),
        measured_object=[
            node_of[p.where] if p.kind == "p" else network.size + p.where - 1 for p, _ in pairs
        ],
        measured_terminal_type=[terminals[p.kind] for p, _ in pairs],
        p_measured=[1e6 * p.value for p, _ in pairs],
        q_measured=[1e6 * q.value for _, q in pairs],
        p_sigma=[1e6 * p.sigma for p, _ in pairs],
        q_sigma=[1e6 * q.sigma for _, q in pairs],
    )
    model = pgm.PowerGridModel(data)

    def run():
        output = model.calculate_state_estimation(
            calculation_method=method, max_iterations=200, output_component_types=["node"]
        )[pgm.ComponentType.node]
        return _as_state(grid, output["u_pu"], output["u_angle"])

    return run


def pandapower(grid):
    import pandapower as pp
    import pandas as pd
    from pandapower.converter.pypower import from_ppc
    from pandapower.estimation import estimate

    case = grid.case | {name: grid.case[name].astype(float) for name in ("bus", "gen", "branch")}
    case["bus"][:, BASE_KV] = 100.0  # so that a transformer's high side is its "from" end
    case.pop("gencost", None)
    net = from_ppc(case)
    elements = net._from_ppc_lookups["branch"]
    sides = {"line": ("from", "to"), "impedance": ("from", "to"), "trafo": ("hv", "lv")}
    rows = []
    for meter in grid.meters:
        if meter.kind == "vm":
            rows.append(("v", "bus", meter.where, meter.value, meter.sigma, None))
        elif len(meter.kind) == 1:  # it counts consumption, and its shunts as part of the network
            sigma = meter.sigma or EXACT * grid.network.base
            rows.append((meter.kind, "bus", meter.where, -meter.value, sigma, None))
        else:
            element, kind = elements.iloc[meter.where - 1][["element", "element_type"]]
            side = sides[kind][meter.kind[1] == "t"]
            rows.append((meter.kind[0], kind, int(element), meter.value, meter.sigma, side))
    columns = ["measurement_type", "element_type", "element", "value", "std_dev", "side"]
    net.measurement = pd.DataFrame(rows, columns=columns).assign(name=None)
    pp.reset_results(net)

    def run():
        estimate(net, init="flat", zero_injection=None)
        state = net.res_bus_est.loc[grid.network.numbers]
        return _as_state(grid, state.vm_pu.to_numpy(), np.deg2rad(state.va_degree.to_numpy()))

    return run
