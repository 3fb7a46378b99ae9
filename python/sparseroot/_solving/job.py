"""One solve, translated into a native task and back into a result."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from sparseroot._inputs.arrays import Floats, from_pairs
from sparseroot._runtime.native import core
from sparseroot._solving.messages import describe
from sparseroot._solving.options import Options
from sparseroot._solving.result import Result, Status
from sparseroot._systems import System

RECORD = np.dtype((np.record, [("residual_norm", np.float64), ("nonzeros", np.int64)]))
_CONVERGED = Status.CONVERGED  # looking up a member of an enum is slow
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
        self._free = options.free_mask(system)
        self._system, self._options, self._seed, self._threads = system, options, seed, threads
        self._session = system._open(x0, dual0 is not None)
        self._scale = self._session.scale
        # What the tasks before the current one have used.
        self.iterations = 0
        self._seconds = 0.0
        self._records = b""
        self.task = self._task(x0, dual0)

    def _task(self, x0: Floats | None, dual0: Floats | None) -> core.Task:
        options = self._options
        return core.Task(
            self._session.native,
            options.method._settings(self._system),
            x0,
            dual0,
            self._free,
            options.tol,
            options.atol,
            self._scale,
            self._session.origin_defined,
            options.nonnegative,
            options.outliers,
            None if options.max_iter is None else options.max_iter - self.iterations,
            max(0.0, options.max_time - self._seconds),
            self._seed,
            self._threads,
        )

    def verdict(self, raw: "core._Solution") -> "core._Solution | None":
        """The final solution, or None if an equation fails on its own and `task` must go on."""
        equation_scales, scale = self._session.equation_scales, self._session.scale
        if equation_scales is None or scale is None:
            return raw
        x, f, outliers, dual, code, nit, _, _, norm, target, seconds, records = raw
        tol, atol = self._options.tol, self._options.atol
        # After going on, rounding in a large equation may keep the tighter norm out of reach.
        meets_first_target = outliers is None and target < norm <= tol * scale
        if norm <= atol or not (code == Status.CONVERGED or meets_first_target):
            return raw
        scales = equation_scales(x, f, tol)
        unmet = np.abs(f) / scales > tol
        if not unmet.any():
            return (*raw[:4], Status.CONVERGED, *raw[5:9], max(atol, tol * scale), *raw[10:])
        if code != Status.CONVERGED:
            return raw
        self._scale = min((self._scale or scale) / 2, float(scales[unmet].min()))
        self.iterations += nit
        self._seconds += seconds
        self._records += records[: -RECORD.itemsize]  # the next task starts with that one
        self.task = self._task(x, None) if dual is None else self._task(None, dual)
        return None

    def result(self, raw: "core._Solution", so_far: NDArray[Any] | None = None) -> Result:
        """The final result, or with the history `so_far` an intermediate one."""
        x, f, outliers, dual, code, nit, nfev, njev, norm, target, seconds, records = raw
        system = self._system
        complex_equations = system._complex_equations
        if so_far is None:
            status = _STATUSES[code]
            buffer = bytearray(self._records + records)
            history = np.ndarray.__new__(
                np.recarray, len(buffer) // RECORD.itemsize, RECORD, buffer
            )
        else:
            status, history = Status.RUNNING, so_far.view(np.recarray)
        solution = from_pairs(x, system._complex_unknowns)
        fun = from_pairs(f, complex_equations)
        if self._session.counts is not None:
            nfev, njev = self._session.counts()
        result = Result(
            message="",
            success=status is _CONVERGED,
            status=status,
            method=self._options.method.name,
            x=solution,
            support=solution.nonzero()[0],
            fun=fun,
            residual_norm=norm,
            outliers=None if outliers is None else from_pairs(outliers, complex_equations),
            dual=None if dual is None else self._dual(dual),
            nit=self.iterations + nit,
            nfev=nfev,
            njev=njev,
            time=self._seconds + seconds,
            history=history,
        )
        free = 0 if self._free is None else int(self._free.sum()) // (1 + system._complex_unknowns)
        result["message"] = describe(result, target, len(fun), free)
        return result

    def _dual(self, dual: Floats) -> NDArray[Any]:
        system = self._system
        if system._complex_unknowns and not system._complex_equations:
            paired = 2 * system._unknowns
            return np.concatenate([from_pairs(dual[:paired], True), dual[paired:]])
        return from_pairs(dual, system._complex_unknowns)
