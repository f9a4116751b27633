"""Sensitivities and stress scenarios."""
