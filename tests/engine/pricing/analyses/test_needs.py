"""A market that is given what the list asks for prices the trades, and one that lacks any of it does not."""

from copy import deepcopy

import pytest

from engine.pricing import Pricer
from engine.spec import InputError, MarketNeedsRequest
from tests.builders.credit_world import cds
from tests.builders.inputs import hull_white, market, mixed_book, netting_set, option_book, request, swap, value
from tests.builders.legs import COUPONS, floating, legs_market, multi_leg
from tests.builders.world import asset_book

BOOK = [*mixed_book(), *option_book(), *asset_book(), cds(name="REF")]
BOOK += [multi_leg(leg, id=f"L{number}") for number, leg in enumerate(COUPONS.values())]
BARE = market(curves={"EUR-ESTR": {"zero_rates": {"1Y": 0.02}}}, fixings={})
BARE["credit"] = {"BANK": BARE["credit"]["BANK"]}


def needs(trades, on, csa=None, **more):
    return Pricer().market_needs(MarketNeedsRequest(market=on, netting_set=netting_set(trades, csa), **more))


def supplied(listed):
    full, given = legs_market(), deepcopy(BARE)
    full["credit"]["REF"] = full["credit"]["ACME"]
    for section in ("curves", "discounting", "models", "equities", "commodities", "inflation", "credit"):
        given[section] = given.get(section, {}) | {name: full[section][name] for name in getattr(listed, section)}
    given["fx"] = {pair: {"spot": 1.1, "volatility": 0.1} for pair in listed.fx}
    levels = {"HICP": 125.0, "EURUSD": 1.1}
    given["fixings"] = {
        name: {str(day): levels.get(name, 0.02) for day in days} for name, days in listed.fixings.items()
    }
    return given


def test_one_list_is_enough_to_price_every_kind_of_trade():
    listed = needs(BOOK, BARE)
    assert (listed.is_complete, listed.faults, listed.indices) == (False, [], [])
    assert (listed.models, listed.fx, listed.credit) == (["GBP", "USD"], ["EURGBP", "EURUSD"], ["ACME", "REF"])
    assert needs(BOOK, supplied(listed)).is_complete
    assert value(request(BOOK, on=supplied(listed), paths=16, grid=["1Y"])).cva > 0


def test_each_fixing_that_it_lists_is_needed():
    book = [multi_leg(COUPONS[name], id=name[:3]) for name in ("flat", "cms", "indexed", "resetting fixed")]
    book.append(multi_leg(floating("EUR-ESTR", schedule={"start": "2026-06-22"}, lookback=2)))
    listed = needs(book, BARE)
    assert [str(day)[5:] for day in listed.fixings["EUR-ESTR"]] == [
        f"06-{day}" for day in (18, 19, 22, 23, 24, 25, 26, 29)
    ]
    for name, days in listed.fixings.items():
        for day in days:
            given = supplied(listed) | {"curves": legs_market()["curves"]}
            del given["fixings"][name][str(day)]
            with pytest.raises(InputError, match=f'"{day}" under /fixings/{name}'):
                value(request(book, on=given, paths=16, grid=["1Y"]))


def test_it_covers_added_trades_collateral_unknown_indices_and_faults():
    csa, levy = (
        {"bank": {}, "currency": "CHF", "eligible_currencies": ["EUR"]},
        hull_white() | {"type": "levy_hull_white"},
    )
    listed = needs(
        [swap(index="HOUSE-3M"), swap("BAD", notional=[1e6])], market(levy), csa, add=[swap("NEW", index="JPY-TONA")]
    )
    assert (listed.indices, listed.curves) == (["HOUSE-3M"], ["HOUSE-3M", "JPY-TONA"])
    assert (listed.discounting, listed.collateral_rates) == (["CHF", "JPY"], ["EUR"])
    assert [(fault.trade, fault.pointer) for fault in listed.faults] == [("BAD", "/notional")]
