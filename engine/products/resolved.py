"""A trade with calendars and conventions applied."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple, Self

from engine.simulation.cross_asset import CrossAssetModel
from engine.spec.results.valuation import Adjustment, Notice
from engine.spec.trades.base import TradeBase
from engine.valuation.position import CurrencyPosition

OUTSIDE = "*"
"""The group of proxies, which net with nothing."""


class ProxyTerms(NamedTuple):
    """As `exposure.proxies` needs them. `group` is the one whose CSA it is under."""

    group: str
    worth: float
    add_on: float
    last_day: int
    amortises: bool


def npv_in_base(holdings: dict[str, CurrencyPosition], model: CrossAssetModel) -> float:
    return sum((holding.npv * model.spot(currency) for currency, holding in holdings.items()), 0.0)


def _factors(terms: TradeBase, currencies: Iterable[str], model: CrossAssetModel) -> frozenset[str]:
    fields, routes = vars(terms), model.correlations.factors.routes
    return frozenset(
        [f"{kind}:{fields[kind]}" for kind in ("equity", "commodity", "inflation") if kind in fields]
        + [f"credit:{name}" for name in fields.get("names", [fields["name"]] if "name" in fields else ())]
        + [f"rates:{currency}" for currency in currencies]
        + [pair for currency in currencies for pair, _ in routes[currency]]
    ).union(*(_factors(part.trade, (), model) for part in fields.get("portfolio", ())))


@dataclass(frozen=True)
class ResolvedTrade:
    """`holdings` is by currency, and `npv` is in the base currency. Par rates and `adjustment` are only reported."""

    holdings: dict[str, CurrencyPosition]
    npv: float
    last_day: int
    last_day_at_risk: int  # the same without fees
    group: str
    factors: frozenset[str]
    par_rate: float | None
    par_spread: float | None
    adjustment: Adjustment | None
    proxy: ProxyTerms | None = None
    warnings: tuple[Notice, ...] = ()

    @classmethod
    def of(
        cls,
        holdings: dict[str, CurrencyPosition],
        model: CrossAssetModel,
        last_day_at_risk: int,
        terms: TradeBase,
        adjustment: Adjustment | None,
    ) -> Self:
        parts = holdings.values()
        return cls(
            holdings,
            npv_in_base(holdings, model),
            last_day := max((part.last_day for part in parts), default=0),
            min(last_day, last_day_at_risk),
            terms.collateral_group or "",
            _factors(terms, holdings, model),
            next((part.par_rate for part in parts if part.par_rate is not None), None),
            next((part.par_spread for part in parts if part.par_spread is not None), None),
            adjustment,
            warnings=tuple(notice for part in parts for notice in part.warnings),
        )
