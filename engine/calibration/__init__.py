"""Fits the Hull-White volatility to swaptions, with the mean reversion held."""
