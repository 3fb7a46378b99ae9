"""The systems of equations."""

from sparseroot._systems.array_systems import LinearSystem, PhaseRetrievalSystem, QuadraticSystem
from sparseroot._systems.base import System

__all__ = ["LinearSystem", "PhaseRetrievalSystem", "QuadraticSystem", "System"]
