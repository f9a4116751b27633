"""Questions that take several valuations."""
