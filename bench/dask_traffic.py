"""The rounds and bytes of a default solve of a Dask-backed system, on a LocalCluster.

Run as ``python bench/dask_traffic.py [M,N,S,CHUNKS ...]``. The client reaches the scheduler through
a counting relay, so the bytes are those on the wire, Dask's own messages included.
"""

import contextlib
import socket
import sys
import threading
import time
from typing import Any, NamedTuple

import dask.array as da
import numpy as np
from distributed import Client, LocalCluster, SchedulerPlugin

import sparseroot as sr

LOOPBACK = "127.0.0.1"
SIZES = [(500, 250, 25, 4), (1000, 500, 50, 16)]


class Traffic(NamedTuple):
    rounds: int
    sent: int
    received: int
    seconds: float

    def since(self, earlier: "Traffic") -> "Traffic":
        return Traffic(*(now - then for now, then in zip(self, earlier, strict=True)))


class Meter(SchedulerPlugin):
    """Counts the graphs that reach a cluster's scheduler, and the bytes through `address`."""

    def __init__(self, cluster: LocalCluster) -> None:
        self._rounds = 0
        self._sent: list[int] = []
        self._received: list[int] = []
        self._scheduler = (LOOPBACK, cluster.scheduler.port)
        self._listener = socket.create_server((LOOPBACK, 0))
        self.address = f"tcp://{LOOPBACK}:{self._listener.getsockname()[1]}"
        cluster.scheduler.add_plugin(self)
        threading.Thread(target=self._accept, daemon=True).start()

    def update_graph(self, *args: Any, **kwargs: Any) -> None:
        self._rounds += 1

    def read(self) -> Traffic:
        return Traffic(self._rounds, sum(self._sent), sum(self._received), time.perf_counter())

    def _accept(self) -> None:
        while True:
            near, _ = self._listener.accept()
            far = socket.create_connection(self._scheduler)
            for ends in ((near, far, self._sent), (far, near, self._received)):
                threading.Thread(target=self._relay, args=ends, daemon=True).start()

    @staticmethod
    def _relay(source: socket.socket, sink: socket.socket, counts: list[int]) -> None:
        with contextlib.suppress(OSError), source:
            sink.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            while data := source.recv(1 << 20):
                counts.append(len(data))
                sink.sendall(data)
            sink.shutdown(socket.SHUT_RDWR)


def local_cluster() -> LocalCluster:
    return LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host=LOOPBACK,
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": f"{LOOPBACK}:0"},
    )


def planted_problem(m: int, n: int, s: int, chunks: int) -> tuple[Any, Any, Any, Any]:
    """A and b, which the workers draw themselves, then c and the root."""
    rng, lazy_rng = np.random.default_rng(0), da.random.default_rng(0)
    rows = -(-m // chunks)
    A = lazy_rng.standard_normal((m, n, n), chunks=(rows, n, n))
    b = lazy_rng.standard_normal((m, n), chunks=(rows, n))
    x = np.zeros(n)
    x[rng.choice(n, s, replace=False)] = rng.standard_normal(s)
    quadratic = A.map_blocks(lambda block: block @ x @ x / 2, drop_axis=(1, 2), dtype=float)
    return A, b, -(quadratic + b @ x).compute(), x


def report(meter: Meter, m: int, n: int, s: int, chunks: int) -> None:
    A, b, c, x = planted_problem(m, n, s, chunks)
    start = meter.read()
    system = sr.QuadraticSystem(A, b, c)
    built = meter.read()
    result = sr.solve(system)
    solved = meter.read()
    error = np.linalg.norm(result.x - x) / np.linalg.norm(x)
    print(
        f"(m, n, s) = {(m, n, s)}, {A.nbytes / 1e6:,.0f} MB in {chunks} chunks: "
        f"{result.status.name}, {result.nit} iterations, error {error:.0e}"
    )
    for label, traffic in (("build", built.since(start)), ("solve", solved.since(built))):
        print(
            f"  {label}: {traffic.rounds:3} rounds, {traffic.sent / 1e6:6.2f} MB from the client, "
            f"{traffic.received / 1e6:6.2f} MB to it, {traffic.seconds:5.2f} s"
        )


def main() -> None:
    sizes = [tuple(map(int, argument.split(","))) for argument in sys.argv[1:]] or SIZES
    with local_cluster() as cluster:
        meter = Meter(cluster)
        with Client(meter.address, direct_to_workers=False):
            for size in sizes:
                report(meter, *size)


if __name__ == "__main__":
    main()
