"""Small FpML documents. The parties' ids are `us` and `them`."""

from app.files.fpml.documents import read_fpml
from tests.builders.inputs import hull_white, market, request, value

FLAT = {"EUR-ESTR": 0.02, "EUR-EURIBOR-1M": 0.0205, "EUR-EURIBOR-3M": 0.021, "EUR-EURIBOR-6M": 0.022, "USD-SOFR": 0.04}
MARKET = market(
    curves={name: {"zero_rates": {"10Y": rate}} for name, rate in FLAT.items()},
    discounting={"EUR": "EUR-ESTR", "USD": "USD-SOFR"},
    models=dict.fromkeys(("EUR", "USD"), hull_white()),
    fx={"EURUSD": {"spot": 1.15, "volatility": 0.08}},
    inflation={"EUR-EXT-CPI": {"currency": "EUR", "zero_coupon_rates": {"1Y": 0.02}, "volatility": 0.01}},
    fixings={"EUR-EXT-CPI": {"2026-03-01": 130.0}},
)
OTHER = {"us": "them", "them": "us"}


def xml(**elements):
    """A list repeats its element, and None leaves it out."""
    return "".join(
        f"<{tag}>{text}</{tag}>"
        for tag, texts in elements.items()
        for text in (texts if isinstance(texts, list) else [texts])
        if text is not None
    )


def roles(party, first="payer", second="receiver"):
    return f'<{first}PartyReference href="{party}"/><{second}PartyReference href="{OTHER[party]}"/>'


def bought(party="us"):
    return roles(party, "buyer", "seller")


def period(tenor):
    return xml(periodMultiplier=tenor[:-1], period=tenor[-1])


def moved(convention="MODFOLLOWING", centres=("EUTA",)):
    return xml(businessDayConvention=convention, businessCenters=xml(businessCenter=list(centres)))


def day(date, convention="MODFOLLOWING"):
    return xml(unadjustedDate=date, dateAdjustments=moved(convention))


def offset(days, anchor=None):
    reference = f'<dateRelativeTo href="{anchor}"/>' if anchor else ""
    return period(f"{days}D") + xml(dayType="Business") + moved("NONE") + reference


def money(amount, currency="EUR"):
    return xml(currency=currency, amount=amount)


def payment(payer, amount, date, currency="EUR", convention="NONE"):
    return roles(payer) + xml(paymentAmount=money(amount, currency), paymentDate=day(date, convention))


def steps(initial, later=None):
    return xml(initialValue=initial, step=[xml(stepDate=on, stepValue=to) for on, to in (later or {}).items()])


def fixed(rate=0.025, later=None):
    return xml(fixedRateSchedule=steps(rate, later))


def floating(index="EUR-EURIBOR-Reuters", tenor="6M", **more):
    return xml(floatingRateCalculation=xml(floatingRateIndex=index, indexTenor=tenor and period(tenor), **more))


def resets(every="6M", name="resets", days=-2, relative_to="CalculationPeriodStartDate", **more):
    terms = xml(resetRelativeTo=relative_to, fixingDates=offset(days, name), resetFrequency=period(every), **more)
    return f'<resetDates id="{name}">{terms}{xml(resetDatesAdjustments=moved())}</resetDates>'


def stream(rate, payer="us", every="6M", paid=None, start="2026-07-15", end="2031-07-15", roll=15, **parts):
    """`dates`, `payments`, `calculation` and `more` are further elements, and `notional` replaces the usual one."""
    ends = xml(effectiveDate=day(start), terminationDate=day(end), calculationPeriodDatesAdjustments=moved())
    dates = ends + parts.get("dates", "") + xml(calculationPeriodFrequency=period(every) + xml(rollConvention=roll))
    payments = xml(paymentFrequency=period(paid or every), paymentDatesAdjustments=moved()) + parts.get("payments", "")
    notional = xml(notionalSchedule=xml(notionalStepSchedule=steps(1e8) + xml(currency=parts.get("currency", "EUR"))))
    counted = xml(dayCountFraction=parts.get("day_count", "ACT/360")) + parts.get("calculation", "")
    amount = parts.get("amount") or xml(calculation=parts.get("notional", notional) + rate + counted)
    body = f'<calculationPeriodDates id="{payer}Periods">{dates}</calculationPeriodDates>'
    body += f'<paymentDates id="{payer}Payments">{payments}</paymentDates>' + xml(calculationPeriodAmount=amount)
    return xml(**{parts.get("tag", "swapStream"): roles(payer) + body + parts.get("more", "")})


def streams(rate=0.025, **terms):
    """The bank pays fixed, yearly."""
    own = stream(fixed(rate), every="1Y", day_count="30/360", **terms)
    return own + stream(floating(), "them", more=resets(), **terms)


def identifier(name, party="us", tag="partyTradeIdentifier"):
    return xml(**{tag: f'<partyReference href="{party}"/><tradeId tradeIdScheme="urn:{party}">{name}</tradeId>'})


def trade(product=None, name="T", header=""):
    header = (identifier(name) if name else "") + header + xml(tradeDate="2026-06-29")
    return xml(trade=xml(tradeHeader=header) + (product or xml(swap=streams())))


def message(body, tag="dataDocument", client="ACME"):
    parties = f'<party id="us">{xml(partyId="BANK-LEI")}</party><party id="them">{xml(partyId=client)}</party>'
    return f'<{tag} xmlns="http://www.fpml.org/FpML-5/confirmation" fpmlVersion="5-12">{body}{parties}</{tag}>'


def read(text, party="us"):
    return read_fpml(text.encode(), party)


def booked(party="us", **product):
    file = read(message(trade(xml(**product))), party)
    assert not file.unsupported, file.unsupported
    return file.booking


def refusal(**product):
    file = read(message(trade(xml(**product))))
    assert not file.booking.trades
    return file.unsupported["T"]


def priced(trades, on=MARKET):
    return value(request(trades, on=on, paths=64, grid=["1Y"]), "cash_flows")


def flows(**product):
    return priced(booked(**product).trades).cash_flows


def npv(party="us", **product):
    return priced(booked(party, **product).trades).npv
