"""One solve, translated into a native task and back into a result."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from sparseroot._arrays import Floats, from_pairs
from sparseroot._messages import describe
from sparseroot._native import core
from sparseroot._options import Options
from sparseroot._result import Result, Status
from sparseroot._systems import System

RECORD = np.dtype((np.record, [("residual_norm", np.float64), ("nonzeros", np.int64)]))
_STATUSES = {status.value: status for status in Status}


def check_system(system: object, name: str = "system") -> None:
    if not isinstance(system, System):
        hint = "; for a function, use root() or FunctionSystem" if callable(system) else ""
        raise TypeError(
            f"{name} must be a QuadraticSystem, LinearSystem, PhaseRetrievalSystem or "
            f"FunctionSystem; got {type(system).__name__}{hint}"
        )


class Job:
    def __init__(self, system: System, options: Options, seed: int, threads: int) -> None:
        x0, dual0 = options.start(system), options.dual_start(system)
        free = options.free_mask(system)
        self._system = system
        self._method = options.method.name
        self._free = 0 if free is None else int(free.sum()) // (1 + system._complex_unknowns)
        self._session = system._open(x0, dual0 is not None)
        self.task = core.Task(
            self._session.native,
            options.method._settings(system),
            x0,
            dual0,
            free,
            options.tol,
            options.atol,
            self._session.scale,
            self._session.origin_defined,
            options.nonnegative,
            options.outliers,
            options.max_iter,
            options.max_time,
            seed,
            threads,
        )

    def result(self, raw: "core._Solution", so_far: NDArray[Any] | None = None) -> Result:
        """The final result, or with the history `so_far` an intermediate one."""
        x, f, outliers, dual, code, nit, nfev, njev, norm, target, seconds, records = raw
        system = self._system
        complex_equations = system._complex_equations
        status = _STATUSES[code] if so_far is None else Status.RUNNING
        history = np.frombuffer(bytearray(records), RECORD) if so_far is None else so_far
        solution = from_pairs(x, system._complex_unknowns)
        fun = from_pairs(f, complex_equations)
        if self._session.counts is not None:
            nfev, njev = self._session.counts()
        result = Result(
            message="",
            success=status is Status.CONVERGED,
            status=status,
            method=self._method,
            x=solution,
            support=solution.nonzero()[0],
            fun=fun,
            residual_norm=norm,
            outliers=None if outliers is None else from_pairs(outliers, complex_equations),
            dual=None if dual is None else self._dual(dual),
            nit=nit,
            nfev=nfev,
            njev=njev,
            time=seconds,
            history=history.view(np.recarray),
        )
        result["message"] = describe(result, target, len(fun), self._free)
        return result

    def _dual(self, dual: Floats) -> NDArray[Any]:
        system = self._system
        if system._complex_unknowns and not system._complex_equations:
            paired = 2 * system._unknowns
            return np.concatenate([from_pairs(dual[:paired], True), dual[paired:]])
        return from_pairs(dual, system._complex_unknowns)
