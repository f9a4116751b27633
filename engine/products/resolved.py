"""A trade with calendars and conventions applied."""

from dataclasses import dataclass
from typing import Self

from engine.products.holding import Holding
from engine.simulation.cross_asset import CrossAssetModel
from engine.spec.results import Adjustment


def npv_in_base(holdings: dict[str, Holding], model: CrossAssetModel) -> float:
    return sum((holding.npv * model.spot(currency) for currency, holding in holdings.items()), 0.0)


@dataclass(frozen=True)
class ResolvedTrade:
    """`holdings` is by currency, and `npv` is in the base currency. The last three fields are only reported."""

    holdings: dict[str, Holding]
    npv: float
    last_day: int
    last_day_at_risk: int  # the same without fees
    group: str
    par_rate: float | None
    par_spread: float | None
    adjustment: Adjustment | None

    @classmethod
    def of(
        cls,
        holdings: dict[str, Holding],
        model: CrossAssetModel,
        last_day_at_risk: int,
        group: str,
        adjustment: Adjustment | None,
    ) -> Self:
        parts = holdings.values()
        return cls(
            holdings,
            npv_in_base(holdings, model),
            last_day := max((part.last_day for part in parts), default=0),
            min(last_day, last_day_at_risk),
            group,
            next((part.par_rate for part in parts if part.par_rate is not None), None),
            next((part.par_spread for part in parts if part.par_spread is not None), None),
            adjustment,
        )
