"""The ``sparseroot`` command."""
