"""ORE's values today and its cash flows, for trades in its own XML, on the market that `trade_files` makes."""

import sys
import tempfile
from collections import defaultdict
from dataclasses import replace
from datetime import date, timedelta
from itertools import product
from pathlib import Path
from typing import Any

import ORE

from benchmarks.books import Json
from benchmarks.ore.engine import set_market
from benchmarks.ore.indices import ore_name
from benchmarks.ore.market import Market, days_to, translate_market
from benchmarks.ore.template import elements, render

_ENGINES = {
    "Swap": ("DiscountedCashflows", "DiscountingSwapEngine"),
    "CrossCurrencySwap": ("DiscountedCashflows", "DiscountingCrossCurrencySwapEngine"),
    "CapFloor": ("IborCapModel", "IborCapEngine"),
    "CapFlooredIborLeg": ("BlackOrBachelier", "BlackIborCouponPricer"),
    "CapFlooredOvernightIndexedCouponLeg": ("BlackOrBachelier", "BlackOvernightIndexedCouponPricer"),
    "CapFlooredAverageONIndexedCouponLeg": ("BlackOrBachelier", "BlackAverageONIndexedCouponPricer"),
    "CreditDefaultSwap": ("DiscountedCashflows", "MidPointCdsEngine"),
    "FxOptionEuropeanCS": ("GarmanKohlhagen", "AnalyticCashSettledEuropeanEngine"),
    "EquityOptionEuropeanCS": ("BlackScholesMerton", "AnalyticCashSettledEuropeanEngine"),
    "CommodityOptionEuropeanCS": ("BlackScholes", "AnalyticCashSettledEuropeanEngine"),
    "FxOptionForward": ("GarmanKohlhagen", "AnalyticEuropeanForwardEngine"),
    "FxForward": ("DiscountedCashflows", "DiscountingFxForwardEngine"),
    "FxOption": ("GarmanKohlhagen", "AnalyticEuropeanEngine"),
    "EquityForward": ("DiscountedCashflows", "DiscountingEquityForwardEngine"),
    "EquityOption": ("BlackScholesMerton", "AnalyticEuropeanEngine"),
    "CommodityForward": ("DiscountedCashflows", "DiscountingCommodityForwardEngine"),
    "CommodityOption": ("BlackScholes", "AnalyticEuropeanEngine"),
    "CommoditySwap": ("DiscountedCashflows", "CommoditySwapEngine"),
}
_FLOW_COLUMNS = {
    "trade": ("TradeId", "String"),
    "currency": ("Currency", "String"),
    "payment_date": ("PayDate", "Date"),
    "accrual_start": ("AccrualStartDate", "Date"),
    "accrual_end": ("AccrualEndDate", "Date"),
    "notional": ("Notional", "Real"),
    "amount": ("Amount", "Real"),
}
_NO_FALLBACKS = """<IborFallbackConfig><GlobalSettings><EnableIborFallbacks>false</EnableIborFallbacks>
<UseRfrCurveInTodaysMarket>false</UseRfrCurveInTodaysMarket><UseRfrCurveInSimulationMarket>false
</UseRfrCurveInSimulationMarket></GlobalSettings></IborFallbackConfig>""".replace("\n", "")
_REDEFINED = {"GBP-SONIA-": "UK", "NZD-BKBM-": "NZ"}
"""Term rates, with their calendars, that ORE would count otherwise than ACT/365F from the day of the fixing."""
_NO_VOLATILITY = 1e-8
_ALERTS_AND_ERRORS = 7
_NULL = 1e38  # a report's blank is the largest float


def price_files(request: Json, trades: list[str], volatility: float) -> dict[str, Json]:
    """By id, the `npv` in the base currency and the `flows`.

    A trade that ORE cannot price is left out, and its complaint is printed.
    `volatility` is the Black volatility of every FX rate, equity and commodity.
    """
    given = request["market"]
    fx = {pair: {"spot": rate["spot"], "volatility": volatility} for pair, rate in given["fx"].items()}
    market = _with_assets(translate_market(request | {"market": given | {"fx": fx}}), given, volatility)
    market = _with_other_indices(market, given)
    engines = render("swap_rate_engine") + "".join(
        render("discounting_engine", product=name, model=model, engine=engine)
        for name, (model, engine) in _ENGINES.items()
    )
    for style, kind in product(("Bermudan", "European"), ("", "_NonStandard")):
        engines += market.grid_engine.replace("BermudanSwaption", f"{style}Swaption{kind}")
    with tempfile.TemporaryDirectory() as directory:
        inputs = ORE.InputParameters()
        inputs.setResultsPath(directory)
        inputs.setBuildFailedTrades(False)
        inputs.setConventions(market.conventions)
        set_market(inputs, market)
        inputs.setPricingEngine(f"<PricingEngines>{engines}</PricingEngines>")
        inputs.setPortfolio(f"<Portfolio>{''.join(trades)}</Portfolio>")
        inputs.setIborFallbackConfig(_NO_FALLBACKS)
        inputs.insertAnalytic("NPV")
        inputs.insertAnalytic("CASHFLOW")
        application = ORE.OREApp(inputs, str(log := Path(directory) / "ore.log"), _ALERTS_AND_ERRORS, False)
        application.run(market.quotes, market.fixings)
        application.closeLog()
        for line in log.read_text(encoding="utf-8").splitlines():
            if line.startswith("ALERT") and "reference data" not in line:
                print(line[:600], file=sys.stderr)
    values = _rows(application.getReport("npv"), id=("TradeId", "String"), npv=("NPV(Base)", "Real"))
    prices = {row["id"]: {"npv": row["npv"], "flows": []} for row in values if abs(row["npv"]) < _NULL}
    for flow in _rows(application.getReport("cashflow"), **_FLOW_COLUMNS):
        if flow["trade"] in prices:
            prices[flow["trade"]]["flows"].append(flow | {"notional": flow["notional"] * (flow["notional"] < _NULL)})
    return prices


def _rows(report: Any, **wanted: tuple[str, str]) -> list[Json]:
    """`wanted` has each column's header and type."""
    places = {report.header(column): column for column in range(report.columns())}
    columns = [list(getattr(report, f"dataAs{kind}")(places[header])) for header, kind in wanted.values()]
    as_json = [[(day.ISO() if day else None) if isinstance(day, ORE.Date) else day for day in each] for each in columns]
    return [dict(zip(wanted, row, strict=True)) for row in zip(*as_json, strict=True)]


def _with_other_indices(market: Market, given: Json) -> Market:
    """Adds price indices, swap rates, and the names that protection is on, which all have the client's curve."""
    quotes = [
        line if "SWAPTION/" not in line else f"{line.rpartition(' ')[0]} {_NO_VOLATILITY}" for line in market.quotes
    ]
    curves, swap_rates, links = "", "", defaultdict[str, str](str)
    conventions = "".join(
        render("term_index_convention", name=name, calendar=calendar)
        for name, (family, calendar) in product(given["curves"], _REDEFINED.items())
        if name.startswith(family)
    )
    for name, index in given["inflation"].items():
        own = {f"ZC_INFLATIONSWAP/RATE/{name}/{tenor}": rate for tenor, rate in index["zero_coupon_rates"].items()}
        quotes += [f"{market.as_of} {key} {rate}" for key, rate in own.items()]
        terms = {"name": name, "lag": index["lag_months"], "currency": index["currency"]}
        for kind, tag in (("ZC", "ZeroInflationIndexCurve"), ("YY", "YYInflationIndexCurve")):
            curve = given["discounting"][index["currency"]]
            curves += render("inflation_curve", **terms, kind=kind, curve=curve, quotes=elements("Quote", own))
            links[f"{tag}s"] += f'<{tag} name="{name}">Inflation/{name}/{name}-{kind}</{tag}>'
        conventions += render("inflation_convention", **terms)
    for name in (rates := [name for name in given["fixings"] if "-CMS-" in name]):
        conventions += render("swap_rate_convention", name=name)
        swap_rates += f'<SwapIndex name="{name}"><Discounting>EUR-ESTER</Discounting></SwapIndex>'
    names = "".join(
        f'<DefaultCurve name="{name}">Default/EUR/CLIENT</DefaultCurve>'
        for name in given["credit"].keys() - {"BANK", "CLIENT"}
    )
    todays = market.todays_market.replace("</SwapIndexCurves>", f"{swap_rates}</SwapIndexCurves>")
    todays = todays.replace("</DefaultCurves>", f"{names}</DefaultCurves>")
    fixings = [
        f"{day} {name} {level}"
        for name in (*given["inflation"], *rates)
        for day, level in given["fixings"][name].items()
    ]
    return replace(
        market,
        quotes=quotes,
        fixings=market.fixings + fixings,
        conventions=f"{market.conventions.rpartition('</')[0]}{conventions}</Conventions>",
        curve_configuration=_with_sections(market.curve_configuration, {"InflationCurves": curves}),
        todays_market=_with_sections(todays, links, ' id="default"'),
    )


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
        period = name.rpartition("-")[2] if name.count("-") > 1 else "1D"
        for tenor, strike in product(("1Y", "50Y"), ("0", "0.1")):
            quotes[f"CAPFLOOR/RATE_NVOL/{currency}/{tenor}/{period}/0/0/{strike}"] = _NO_VOLATILITY
        tag = "CapFloorVolatility"
        configurations["CapFloorVolatilities"] += render(
            "caplet_volatility", currency=currency, index=ore_name(name), curve=name
        )
        links["CapFloorVolatilities"] += f'<{tag} key="{currency}">{tag}/{currency}/{currency}</{tag}>'
    fx_fixings = [
        f"{fixed} FX-ECB-{pair[:3]}-{pair[3:]} {rate}"
        for pair in given["fixings"]
        if pair[:3] in given["discounting"] and pair[3:] in given["discounting"]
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
