"""Time grid, random numbers, the rate model and its paths."""
