"""How a simulation is cut up. The gateway sizes a job by this, without loading the numerics."""

DEFAULT_GRID_DATES = 617
MOST_PATH_DATES_AT_ONCE = 11_000_000
"""Paths times dates. A larger simulation goes in blocks, and is not cached."""
PATH_DATES_IN_A_BLOCK = 5_500_000
LARGEST_BATCH = 2048


def path_dates_in_memory(paths: int, dates: int) -> int:
    if paths * dates <= MOST_PATH_DATES_AT_ONCE:
        return paths * dates
    return max(PATH_DATES_IN_A_BLOCK, min(paths, LARGEST_BATCH) * dates)
