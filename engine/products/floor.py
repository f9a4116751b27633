"""Floors, which resolve as caps do."""

from engine.products.cap import resolve

__all__ = ["resolve"]
