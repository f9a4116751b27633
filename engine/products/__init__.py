"""Trades: each kind resolves to flows, and flows are valued on paths."""
