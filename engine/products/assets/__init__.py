"""Equity, commodity and inflation products."""
