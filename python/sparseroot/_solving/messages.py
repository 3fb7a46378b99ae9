"""A result's message: why the solve stopped, and what to try."""

import numpy as np

from sparseroot._solving.result import Result, Status

_ADVICE = {
    Status.MAX_ITER: "Reached max_iter with {left}. Raise max_iter{resume}.",
    Status.MAX_TIME: "Reached the time limit, max_time, with {left}. Raise max_time{resume}.",
    Status.NOISE_FLOOR: (
        "Reached the noise floor with {left}. x is the best sparse fit, with {nonzeros} nonzeros, "
        "and what is left looks like noise. If the data are noisy, pass the norm of the noise as "
        "atol; if a few equations may be grossly wrong, pass outliers=True."
    ),
    Status.DIVERGED: (
        "Diverged: the next step or its residual is not finite, so x is the last finite iterate, "
        "with {left}. Try a smaller gamma or delta, another start, or method='auto'."
    ),
    Status.STOPPED: "Stopped by the callback with {left}.",
    Status.RUNNING: "Still running, with {left}.",
}
_NO_ROOT = (
    "Found no root; x is the best sparse fit, with {left}. The system may have none. Try another "
    "x0 or rng, more equations, atol for noisy data, or outliers=True."
)
_NO_DIRECTION = (
    "Stalled with {left}: the gradient vanishes here, so this method cannot move. Try a nonzero "
    "x0 or dual0, or method='auto'."
)
_TOO_MANY_OUTLIERS = (
    "The residual is small only because {flagged} equations are flagged as outliers, too many to "
    "trust. Try more equations, a larger lam, or method='auto'."
)


def describe(result: Result, target: float, equations: int, free: int) -> str:
    status, norm, nonzeros = result["status"], result["residual_norm"], len(result["support"])
    if result["success"]:
        message = f"Converged: the residual norm {norm:.3g} is within the tolerance {target:.3g}."
        if nonzeros >= max(equations, 2) and nonzeros > free:
            message += (
                f" The root is not sparse: it has {nonzeros} nonzeros for {equations} equations, "
                "so other roots may fit as well."
            )
        return message
    template = _ADVICE.get(status) or (_NO_ROOT if result["dual"] is None else _NO_DIRECTION)
    if status is Status.STALLED and norm <= target and result["outliers"] is not None:
        return _TOO_MANY_OUTLIERS.format(flagged=np.count_nonzero(result["outliers"]))
    return template.format(
        left=f"a residual norm of {norm:.3g} against a tolerance of {target:.3g}",
        nonzeros=nonzeros,
        resume="" if result["dual"] is None else ", resume with dual0=result.dual, or use 'auto'",
    )
