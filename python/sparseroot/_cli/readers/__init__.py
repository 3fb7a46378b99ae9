"""Read numeric variables from .npz and MATLAB files, which may be damaged or misnamed."""

from sparseroot._cli.readers.formats import read_variables
from sparseroot._cli.readers.variables import Variables, as_vector

__all__ = ["Variables", "as_vector", "read_variables"]
