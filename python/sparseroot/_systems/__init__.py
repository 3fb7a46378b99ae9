"""The systems of equations."""

from sparseroot._systems.array_systems import LinearSystem, PhaseRetrievalSystem, QuadraticSystem
from sparseroot._systems.base import System
from sparseroot._systems.function import FunctionSystem
from sparseroot._systems.linked import GeneralizedLinearSystem, IntervalSystem

__all__ = [
    "FunctionSystem",
    "GeneralizedLinearSystem",
    "IntervalSystem",
    "LinearSystem",
    "PhaseRetrievalSystem",
    "QuadraticSystem",
    "System",
]
