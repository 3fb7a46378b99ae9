"""The systems of equations."""

from sparseroot._systems.array_systems import LinearSystem, PhaseRetrievalSystem, QuadraticSystem
from sparseroot._systems.base import System
from sparseroot._systems.function import FunctionSystem

__all__ = ["FunctionSystem", "LinearSystem", "PhaseRetrievalSystem", "QuadraticSystem", "System"]
