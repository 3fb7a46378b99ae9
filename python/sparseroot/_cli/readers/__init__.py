"""Read numeric variables from files that may be damaged or misnamed."""

from sparseroot._cli.readers.entry import Entry
from sparseroot._cli.readers.formats import is_table, open_variables
from sparseroot._cli.readers.variables import Variables, as_columns, as_vector

__all__ = ["Entry", "Variables", "as_columns", "as_vector", "is_table", "open_variables"]
