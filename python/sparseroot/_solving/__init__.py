"""Methods, options and results, and the calls that take a system to a result."""
