"""A market of three currencies and every asset class, and trades on it."""

from tests.builders.inputs import cap, hull_white, market, past_fixings, swap, swaption

CORRELATIONS = {
    ("rates:EUR", "rates:USD"): 0.5,
    ("rates:EUR", "fx:EURUSD"): 0.25,
    ("rates:USD", "fx:EURUSD"): -0.3,
    ("rates:USD", "rates:GBP"): 0.2,
    ("rates:GBP", "fx:GBPUSD"): 0.3,
    ("fx:EURUSD", "fx:GBPUSD"): 0.3,
    ("equity:SX5E", "rates:EUR"): 0.3,
    ("equity:SPX", "equity:SX5E"): 0.4,
    ("equity:SPX", "fx:EURUSD"): -0.2,
    ("equity:SPX", "rates:USD"): 0.2,
    ("commodity:BRENT", "rates:USD"): 0.25,
    ("commodity:BRENT", "fx:EURUSD"): -0.2,
    ("inflation:HICP", "rates:EUR"): 0.3,
}
USD_RATE = 0.04


def listed(correlations):
    return [{"between": list(pair), "value": value} for pair, value in correlations.items()]


def world(**changes):
    given = market()
    given["curves"] |= {
        "USD-SOFR": {"zero_rates": {"1Y": USD_RATE}},
        "GBP-SONIA": {"zero_rates": {"1Y": 0.042, "10Y": 0.038}},
    }
    given["fixings"] |= {
        "USD-SOFR": past_fixings(level=0.041),
        "EURUSD": {"2026-03-16": 1.12},
        "HICP": {"2025-03-01": 127.0, "2026-03-01": 130.0},
    }
    others = {
        "discounting": {"EUR": "EUR-ESTR", "USD": "USD-SOFR", "GBP": "GBP-SONIA"},
        "models": {
            "EUR": hull_white(),
            "USD": hull_white(0.05, 0.011),
            "GBP": hull_white(0.1, {"2Y": 0.012, "9Y": 0.008}),
        },
        "fx": {
            "EURUSD": {"spot": 1.15, "volatility": 0.085},
            "GBPUSD": {"spot": 1.33, "volatility": {"1Y": 0.07, "5Y": 0.1}},
        },
        "equities": {
            "SX5E": {"currency": "EUR", "spot": 5400, "dividend_yield": 0.03, "volatility": 0.18},
            "SPX": {
                "currency": "USD",
                "spot": 6000,
                "dividend_yield": 0.015,
                "implied_volatilities": {"1Y": 0.17, "5Y": 0.2},
            },
            "SMALL": {"currency": "GBP", "spot": 12, "dividend_yield": 0, "volatility": 0.3},
        },
        "commodities": {
            "BRENT": {"currency": "USD", "futures": {"6M": 80, "5Y": 70}, "volatility": 0.3, "mean_reversion": 0.4}
        },
        "inflation": {
            "HICP": {"currency": "EUR", "zero_coupon_rates": {"2Y": 0.018, "10Y": 0.021}, "volatility": 0.012}
        },
        "correlations": listed(CORRELATIONS),
        "factor_loadings": {"equity:SMALL": {"equity:SX5E": 0.5, "fx:USDGBP": 0.2}},
    }
    return given | others | changes


def exchange(id="X1", type="fx_forward", buy=("USD", 12_000_000), sell=("EUR", 10_000_000), **terms):
    sides = {
        side: dict(zip(("currency", "amount"), money, strict=True)) for side, money in (("buy", buy), ("sell", sell))
    }
    return {"id": id, "type": type, **sides, **(terms or {"maturity": "3Y"})}


def cross_currency_swap(id="CC", receive=None, start="2026-07-15", **pay):
    receive = {"currency": "EUR", "notional": 1e7, **(receive or {"index": "EUR-EURIBOR-3M", "spread": -0.001})}
    pay = {
        "currency": "USD",
        "notional": 1.15e7,
        "frequency": "6M",
        **({} if "fixed_rate" in pay else {"index": "USD-SOFR"}),
        **pay,
    }
    return {"id": id, "type": "cross_currency_swap", "start": start, "maturity": "5Y", "receive": receive, "pay": pay}


def on_asset(id, type, asset, **terms):
    return {"id": id, "type": type, type.partition("_")[0]: asset, **terms}


def asset_book():
    bought = {"position": "long", "quantity": 1000}
    return [
        exchange("FORWARD"),
        exchange("CROSS", "fx_option", ("GBP", 8e6), ("EUR", 9e6), position="short", expiry="4Y"),
        cross_currency_swap("RESETTING", resets=True, spread=0.002, reset_lag=2),
        cross_currency_swap(
            "FIXED",
            {"fixed_rate": 0.02, "day_count": "30/360", "frequency": "1Y"},
            fixed_rate=0.04,
            day_count="ACT/360",
            resets=True,
        ),
        cross_currency_swap("RUNNING", start="2025-09-15", resets=True) | {"break_date": "3Y"},
        on_asset("CALL", "equity_option", "SPX", **bought, option="call", strike=6500, expiry="3Y")
        | {"premium": {"date": "1Y", "amount": 9e5}},
        on_asset("SHARES", "equity_forward", "SMALL", position="short", quantity=2e5, strike=13, maturity="2Y"),
        on_asset(
            "OIL",
            "commodity_swap",
            "BRENT",
            direction="pay_fixed",
            quantity=5000,
            fixed_price=76,
            maturity="3Y",
            frequency="3M",
        ),
        on_asset(
            "PUT",
            "commodity_option",
            "BRENT",
            position="long",
            quantity=5e4,
            option="put",
            strike=75,
            expiry="2Y",
            delivery="30M",
        ),
        on_asset(
            "PRICES", "inflation_swap", "HICP", direction="pay_fixed", notional=1e7, fixed_rate=0.02, maturity="7Y"
        ),
        swap("STERLING", index="GBP-SONIA", fixed_rate=0.04, maturity="6Y"),
        swaption("DOLLAR", index="USD-SOFR", fixed_rate=0.04),
        cap("DOLLAR-CAP", index="USD-SOFR", strike=0.04),
    ]
