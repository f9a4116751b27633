"""Every kind of trade has a product, and declares what it rests on and what can be solved for."""

import inspect
from typing import get_args

import pytest

from engine.products.registry import PRODUCTS
from engine.spec import Steps, Trade
from engine.spec.base import Spec
from engine.spec.trades.declarations import Solvable, declared
from tests.builders.credit_world import cds, credit_market, tranche
from tests.builders.inputs import basis_swap, cap, market, mixed_book, option_book, swaption
from tests.builders.resolved import resolved
from tests.builders.world import asset_book, cross_currency_swap, on_asset, world

KINDS = get_args(get_args(Trade)[0])


def within(annotation):
    """It, and every type and literal in it or in the fields of its models."""
    yield annotation
    is_model = isinstance(annotation, type) and issubclass(annotation, Spec)
    for part in [field.annotation for field in annotation.model_fields.values()] if is_model else get_args(annotation):
        yield from within(part)


def test_every_kind_of_trade_but_a_proxy_has_a_product():
    types = {get_args(kind.model_fields["type"].annotation)[0] for kind in KINDS}
    assert types - {"npv_proxy", "notional_proxy"} == PRODUCTS.keys()


def test_every_field_that_takes_par_is_declared_solvable():
    models = {part for kind in KINDS for part in within(kind) if isinstance(part, type) and issubclass(part, Spec)}
    for model in models:
        for name, field in model.model_fields.items():
            parts = list(within(field.annotation))
            takes_par = "par" in parts and not (models - {Steps}).intersection(filter(inspect.isclass, parts))
            assert takes_par == any(isinstance(mark, Solvable) for mark in field.metadata), (model, name)


@pytest.mark.parametrize("curve", world()["curves"])
def test_a_trade_that_a_curve_moves_declares_it_or_is_discounted_on_it(curve):
    deliverables = {"deliverables": [{"curve": "EUR-EURIBOR-3M", "volatility": 0.01}], "discount_curve": "EUR-ESTR"}
    agreement = mixed_book()[0] | {"id": "FPA", "type": "forward_purchase_agreement", **deliverables}
    book, moved = [*mixed_book(), *option_book(), *asset_book(), agreement], world()
    moved["curves"][curve] = {"zero_rates": {"1Y": 0.05}}
    discounted = {f"rates:{currency}" for currency, name in moved["discounting"].items() if name == curve}
    pairs = zip(resolved(book, world())[1], resolved(book, moved)[1], strict=True)
    changed = [first for (_, first), (_, second) in pairs if first.npv != second.npv]
    assert changed and all(trade.underlyings & {f"curve:{curve}", *discounted} for trade in changed)


def test_underlyings_are_found_within_a_portfolio():
    shares = on_asset("S", "equity_forward", "SPX", position="long", quantity=1, strike=6000, maturity="1Y")
    portfolio = [{"weight": 1, "trade": trade} for trade in (shares, cap())]
    _, ((_, trade),) = resolved([{"id": "R", "type": "replicated", "portfolio": portfolio}], world())
    assert trade.underlyings == {"equity:SPX", "curve:EUR-EURIBOR-6M", "rates:USD", "rates:EUR", "fx:EURUSD"}
    _, ((_, trade),) = resolved([tranche(names=["A", "B"])], credit_market())
    assert trade.factors == {"credit:A", "credit:B", "rates:EUR"}


@pytest.mark.parametrize(
    ("trade", "on", "pars"),
    [
        (swaption(fixed_rate="par"), market(), {("underlying", "fixed_rate"): "fixed_rate"}),
        (basis_swap(pay={"index": "EUR-ESTR", "spread": "par"}), market(), {("pay", "spread"): "spread"}),
        (cross_currency_swap(fixed_rate="par", day_count="ACT/360"), world(), {("pay", "fixed_rate"): "fixed_rate"}),
        (cds(spread="par"), credit_market(), {("spread",): "spread"}),
        (cds(), credit_market(), {}),
    ],
)
def test_the_field_that_is_par_is_the_one_reported(trade, on, pars):
    _, ((terms, solved),) = resolved([trade], on)
    assert declared(terms).pars == pars and list(solved.par) == list(pars.values())
