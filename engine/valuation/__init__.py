"""Flows and options, valued on the paths."""
