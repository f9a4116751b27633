"""ORE's values today for trades in its own XML, on the market that `trade_files` makes."""

import sys
import tempfile
from collections import defaultdict
from dataclasses import replace
from datetime import date, timedelta
from itertools import product
from pathlib import Path

import ORE

from benchmarks.books import Json
from benchmarks.ore.engine import set_market
from benchmarks.ore.indices import INDICES
from benchmarks.ore.market import Market, days_to, translate_market
from benchmarks.ore.template import elements, render

_ENGINES = {
    "Swap": ("DiscountedCashflows", "DiscountingSwapEngine"),
    "CrossCurrencySwap": ("DiscountedCashflows", "DiscountingCrossCurrencySwapEngine"),
    "CapFloor": ("IborCapModel", "IborCapEngine"),
    "CapFlooredIborLeg": ("BlackOrBachelier", "BlackIborCouponPricer"),
    "CapFlooredOvernightIndexedCouponLeg": ("BlackOrBachelier", "BlackOvernightIndexedCouponPricer"),
    "FxForward": ("DiscountedCashflows", "DiscountingFxForwardEngine"),
    "FxOption": ("GarmanKohlhagen", "AnalyticEuropeanEngine"),
    "EquityForward": ("DiscountedCashflows", "DiscountingEquityForwardEngine"),
    "EquityOption": ("BlackScholesMerton", "AnalyticEuropeanEngine"),
    "CommodityForward": ("DiscountedCashflows", "DiscountingCommodityForwardEngine"),
    "CommodityOption": ("BlackScholes", "AnalyticEuropeanEngine"),
    "CommoditySwap": ("DiscountedCashflows", "CommoditySwapEngine"),
}
_NO_VOLATILITY = 1e-8
_ALERTS_AND_ERRORS = 7


def price_files(request: Json, trades: list[str], volatility: float) -> dict[str, float]:
    """By id, in the base currency. A trade that ORE cannot price is left out, and its complaint is printed.

    `volatility` is the Black volatility of every FX rate, equity and commodity.
    """
    given = request["market"]
    fx = {pair: {"spot": rate["spot"], "volatility": volatility} for pair, rate in given["fx"].items()}
    market = _with_assets(translate_market(request | {"market": given | {"fx": fx}}), given, volatility)
    engines = "".join(
        render("discounting_engine", product=name, model=model, engine=engine)
        for name, (model, engine) in _ENGINES.items()
    )
    engines += market.grid_engine + market.grid_engine.replace("BermudanSwaption", "EuropeanSwaption")
    with tempfile.TemporaryDirectory() as directory:
        inputs = ORE.InputParameters()
        inputs.setResultsPath(directory)
        inputs.setBuildFailedTrades(False)
        inputs.setConventions(market.conventions)
        set_market(inputs, market)
        inputs.setPricingEngine(f"<PricingEngines>{engines}</PricingEngines>")
        inputs.setPortfolio(f"<Portfolio>{''.join(trades)}</Portfolio>")
        inputs.insertAnalytic("NPV")
        application = ORE.OREApp(inputs, str(log := Path(directory) / "ore.log"), _ALERTS_AND_ERRORS, False)
        application.run(market.quotes, market.fixings)
        application.closeLog()
        for line in log.read_text(encoding="utf-8").splitlines():
            if line.startswith("ALERT"):
                print(line[:600], file=sys.stderr)
    report = application.getReport("npv")
    columns = {report.header(column): column for column in range(report.columns())}
    return dict(zip(report.dataAsString(columns["TradeId"]), report.dataAsReal(columns["NPV(Base)"]), strict=True))


def _with_assets(market: Market, given: Json, volatility: float) -> Market:
    """Adds what the benchmark books do not need: equities, commodities, options' volatilities and FX fixings."""
    quotes = {key: float(value) for _, key, value in map(str.split, market.quotes)}
    quotes |= {key: volatility for key in quotes if key.startswith("FX_OPTION")}
    configurations, links = defaultdict[str, str](str), defaultdict[str, str](str)

    def day(tenor: str) -> date:
        return date.fromisoformat(market.as_of) + timedelta(days_to(market.as_of, tenor))

    for kind, section in (("Equity", "equities"), ("Commodity", "commodities")):
        for name, asset in given[section].items():
            currency = asset["currency"]
            place = f"{name}/{currency}"
            if kind == "Equity":
                quotes[f"EQUITY/PRICE/{place}"] = asset["spot"]
                curve = {f"EQUITY_DIVIDEND/RATE/{place}/{day(at)}": asset["dividend_yield"] for at in ("1Y", "60Y")}
                quote = f"EQUITY_OPTION/RATE_LNVOL/{place}/1Y/ATMF"
            else:
                curve = {f"COMMODITY_FWD/PRICE/{place}/{day(at)}": price for at, price in asset["futures"].items()}
                quote = f"COMMODITY_OPTION/RATE_LNVOL/{place}/1Y/ATM/AtmFwd"
            quotes |= curve | {quote: volatility}
            terms = {"kind": kind, "name": name, "currency": currency, "curve": given["discounting"][currency]}
            configurations[f"{kind}Curves"] += render(f"{kind.lower()}_curve", **terms, quotes=elements("Quote", curve))
            configurations[f"{kind}Volatilities"] += render("flat_volatility", **terms, quote=quote)
            links[f"{kind}Curves"] += f'<{kind}Curve name="{name}">{kind}/{currency}/{name}</{kind}Curve>'
            tag = f"{kind}Volatility"
            links[f"{kind}Volatilities"] += f'<{tag} name="{name}">{tag}/{currency}/{name}</{tag}>'
    for currency, name in given["discounting"].items():
        for tenor, strike in product(("1Y", "50Y"), ("0", "0.1")):
            quotes[f"CAPFLOOR/RATE_NVOL/{currency}/{tenor}/1D/0/0/{strike}"] = _NO_VOLATILITY
        tag = "CapFloorVolatility"
        configurations["CapFloorVolatilities"] += render(
            "caplet_volatility", currency=currency, index=INDICES[name].name, curve=name
        )
        links["CapFloorVolatilities"] += f'<{tag} key="{currency}">{tag}/{currency}/{currency}</{tag}>'
    fx_fixings = [
        f"{fixed} FX-ECB-{pair[:3]}-{pair[3:]} {rate}"
        for pair in given["fx"]
        for fixed, rate in given["fixings"][pair].items()
    ]
    return replace(
        market,
        quotes=[f"{market.as_of} {key} {value}" for key, value in quotes.items()],
        fixings=market.fixings + fx_fixings,
        curve_configuration=_with_sections(market.curve_configuration, configurations),
        todays_market=_with_sections(market.todays_market, links, ' id="default"'),
    )


def _with_sections(document: str, sections: dict[str, str], attributes: str = "") -> str:
    body, _, end = document.rpartition("</")
    return body + "".join(f"<{tag}{attributes}>{text}</{tag}>" for tag, text in sections.items()) + f"</{end}"
