"""What a job would take, estimated before it is queued."""

from engine.spec import InputError, Settings
from engine.spec.sizes import DEFAULT_GRID_DATES, path_dates_in_memory

MOST_WORK = 5_000_000_000
"""Paths times dates times factors."""
_BYTES_FOR_A_FACTOR, _BYTES_FOR_VALUES = 32, 32
"""For each path and date."""


def dates_of(settings: Settings) -> int:
    return len(settings.grid) if settings.grid else DEFAULT_GRID_DATES


def check_size(settings: Settings, used: set[str], base_currency: str, most_megabytes: int, *, in_blocks: bool) -> None:
    """A foreign currency brings its rates and an exchange rate."""
    factors = 1 + sum(1 if ":" in name else 2 for name in used - {base_currency})
    paths, dates = settings.paths, dates_of(settings)
    size = f"{paths} paths on {dates} dates with {factors} risk factor{'s' * (factors > 1)}"
    if paths * dates * factors > MOST_WORK:
        detail = f"{size} is over the limit of {MOST_WORK} for their product."
        raise InputError(
            f"{detail} Use at most {MOST_WORK // (dates * factors)} paths, or a shorter grid.", "settings", "paths"
        )
    path_date_bytes = _BYTES_FOR_A_FACTOR * factors + _BYTES_FOR_VALUES
    megabytes = (path_dates_in_memory(paths, dates) if in_blocks else paths * dates) * path_date_bytes / 2**20
    if megabytes > most_megabytes:
        detail = f"{size} would take about {megabytes:.0f} MB, and a job may take {most_megabytes}."
        raise InputError(
            f"{detail} Use at most {most_megabytes * 2**20 // (dates * path_date_bytes)} paths, or a shorter grid.",
            "settings",
            "paths",
        )
