"""Every product by its `type`, and the way from a trade to its positions."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any, NamedTuple

from engine.products import common_terms, proxies
from engine.products.assets import contracts, inflation_swap
from engine.products.credit import protection, risk_participation
from engine.products.fx import cross_currency_swap, exchanges
from engine.products.legs import multi_leg
from engine.products.legs.par import NoParError
from engine.products.legs.resolved_legs import Legs
from engine.products.rates import basis_swap, cap, fra, purchase_agreement, swap, swaption
from engine.products.resolved import Resolution, ResolvedTrade, npv_in_base
from engine.products.supervisory import RiskPosition
from engine.simulation.cross_asset import CrossAssetModel
from engine.spec import InputError, Notice, Replicated, Trade, TradeValue
from engine.spec.errors import Path
from engine.spec.market.moves import moved
from engine.spec.trades.declarations import declared
from engine.valuation.position import CurrencyPosition
from engine.valuation.projection import npvs_of


class Product(NamedTuple):
    resolve: Callable[[Any, CrossAssetModel], Resolution]
    risk_positions: Callable[[Any, CrossAssetModel], list[RiskPosition]]  # what SA-CCR sees of it
    legs: Callable[[Any, CrossAssetModel], Legs] | None = None

    @classmethod
    def of_legs(cls, legs: Callable[[Any, CrossAssetModel], Legs]) -> "Product":
        """The general trade, or a shorthand for it."""
        return cls(
            lambda trade, model: multi_leg.resolve(legs(trade, model), model),
            lambda trade, model: multi_leg.risk_positions(legs(trade, model), model),
            legs,
        )


def _replicated(trade: Replicated, model: CrossAssetModel) -> Resolution:
    positions, warnings = list[CurrencyPosition](), tuple[Notice, ...]()
    for number, part in enumerate(trade.portfolio):
        resolved = resolve(part.trade, model, "portfolio", number, "trade")
        positions += [position.times(part.weight) for position in resolved.positions.values()]
        warnings += resolved.warnings
    return Resolution(positions, warnings=warnings)


def _replicated_risks(trade: Replicated, model: CrossAssetModel) -> list[RiskPosition]:
    return [
        replace(risk, notional=abs(part.weight) * risk.notional, delta=risk.delta if part.weight > 0 else -risk.delta)
        for part in trade.portfolio
        for risk in risk_positions(part.trade, resolve(part.trade, model), model)
    ]


PRODUCTS = {
    "multi_leg": Product.of_legs(multi_leg.legs_of),
    "swap": Product.of_legs(swap.legs_of)._replace(resolve=swap.resolve),
    "fra": Product(fra.resolve, fra.risk_positions),
    "basis_swap": Product.of_legs(basis_swap.legs_of),
    "cap": Product.of_legs(cap.legs_of),
    "floor": Product.of_legs(cap.legs_of),
    "swaption": Product(swaption.resolve, swaption.risk_positions),
    "forward_purchase_agreement": Product(purchase_agreement.resolve, purchase_agreement.risk_positions),
    "fx_forward": Product.of_legs(exchanges.forward_legs),
    "fx_swap": Product.of_legs(exchanges.swap_legs),
    "fx_option": Product(exchanges.option, exchanges.option_risks),
    "cross_currency_swap": Product.of_legs(cross_currency_swap.legs_of),
    "equity_forward": Product(contracts.forward, contracts.forward_risks),
    "equity_option": Product(contracts.option, contracts.option_risks),
    "commodity_forward": Product(contracts.forward, contracts.forward_risks),
    "commodity_option": Product(contracts.option, contracts.option_risks),
    "commodity_swap": Product(contracts.forward, contracts.forward_risks),
    "inflation_swap": Product.of_legs(inflation_swap.legs_of),
    "cds": Product(protection.resolve, protection.risk_positions),
    "index_cds": Product(protection.resolve, protection.risk_positions),
    "cdo_tranche": Product(protection.resolve, protection.risk_positions),
    "risk_participation": Product(risk_participation.resolve, risk_participation.risk_positions),
    "replicated": Product(_replicated, _replicated_risks),
}


def resolve(
    trade: Trade, model: CrossAssetModel, *path: str | int, fixed_as: TradeValue | None = None
) -> ResolvedTrade:
    """Resolve the trade at `path` in the request. A fault names its id too, as a stored trade is not in the request.

    `fixed_as` is the trade as it came out in another market, whose par rate and adjustment it then keeps.
    """
    try:
        if trade.type == "npv_proxy" or trade.type == "notional_proxy":
            return proxies.resolve(trade, model)
        named, pars, _ = declared(trade)
        held = {field: getattr(fixed_as, name) for field, name in pars.items()} if fixed_as else {}
        own, rate, warnings, is_market_free = PRODUCTS[trade.type].resolve(_at_rates(trade, held), model)
        kept = fixed_as.adjustment if fixed_as else None
        positions, at_risk, adjustment = common_terms.apply(trade, own, model, kept)
        npv = npv_in_base(positions.values(), model)
        last_day = max((own.last_day for own in positions.values()), default=0)
        underlyings, group = frozenset(named).union(*map(model.factors_of, positions)), trade.collateral_group or ""
        rate = next(iter(held.values()), None) if rate is None else rate
        par = dict.fromkeys(pars.values(), rate) if rate is not None and positions else {}
        remarks = par, adjustment, warnings if positions else (), is_market_free
        return ResolvedTrade(positions, npv, last_day, min(last_day, at_risk), group, underlyings, *remarks)
    except InputError as error:
        if error.is_in_market:
            raise
        own_path = next(iter(declared(trade).pars), ()) if isinstance(error, NoParError) else error.path
        raise InputError(f"Trade {trade.id}: {error.detail}", *path, *own_path) from None


def projected_anew(trades: Iterable[ResolvedTrade], model: CrossAssetModel) -> dict[int, ResolvedTrade]:
    """By position, those whose flows serve as they are in another market with the same day, indices and fixings."""
    kept, numbers = {}, defaultdict(list)
    for number, earlier in enumerate(trades):
        is_plain = not (earlier.proxy or earlier.adjustment or any(held.payoffs for held in earlier.positions.values()))
        if is_plain and earlier.is_market_free:
            kept[number] = earlier
            for currency in earlier.positions:
                numbers[currency].append(number)
    npvs, positions = dict.fromkeys(kept, 0.0), {number: earlier.positions.copy() for number, earlier in kept.items()}
    for currency, chosen in numbers.items():
        rates, spot = model.rates(currency), model.spot(currency)
        flows = [positions[at][currency].flows for at in chosen]
        for number, own, npv in zip(chosen, flows, npvs_of(flows, *rates).tolist(), strict=True):
            npvs[number], positions[number][currency] = npvs[number] + spot * npv, CurrencyPosition(rates, own)
    return {number: replace(kept[number], positions=positions[number], npv=npvs[number]) for number in kept}


def risk_positions(trade: Trade, resolved: ResolvedTrade, model: CrossAssetModel) -> list[RiskPosition]:
    """A position matures with the trade's last flow, as a FRA does at its start (CRE52.32). Fees do not count."""
    if not (last_day := resolved.last_day_at_risk):
        return []
    risks = PRODUCTS[trade.type].risk_positions(as_solved(trade, resolved), model)
    return [replace(risk, maturity=min(risk.maturity, last_day), last_day=last_day) for risk in risks]


def as_solved(trade: Trade, resolved: ResolvedTrade) -> Trade:
    """With what `par` came to."""
    return _at_rates(trade, {field: resolved.par.get(name) for field, name in declared(trade).pars.items()})


def _at_rates(trade: Trade, rates: dict[Path, float | None]) -> Trade:
    return moved(trade, rates) if rates and None not in rates.values() else trade
