"""Floors, which resolve as caps do."""

from engine.products.cap import resolve, risk_positions

__all__ = ["resolve", "risk_positions"]
