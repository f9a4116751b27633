"""How defaults depend on each other."""

from collections.abc import Iterable
from typing import Annotated, Self

from pydantic import Field, model_validator

from engine.spec.base import Name, Spec
from engine.spec.errors import InputError
from engine.spec.quotes import HazardRate

MOST_NAMES = 1000


class CommonShock(Spec):
    """An event at which all of some names default (Marshall-Olkin). Their own curves include it."""

    names: Annotated[list[Name], Field(min_length=2, max_length=MOST_NAMES)]
    """Names under the market's `credit`."""
    intensity: HazardRate
    """Per year, as a decimal."""

    @model_validator(mode="after")
    def _names_each_once(self) -> Self:
        check_distinct_names(self.names)
        return self


def check_distinct_names(names: list[str]) -> None:
    seen: set[str] = set()
    for position, name in enumerate(names):
        if name in seen:
            raise InputError(f"{name} is listed twice. Name it once.", "names", position)
        seen.add(name)


def check_covers_shocks(name: str, hazards: Iterable[float], shocks: Iterable[CommonShock]) -> None:
    total = sum(shock.intensity for shock in shocks if name in shock.names)
    if total and total > (lowest := min(hazards)) + 1e-12:
        raise InputError(
            f"The common_shocks that name {name} add up to {total:g}, and its hazard rate falls to {lowest:g}. "
            "A name's curve is its whole hazard. Raise it, or lower the shocks."
        )
