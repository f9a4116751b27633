"""Credit default swaps on one name or an index, which is valued as its names' own, and tranches of synthetic CDOs."""

import math
from collections.abc import Sequence
from dataclasses import replace

from engine.cashflows.flows import Flows
from engine.products.credit.contracts import Contract
from engine.products.credit.legs import Buckets
from engine.products.credit.premiums import premiums_of
from engine.products.credit.swaps import Swaps
from engine.products.credit.tranches import Tranche
from engine.products.resolved import Resolution
from engine.products.supervisory import RiskPosition
from engine.simulation import shocks
from engine.simulation.cross_asset import CrossAssetModel
from engine.spec import CdoTranche, Cds, IndexCds, InputError, LognormalDefaultRate
from engine.spec.digests import digest
from engine.spec.errors import within
from engine.spec.trades.base import SIGNS
from engine.valuation.position import CurrencyPosition


def _pool(trade: Cds | IndexCds | CdoTranche) -> tuple[list[str], float]:
    """The names, and the notional of each, which is positive if the bank buys protection."""
    names = [trade.name] if isinstance(trade, Cds) else trade.names
    notional = trade.notional_per_name if isinstance(trade, CdoTranche) else trade.notional / len(names)
    return names, SIGNS[trade.protection] * notional


def resolve(trade: Cds | IndexCds | CdoTranche, model: CrossAssetModel) -> Resolution:
    (names, amount), given = _pool(trade), model.market
    if isinstance(trade, CdoTranche) and given.default_copula:
        raise InputError("A tranche is not supported under a default_copula. Use common_shocks.", "type")
    rates = model.rates(trade.currency, "currency")
    if (premiums := premiums_of(trade, given.as_of)) is None:
        return Resolution([CurrencyPosition(rates)])
    # A period may have ended and not yet been paid for.
    is_owed = (premiums.ends <= 0) & (premiums.payments > 0)
    size = len(names) * (trade.detachment - trade.attachment if isinstance(trade, CdoTranche) else 1)
    owed = CurrencyPosition(rates, Flows(premiums.payments[is_owed], size * premiums.accruals[is_owed]))
    contract = _contract(trade, names, Buckets.of(premiums), model) if premiums.ends[-1] > 0 else None
    protection, premium = contract.schedule.legs_today(rates.model, *contract.expected_today()) if contract else (0, 0)
    if trade.spread == "par" and not premium:
        raise InputError("No premium is left to pay, so there is no par spread. Give a number.", "spread")
    spread = protection / (premium + owed.npv) if trade.spread == "par" else trade.spread
    bought = [(amount, replace(contract, spread=spread, npv=protection - spread * premium))] if contract else []
    return Resolution([CurrencyPosition(rates, owed.flows.times(-spread * amount), bought)], spread)


def _contract(
    trade: Cds | IndexCds | CdoTranche, names: list[str], buckets: Buckets, model: CrossAssetModel
) -> Contract:
    given, base = model.market, model.snapshot(model.market.base_currency)
    for number, name in enumerate(names):
        with within(*(("names", number) if len(names) > 1 else ("name",))):
            base.check_has_credit(name)
            if isinstance(given.credit_models.get(name), LognormalDefaultRate):
                raise InputError(f'Protection on {name}, whose model is "lognormal", is not supported. Use "cir++".')
    curves, factors = list(map(base.credit, names)), set(model.correlations.factors.names)
    every = [shocks.own_shock(given, curve, factors) for curve in curves] + shocks.common_shocks(given, names)
    terms = (
        model,
        buckets,
        curves,
        shocks.Pool(names, every, frozenset((given.bank, model.counterparty))),
        trade.recovery,
    )
    layer = isinstance(trade, CdoTranche) and (trade.attachment * len(names), trade.detachment * len(names))
    return Tranche(*terms, layer=layer) if layer else Swaps(*terms)


def risk_positions(trade: Cds | IndexCds | CdoTranche, model: CrossAssetModel) -> list[RiskPosition]:
    (names, amount), premiums = _pool(trade), premiums_of(trade, model.market.as_of)
    if not premiums or premiums.ends[-1] <= 0:
        return []
    whole = on_names(names, model, amount * len(names) * model.spot(trade.currency), int(premiums.ends[-1]))
    whole = replace(whole, start=max(premiums.first_day - 1, 0))
    if not isinstance(trade, CdoTranche):
        return [whole]
    delta = whole.delta * 15 / ((1 + 14 * trade.attachment) * (1 + 14 * trade.detachment))
    return [replace(whole, notional=whole.notional * (trade.detachment - trade.attachment), delta=delta)]


def on_names(names: Sequence[str], model: CrossAssetModel, bought: float, end: int) -> RiskPosition:
    """`bought` is the signed notional, in the base currency. A pool is of investment grade if all its names are."""
    capital = model.market.capital
    assert capital
    for name in names:
        if name not in capital.credit_ratings:
            detail = f"{name} has no rating, which SA-CCR needs for protection on it. Add one."
            raise InputError(detail, "market", "capital", "credit_ratings")
    ratings = {capital.credit_ratings[name] for name in names}
    grade = "speculative" if ratings & {"BB", "B", "CCC"} else "investment"
    kind, name = (ratings.pop(), names[0]) if len(names) == 1 else (f"{grade}_grade_index", digest(*sorted(names)))
    return RiskPosition(kind, "", name, abs(bought), math.copysign(1, bought), 0, end, end)
