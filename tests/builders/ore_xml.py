"""Small trades in ORE's XML, and what an import makes of them."""

import json

from app.files.ore.documents import read_ore
from tests.builders.inputs import hull_white, market, request, value

FLAT = {"EUR-ESTR": 0.02, "EUR-EURIBOR-3M": 0.021, "EUR-EURIBOR-6M": 0.022, "USD-SOFR": 0.04, "GBP-SONIA": 0.04}
MARKET = market(
    curves={name: {"zero_rates": {"10Y": rate}} for name, rate in FLAT.items()},
    discounting={"EUR": "EUR-ESTR", "USD": "USD-SOFR", "GBP": "GBP-SONIA"},
    models=dict.fromkeys(("EUR", "USD", "GBP"), hull_white()),
    fx={"EURUSD": {"spot": 1.15, "volatility": 0.08}, "EURGBP": {"spot": 0.8, "volatility": 0.08}},
    equities={"VOD": {"currency": "GBP", "spot": 0.75, "dividend_yield": 0.01, "volatility": 0.25}},
)


def xml(**elements):
    """A list repeats its element, and None leaves it out."""
    return "".join(
        f"<{tag}>{text}</{tag}>"
        for tag, texts in elements.items()
        for text in (texts if isinstance(texts, list) else [texts])
        if text is not None
    )


def trade(kind, data, id="T", envelope="<NettingSetId>N</NettingSetId>", tag=None):
    body = xml(TradeType=kind, Envelope=xml(CounterParty="ACME") + envelope, **{tag or f"{kind}Data": data})
    return f'<Trade id="{id}">{body}</Trade>'


def leg(rate, pays, notionals=(1e8,), currency="EUR", more="", **rules):
    """`rate` is a number, or an index and its spread. `more` goes among the notionals."""
    rules = {"StartDate": "2026-07-15", "EndDate": "2031-07-15", "Tenor": "6M", "Calendar": currency} | rules
    if isinstance(rate, float):
        terms = xml(LegType="Fixed", DayCounter="30/360", FixedLegData=xml(Rates=xml(Rate=rate)))
    else:
        floating = xml(Index=rate[0], Spreads=xml(Spread=rate[1]))
        terms = xml(LegType="Floating", DayCounter="A360", FloatingLegData=floating)
    sizes, schedule = xml(Notional=list(notionals)) + more, xml(Rules=xml(**{"Rule": "Backward"} | rules))
    return xml(LegData=terms + xml(Payer=pays, Currency=currency, Notionals=sizes, ScheduleData=schedule))


def legs(rate=0.025, index="EUR-EURIBOR-6M", **terms):
    return leg(rate, "true", **terms) + leg((index, 0), "false", **terms)


def swap(**terms):
    return trade("Swap", legs(**terms))


def option(dates=("2027-07-13",), **terms):
    standard = {"LongShort": "Long", "OptionType": "Call", "Style": "European", "Settlement": "Physical"}
    return xml(OptionData=xml(**standard | terms, ExerciseDates=xml(ExerciseDate=list(dates))))


def swaption(*dates, **terms):
    return trade("Swaption", option(*dates, **terms) + legs())


def read(trades, chosen=None, root="Portfolio"):
    return read_ore(xml(**{root: trades}).encode(), "set", chosen)


def ours(text):
    file = read(text)
    assert not file.unsupported
    return json.loads(file.booking.trades[0].canonical_json())


def npv(text):
    return value(request([ours(text)], on=MARKET, paths=64, grid=["1Y"])).npv
