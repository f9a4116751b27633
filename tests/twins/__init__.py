"""Slow and obvious counterparts of the engine, to compare it with."""
