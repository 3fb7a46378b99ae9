"""Translates the options of scipy.optimize.root into those of `solve` and `FunctionSystem`."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from sparseroot._inputs import scalars
from sparseroot._runtime.user_warnings import warn
from sparseroot._solving.options import KEYWORDS

# SciPy stops after a step that is shorter than xtol, so its answers are usually far more accurate
# than xtol. A tolerance is multiplied by this factor to match that accuracy.
XTOL_MARGIN = 1e-2
_PLAIN = {"tol", "free", "max_iter"}
_ALL_KEYWORDS = frozenset(KEYWORDS)
_OF_THE_FUNCTION = ("jac_row", "jac_columns", "jac_sparsity", "diff_step")
_WITH_COUNTERPART = (
    "xtol",
    "ftol",
    "fatol",
    "maxfev",
    "maxiter",
    "band",
    "col_deriv",
    "eps",
    "diag",
    "disp",
)
_INTERNAL = [
    "factor",
    "gtol",
    "nit",
    "xatol",
    "tol_norm",
    "line_search",
    "jac_options",
    "fnorm",
    "M",
    "eta_strategy",
    "sigma_eps",
    "sigma_0",
]


@dataclass
class RootOptions:
    solve: dict[str, Any]
    function: dict[str, Any] = field(default_factory=dict)
    max_calls: int | None = None
    band: tuple[int, int] | None = None
    roughness: float = 0.0
    diag: object = None
    col_deriv: bool = False
    disp: bool = False

    @property
    def is_plain(self) -> bool:
        """Whether the only options are a tolerance, limits on calls or iterations, and `free`."""
        is_special = self.function or self.band or self.roughness or self.col_deriv or self.disp
        return not is_special and self.diag is None and self.solve.keys() <= _PLAIN


def translate(
    options: object, scipy_method: str | None, tol: object, callback: object
) -> RootOptions:
    if options is None:
        translated = RootOptions({})
    elif isinstance(options, Mapping):
        translated = _from_mapping(options, scipy_method)
    else:
        raise TypeError(f"options must be a dict; got {type(options).__name__}")
    if scipy_method is not None and tol is not None:
        tol = XTOL_MARGIN * scalars.nonnegative(tol, "tol")
    for name, value in (("tol", tol), ("callback", callback)):
        if value is None or translated.solve.setdefault(name, value) is value:
            continue
        if options is not None and options.get(name) is not None:  # else SciPy's own option wins
            raise ValueError(f"{name} is given twice, as an argument and in options")
    if scipy_method is not None and translated.solve.setdefault("free", True) is not True:
        raise ValueError(
            f"method {scipy_method!r} leaves every unknown free, so it cannot take the option "
            "free; use method='auto'"
        )
    return translated


def _from_mapping(options: Mapping[str, Any], scipy_method: str | None) -> RootOptions:
    given = {name: value for name, value in options.items() if value is not None or name == "rng"}
    if "x0" in given:
        raise ValueError("x0 is given twice, as an argument and in options")
    if "maxiter" in given and "max_iter" in given:
        raise ValueError("options has both maxiter and max_iter; give only one")
    translated = RootOptions(
        {name: given.pop(name) for name in given.keys() & _ALL_KEYWORDS},
        {name: given.pop(name) for name in _OF_THE_FUNCTION if name in given},
    )
    _take_counterparts(given, translated, scipy_method)
    # SciPy only warns about an unknown option, so with a SciPy method it must not be an error here.
    if scipy_method is None and (unknown := [name for name in given if name not in _INTERNAL]):
        known = ", ".join([*KEYWORDS, *_OF_THE_FUNCTION, *_WITH_COUNTERPART])
        raise TypeError(f"root has no option {unknown[0]!r}; it takes {known}")
    if given:
        names = ", ".join(map(str, given))
        warn(f"these options have no effect on sparseroot's solvers: {names}")
    return translated


def _take_counterparts(given: dict[str, Any], into: RootOptions, scipy_method: str | None) -> None:
    relative = [scalars.real(given.pop(name), name) for name in ("xtol", "ftol") if name in given]
    tolerances = [XTOL_MARGIN * value for value in relative if value != math.inf]
    if tolerances:
        if "tol" in into.solve:
            raise ValueError("options has both tol and SciPy's xtol or ftol; give only one")
        into.solve["tol"] = scalars.nonnegative(min(tolerances), "xtol or ftol")
    if not given:
        return
    if (fatol := scalars.real(given.pop("fatol", math.inf), "fatol")) != math.inf:
        if "atol" in into.solve:
            raise ValueError("options has both atol and fatol; give only one")
        into.solve["atol"] = scalars.nonnegative(fatol, "fatol")
    # As in SciPy, 0 means the default limit, and the maxiter of "lm" counts function calls.
    for name in ("maxfev", "maxiter") if scipy_method == "lm" else ("maxfev",):
        if name in given:
            into.max_calls = scalars.integer(given.pop(name), name, 0) or into.max_calls
    if "maxiter" in given:
        into.solve["max_iter"] = given.pop("maxiter")
    if isinstance(inner := given.get("jac_options"), Mapping) and "inner_M" in inner:
        given["jac_options"] = inner = dict(inner)
        given["inner_M"] = inner.pop("inner_M")
        if not inner:
            del given["jac_options"]
    inverse = given.pop("inner_M", None)
    if inverse is not None and into.solve.setdefault("preconditioner", inverse) is not inverse:
        raise ValueError("options has both preconditioner and inner_M; give only one")
    if "band" in given:
        into.band = _band(given.pop("band"))
    into.roughness = scalars.nonnegative(given.pop("eps", 0.0), "eps")
    into.diag = given.pop("diag", None)
    into.col_deriv = bool(given.pop("col_deriv", False))
    into.disp = bool(given.pop("disp", False))


def _band(band: Any) -> tuple[int, int]:
    try:
        below, above = band
    except (TypeError, ValueError):
        raise TypeError(
            f"band must be the numbers of sub- and superdiagonals; got {band!r}"
        ) from None
    return scalars.integer(below, "band[0]", 0), scalars.integer(above, "band[1]", 0)
