"""Payoffs that are not linear flows."""
