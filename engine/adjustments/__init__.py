"""Valuation adjustments from exposure."""
