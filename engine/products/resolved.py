"""A trade with calendars and conventions applied."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from engine.simulation.cross_asset import CrossAssetModel
from engine.spec.results.valuation import Adjustment, Notice
from engine.valuation.position import CurrencyPosition

OUTSIDE = "*"
"""The group of proxies, which net with nothing."""


class Resolution(NamedTuple):
    """What a product makes of its own terms. `rate` is what `par` came to, where it was asked for."""

    positions: Sequence[CurrencyPosition]
    rate: float | None = None
    warnings: tuple[Notice, ...] = ()
    is_market_free: bool = False  # whether its terms and its par rate alone give its flows


class ProxyTerms(NamedTuple):
    """As `exposure.proxies` needs them. `group` is the one whose CSA it is under."""

    group: str
    worth: float
    add_on: float
    last_day: int
    amortises: bool


def npv_in_base(positions: Iterable[CurrencyPosition], model: CrossAssetModel) -> float:
    return sum((position.npv * model.spot(position.currency) for position in positions), 0.0)


@dataclass(frozen=True)
class ResolvedTrade:
    """`positions` is by currency, and `npv` is in the base currency. `par` and `adjustment` are only reported."""

    positions: dict[str, CurrencyPosition]
    npv: float
    last_day: int
    last_day_at_risk: int  # the same without fees
    group: str
    underlyings: frozenset[str]  # those that it declares, and the factors of its currencies
    par: dict[str, float] = field(default_factory=dict)  # by the name that it is reported under
    adjustment: Adjustment | None = None
    warnings: tuple[Notice, ...] = ()
    is_market_free: bool = False
    proxy: ProxyTerms | None = None

    @cached_property
    def factors(self) -> frozenset[str]:
        """The underlyings that are simulated."""
        return frozenset(name for name in self.underlyings if not name.startswith("curve:"))
