"""Recognising the tables of pandas, polars and Dask, without importing those libraries."""

from typing import Any


def is_dask_collection(value: object) -> bool:
    """Whether it is a Dask array, DataFrame or Series. xarray has the method too, but no meta."""
    return hasattr(type(value), "__dask_graph__") and hasattr(value, "_meta")


def in_memory(value: Any) -> Any:
    """Compute a Dask DataFrame or Series, which keeps its labels. Return anything else as it is."""
    is_table = is_dask_collection(value) and hasattr(type(value), "index")
    return value.compute() if is_table else value


def has_index(value: object) -> bool:
    """Whether it is a pandas Series or DataFrame."""
    return hasattr(type(value), "iloc") and not is_dask_collection(value)


def is_series(value: Any) -> bool:
    """Whether it is a pandas Series."""
    return has_index(value) and value.ndim == 1


def is_frame(value: object) -> bool:
    """Whether it is a pandas or polars DataFrame."""
    return hasattr(type(value), "columns") and hasattr(type(value), "to_numpy")


def as_series(value: Any) -> Any:
    """Turn a pandas or Dask frame of one column into a Series. Return anything else as it is."""
    value = in_memory(value)
    return value.iloc[:, 0] if has_index(value) and value.shape[1:] == (1,) else value


def is_polars(value: object) -> bool:
    return type(value).__module__.partition(".")[0] == "polars"
