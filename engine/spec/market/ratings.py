"""Ratings, and the terms of a netting set that depend on them."""

from typing import Annotated, Self

from pydantic import Field, StringConstraints, model_validator

from engine.spec.base import Amount, Fraction, Spec
from engine.spec.errors import InputError

DEFAULT = "default"
Rating = Annotated[str, StringConstraints(strict=True, pattern=r"^[A-Za-z0-9][A-Za-z0-9+-]{0,15}$")]


class Ratings(Spec):
    """How ratings change."""

    scale: Annotated[list[Rating], Field(min_length=1, max_length=30)]
    """The best first."""
    transitions: dict[Rating, dict[Rating, Fraction]]
    """From each rating, the chance of each other rating, and of `default`, a year later. With the rest, it stays."""

    def check_has(self, rating: str, *path: str | int) -> None:
        if rating not in self.scale:
            raise InputError(f"{rating} is not on the market's scale. Use one of {', '.join(self.scale)}.", *path)

    @model_validator(mode="after")
    def _has_a_row_for_each(self) -> Self:
        for number, rating in enumerate(self.scale):
            if rating in (DEFAULT, *self.scale[:number]) or rating not in self.transitions:
                raise InputError(
                    "List each rating once, without default, and give it a row of transitions.", "scale", number
                )
        for rating, row in self.transitions.items():
            for other in (rating, *(later for later in row if later != DEFAULT)):
                self.check_has(other, "transitions", rating)
            stays = 1 - sum(chance for other, chance in row.items() if other != rating)
            if stays <= 0.5 or abs(row.get(rating, stays) - stays) > 0.002:
                detail = "A row's chances must add up to 1, and over half must be that of staying. They are decimals."
                raise InputError(detail, "transitions", rating)
        return self


class RatingThreshold(Spec):
    rating: Rating
    threshold: Amount
    """What the party may owe at that rating or a worse one."""


class TerminationTriggers(Spec):
    """All trades are settled at their clean value once a party has this rating or a worse one."""

    counterparty: Rating | None = None
    bank: Rating | None = None
