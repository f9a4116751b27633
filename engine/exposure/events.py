"""The kinds of event at which a party defaults, where its exposure then is not the usual one or is not as likely."""

from typing import NamedTuple

from engine.exposure.cubes.slices import GroupSlices
from engine.numerics import Floats, Singles
from engine.simulation.jumps import Jump


class Event(NamedTuple):
    """`claim` is "positive" at the counterparty's default, and "negative" at the bank's.

    `before` is the world in which margin was last called on the way to it, and `after` the one in which the trades
    are closed out. None is the paths' own. The defaulter's collateral keeps the share `kept` of its value.
    """

    claim: str
    before: Jump | None = None
    after: Jump | None = None
    kept: float = 1.0

    @property
    def kept_by_side(self) -> tuple[float, float]:
        return (self.kept, 1.0) if self.claim == "positive" else (1.0, self.kept)

    def slices(self, usual: GroupSlices) -> GroupSlices:
        margined = usual.margined
        return usual._replace(
            owed=usual.owed._replace(jump=self.after),
            gross=usual.gross and usual.gross._replace(jump=self.after),
            margined=margined and margined._replace(jump=self.before and self.before.called(margined.lag)),
        )


NO_EVENT = Event("")


class WeightedDefault(NamedTuple):
    """An event's share in its party's defaults: `shares` [row], times what `deflators` [batch, row, path] have over
    the paths' own, if it depends on the path. Row 0 is today.
    """

    event: Event
    shares: Floats
    deflators: Singles | None = None


def given_default(measure: str) -> str:
    return f"{measure}_given_default"
