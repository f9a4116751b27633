"""A swap's streams give the dates and amounts that FpML and ISDA's definitions say."""

import math
import random
from datetime import date

import pytest
import QuantLib as ql

from tests.builders.fpml import (
    FLAT,
    booked,
    day,
    fixed,
    floating,
    flows,
    money,
    moved,
    npv,
    offset,
    payment,
    period,
    priced,
    refusal,
    resets,
    steps,
    stream,
    streams,
    xml,
)
from tests.builders.inputs import swap

EXCHANGES = xml(principalExchanges=xml(initialExchange="true", finalExchange="true", intermediateExchange="true"))


def leg(*args, **terms):
    return booked(swap=stream(*args, **terms)).trades[0].legs[0]


def ends(listed):
    return [str(listed[0].accrual_start), *(str(flow.accrual_end) for flow in listed)]


def years(flow):
    return (flow.accrual_end - flow.accrual_start).days / 360


def growth(index, flow):
    return math.exp(FLAT[index] * (flow.accrual_end - flow.accrual_start).days / 365)


def test_a_plain_swap_is_worth_our_own_to_the_payer_and_the_opposite_to_the_receiver():
    own = priced([swap(notional=1e8, fixed_rate=0.025, start="2026-07-15", maturity="2031-07-15")]).npv
    assert [npv(party, swap=streams()) for party in ("us", "BANK-LEI", "them")] == pytest.approx([own, own, -own])
    assert not booked(swap=streams()).warnings


@pytest.mark.parametrize("seed", range(40))
def test_stubs_and_rolls_give_quantlibs_dates(seed):
    draw = random.Random(seed)
    months, roll = draw.choice((1, 3, 6, 12)), draw.choice((1, 15, 28, 29, 30, "EOM"))
    anchor = ql.Date(31 if roll == "EOM" else roll, draw.choice((1, 3, 8, 12)), 2029)
    regular = [anchor + ql.Period(months * at, ql.Months) for at in range(draw.randint(3, 8))]
    front, back = (draw.choice((0, draw.randint(8, 50 * months))) for _ in range(2))
    dates = sorted({regular[0] - front, *regular, regular[-1] + back})
    first, last = (regular[at].ISO() if days else None for at, days in ((0, front), (-1, back)))
    stated = xml(firstRegularPeriodStartDate=first, lastRegularPeriodEndDate=last)
    product = stream(fixed(), every=f"{months}M", start=dates[0].ISO(), end=dates[-1].ISO(), roll=roll, dates=stated)
    assert ends(flows(swap=product)) == [ql.TARGET().adjust(own, ql.ModifiedFollowing).ISO() for own in dates]
    assert not booked(swap=product).warnings


@pytest.mark.parametrize(
    ("stub", "inner"),
    [
        ("ShortInitial", ["2026-09-15", "2027-03-15"]),
        ("LongInitial", ["2027-03-15"]),
        ("ShortFinal", ["2027-01-15", "2027-07-15"]),
        ("LongFinal", ["2027-01-15"]),
    ],
)
def test_a_stub_may_be_given_by_its_type_alone(stub, inner):
    assert ends(flows(swap=stream(fixed(), end="2027-09-15", dates=xml(stubPeriodType=stub))))[1:-1] == inner


def test_a_stub_that_is_not_stated_earns_a_warning_but_an_end_that_was_written_adjusted_is_no_stub():
    assert "stub" in booked(swap=stream(fixed(), end="2027-09-15")).warnings[0].detail
    product = stream(fixed(), start="2027-01-15", end="2028-01-17", dates=xml(firstRegularPeriodStartDate="2027-07-15"))
    assert ends(flows(swap=product)) == ["2027-01-15", "2027-07-15", "2028-01-17"]
    assert not booked(swap=product).warnings


def test_accrual_may_start_before_the_effective_date():
    product = stream(fixed(), end="2027-07-15", dates=xml(firstPeriodStartDate=day("2026-07-06")))
    assert ends(flows(swap=product)) == ["2026-07-06", "2027-01-15", "2027-07-15"]


def test_imm_dates():
    listed = flows(swap=stream(fixed(), every="3M", start="2026-09-16", end="2027-06-16", roll="IMM"))
    assert ends(listed) == ["2026-09-16", "2026-12-16", "2027-03-17", "2027-06-16"]


def test_periods_that_do_not_compound_are_added_up_and_those_that_do_earn_interest():
    terms = {"every": "3M", "paid": "1Y", "end": "2027-07-15"}
    added = flows(swap=stream(fixed(0.04), **terms))
    assert [flow.payment_date for flow in added] == [date(2027, 7, 15)] * 4
    assert sum(flow.amount for flow in added) == pytest.approx(-1e8 * 0.04 * 365 / 360)
    (once,) = flows(swap=stream(fixed(0.04), calculation=xml(compoundingMethod="Straight"), **terms))
    assert once.amount == pytest.approx(-1e8 * (math.prod(1 + 0.04 * years(flow) for flow in added) - 1))


@pytest.mark.parametrize(
    "terms",
    [
        {"paid": "1T", "start": "2026-08-31", "end": "2027-11-30", "roll": "EOM"},
        {"paid": "1T", "start": "2026-09-01", "dates": xml(firstRegularPeriodStartDate="2026-10-15")},
        {"paid": "6M", "end": "2028-04-15", "payments": xml(firstPaymentDate="2027-04-15")},
    ],
)
def test_a_floating_rate_compounds_over_the_calculation_periods(terms):
    rate, terms = floating(tenor="3M", spreadSchedule=steps(0.05)), terms | {"every": "3M", "more": resets("3M")}
    parts = flows(swap=stream(rate, **terms))
    for coupon in flows(swap=stream(rate, calculation=xml(compoundingMethod="Straight"), **terms)):
        own = [part for part in parts if part.payment_date == coupon.payment_date]
        whole = math.prod(growth("EUR-EURIBOR-3M", part) + 0.05 * years(part) for part in own)
        assert len(own) > 1 and coupon.amount == pytest.approx(-1e8 * (whole - 1), rel=1e-5)


@pytest.mark.parametrize(
    ("rule", "millions"),
    [
        (xml(notionalStepAmount=-3e7), [100, 70, 40, 40, 40]),
        (xml(notionalStepRate=-0.5, stepRelativeTo="Previous"), [100, 50, 25, 25, 25]),
        (xml(notionalStepRate=0.1, stepRelativeTo="Initial"), [100, 110, 120, 120, 120]),
    ],
)
def test_notionals_step_by_rule_and_are_exchanged(rule, millions):
    rule += xml(stepFrequency=period("1Y"), firstNotionalStepDate="2027-07-15", lastNotionalStepDate="2028-07-15")
    notional = xml(notionalStepSchedule=steps(1e8) + xml(currency="EUR"), notionalStepParameters=rule)
    listed = flows(swap=stream(fixed(), every="1Y", notional=xml(notionalSchedule=notional), more=EXCHANGES))
    assert [abs(flow.notional) / 1e6 for flow in listed if flow.type == "fixed"] == pytest.approx(millions)
    exchanged = [flow.amount / 1e6 for flow in listed if flow.type == "notional"]
    assert (exchanged[0], exchanged[-1], sum(exchanged)) == pytest.approx((100, -millions[-1], 0))


def test_rates_step_and_stubs_take_agreed_rates_with_the_spread():
    terms = {"start": "2026-09-01", "end": "2028-01-15", "dates": xml(firstRegularPeriodStartDate="2027-01-15")}
    stub = xml(stubCalculationPeriodAmount=xml(initialStub=xml(stubRate=0.01)))
    listed = flows(swap=stream(fixed(0.02, {"2027-07-15": 0.03}), more=stub, **terms))
    assert [flow.rate for flow in listed] == pytest.approx([0.01, 0.02, 0.03])
    listed = flows(swap=stream(floating(spreadSchedule=steps(0.002)), more=stub + resets(), **terms))
    assert listed[0].rate == pytest.approx(0.012)
    two = [xml(floatingRateIndex="EUR-EURIBOR", indexTenor=period(tenor)) for tenor in ("3M", "6M")]
    between = xml(stubCalculationPeriodAmount=xml(initialStub=xml(floatingRate=two)))
    assert leg(floating(), more=between, **terms).first_stub.indices == ["EUR-EURIBOR-3M", "EUR-EURIBOR-6M"]


def test_fixings_and_payments_have_their_own_lags():
    late = resets(days=-5, relative_to="CalculationPeriodEndDate")
    first = flows(
        swap=stream(floating(), more=late, payments=xml(paymentDaysOffset=period("2D") + xml(dayType="Business")))
    )[0]
    assert (first.fixing_date, first.payment_date) == (date(2027, 1, 8), date(2027, 1, 19))


def test_periods_that_are_paid_together_share_a_lag():
    lag = xml(paymentDaysOffset=period("2D") + xml(dayType="Business"))
    listed = flows(swap=stream(fixed(), paid="1T", end="2028-01-15", payments=lag))  # It ends on a Saturday.
    assert [flow.payment_date for flow in listed] == [date(2028, 1, 19)] * 3


def test_strikes_leave_out_the_spread_and_a_zero_rate_method_is_a_floor():
    read = leg(floating(spreadSchedule=steps(0.01, {"2028-07-15": 0.02}), capRateSchedule=steps(0.03)))
    assert (read.cap.initial, read.cap.steps) == ([0.04], {date(2028, 7, 15): 0.05})
    for method, floor in (("Zero", 0.0), ("Negative", None)):
        rate = floating(spreadSchedule=steps(0.01), negativeInterestRateTreatment=f"{method}InterestRateMethod")
        assert leg(rate).floor == floor


@pytest.mark.parametrize(
    ("parameters", "terms"),
    [
        ({"lookback": xml(offsetDays=2)}, {"lookback": 2, "observation_shift": False, "averaging": None}),
        ({"observationShift": ""}, {"lookback": 5, "observation_shift": True}),
        ({"calculationMethod": "Averaging", "lockout": xml(offsetDays=3)}, {"lockout": 3, "averaging": "arithmetic"}),
    ],
)
def test_how_an_overnight_rate_is_observed(parameters, terms):
    read = leg(
        floating("EUR-EuroSTR", None, calculationParameters=xml(**{"calculationMethod": "Compounding"} | parameters))
    )
    assert read.index == "EUR-ESTR" and {field: getattr(read, field) for field in terms} == terms


def test_averages_and_swap_rates():
    daily = resets("1D", days=0, rateCutOffDaysOffset=period("-2D") + xml(dayType="Business"))
    read = leg(floating("USD-Federal Funds-H.15", None, averagingMethod="Weighted"), more=daily, currency="USD")
    assert (read.index, read.averaging, read.lockout) == ("USD-FedFunds", "arithmetic", 2)
    parts = leg(floating(tenor="1M", averagingMethod="Unweighted"), more=resets("1M")).sub_periods
    assert (parts.method, parts.frequency) == ("averaged_unweighted", "1M")
    read = leg(floating("EUR-ISDA-EURIBOR Swap Rate-11:00", "10Y"), more=resets())
    assert (read.type, read.index, read.tenor) == ("cms", "EUR-EURIBOR-6M", "10Y")


def test_compounded_periods_of_an_overnight_rate_compound_through():
    terms = {"paid": "1T", "end": "2027-07-15", "calculation": xml(compoundingMethod="Flat")}
    (once,) = flows(swap=stream(floating("EUR-EuroSTR-COMPOUND", None), **terms))
    assert once.amount == pytest.approx(-1e8 * (growth("EUR-ESTR", once) - 1))
    spread = floating("EUR-EuroSTR-COMPOUND", None, spreadSchedule=steps(0.01))
    assert "compoundingMethod" in refusal(swap=stream(spread, **terms))


def inflation(**more):
    terms = {"floatingRateIndex": "EUR-EXT-CPI", "inflationLag": period("3M"), "interpolationMethod": "None"}
    return xml(inflationRateCalculation=xml(**terms | more))


@pytest.mark.parametrize("every", ["1Y", "1T"])
def test_a_fixed_rate_paid_once_against_inflation_compounds_yearly(every):
    terms = {"paid": "1T", "day_count": "1/1"}
    product = stream(fixed(0.03), every=every, **terms) + stream(
        inflation(initialIndexLevel=100), "them", "1T", **terms
    )
    paid, received = sorted(flows(swap=product), key=lambda flow: flow.leg)
    assert paid.amount == pytest.approx(-1e8 * (1.03**5 - 1))
    assert received.amount == pytest.approx(1e8 * (1.3 * 1.02**5 - 1), rel=0.01)


def test_yearly_inflation_and_a_linkers_flows():
    assert leg(inflation(), every="1Y").type == "year_on_year"
    terms = {"calculationMethod": "Ratio", "finalPrincipalExchangeCalculation": xml(floored="true")}
    rate = inflation(floatingRateMultiplierSchedule=steps(0.01), **terms)
    read = leg(rate, more=xml(principalExchanges=xml(finalExchange="true")))
    assert (read.rate, read.redemption, read.floors_redemption, read.exchanges) == (0.01, "indexed", True, ())


def test_a_notional_that_resets_follows_the_other_streams():
    constant = stream(fixed(), more=EXCHANGES).replace("<notionalSchedule>", '<notionalSchedule id="euros">')
    linked = '<constantNotionalScheduleReference href="euros"/>' + xml(
        initialValue=1.2e8,
        varyingNotionalCurrency="USD",
        varyingNotionalFixingDates=offset(-2, "themPeriods"),
        varyingNotionalInterimExchangePaymentDates=offset(0, "themPayments"),
    )
    listed = flows(
        swap=constant + stream(fixed(), "them", notional=xml(fxLinkedNotionalSchedule=linked), more=EXCHANGES)
    )
    first, second = [abs(flow.notional) for flow in listed if (flow.leg, flow.type) == (1, "fixed")][:2]
    days = (date(2027, 1, 13) - date(2026, 6, 30)).days
    assert (first, second) == pytest.approx((1.2e8, 1.15e8 * math.exp(0.02 * days / 365)))


def test_one_streams_settlement_provision_covers_the_payments_that_it_names():
    named = "".join(f'<paymentDatesReference href="{party}Payments"/>' for party in ("us", "them"))
    terms = xml(referenceCurrency="EUR", fxFixingDate=offset(-3) + xml(dateRelativeToPaymentDates=named))
    provision = xml(settlementProvision=xml(settlementCurrency="USD", nonDeliverableSettlement=terms))
    legs = booked(swap=stream(fixed(), more=provision) + stream(floating(), "them")).trades[0].legs
    assert [(own.non_deliverable.currency, own.non_deliverable.fixing_days) for own in legs] == [("USD", 3)] * 2


def test_known_amounts_and_additional_payments():
    known = xml(knownAmountSchedule=steps(5e6, {"2027-07-15": 6e6}) + xml(currency="EUR"))
    fees = xml(
        additionalPayment=[payment("them", 7, "2027-03-26", convention="FOLLOWING"), payment("us", 8, "2027-03-26")]
    )
    listed = flows(swap=stream("", every="1Y", end="2028-07-15", amount=known) + fees)
    expected = {"2027-07-15": -5e6, "2028-07-17": -6e6, "2027-03-30": 7, "2027-03-26": -8}  # Easter is between
    assert {str(flow.payment_date): flow.amount for flow in listed} == pytest.approx(expected)


def test_a_future_value_notional_compounds_and_must_fit_the_rate():
    def product(amount):
        value = xml(futureValueNotional=money(amount))
        return stream(fixed(0.1), every="1T", end="2028-07-14", day_count="BUS/252", calculation=value)

    assert booked(swap=product(1.21e8)).trades[0].legs[0].zero_coupon
    assert "futureValueNotional" in refusal(swap=product(1.25e8))


def test_a_refusal_has_every_reason():
    first = stream(floating("XXX-NOPE", rateTreatment="MoneyMarketYield"), day_count="ACT/365L", roll="FRN")
    second = stream(fixed(2.5), "them", calculation=xml(discounting=xml(discountingType="Standard")))
    third = stream(fixed(), end="2031-02-30")
    why = refusal(swap=first + second + third + xml(extendibleProvision="") + '<x:own xmlns:x="urn:x"/>')
    for word in ("XXX-NOPE", "rateTreatment", "ACT/365L", "FRN", "discounting", "2031-02-30", "extendible", "own"):
        assert word in why


@pytest.mark.parametrize(
    ("product", "word"),
    [
        (stream(fixed(2.5)), "0.025"),
        (stream(fixed("NaN")), "not a number"),
        (stream(fixed(0.02, {"2028-03-15": 0.03})), "within a period"),
        (stream(fixed(), paid="9M"), "no multiple"),
        (stream(fixed(), every="0M"), "positive"),
        (stream(fixed(), end="2025-07-15"), "out of order"),
        (stream(fixed() + fixed(0.03)), "A second calculation/fixedRateSchedule"),
        (stream(fixed()).replace("EUTA", "XXXX"), "XXXX"),
        (stream(floating(), currency="USD"), "in USD"),
        (stream(floating("EUR-EuroSTR", None)), "does not say how"),
        (stream(floating("EUR-EuroSTR-COMPOUND", None, initialRate=0.02)), "initialRate"),
        (stream(floating(tenor="3M"), more=resets("3M")), "averagingMethod"),
        (stream(floating(), more=resets(days=2)), "before its date"),
        (stream(floating(capRateSchedule=steps(0.03) + xml(buyer="Receiver"))), "sells"),
        (stream(floating(fallbackRate=xml(effectiveDate="2027-01-01"))), "fallbackRate"),
        (
            stream(floating(), more=xml(stubCalculationPeriodAmount=xml(initialStub=xml(stubAmount=money(5))))),
            "stubAmount",
        ),
        (stream(inflation(calculationMethod="Ratio")), "real rate"),
        (stream(fixed()).replace(moved(), '<businessCentersReference href="gone"/>', 1), "gone"),
    ],
    ids=lambda value: value[:20] if "<" not in value else "",
)
def test_what_cannot_be_expressed_is_refused_by_name(product, word):
    assert word in refusal(swap=product)


def test_what_is_left_out_earns_a_warning_and_a_daily_cap_is_read():
    capped = xml(calculationMethod="Compounding", observationCapRate=0.03)
    listed = xml(cashflows=xml(cashflowsMatchParameters="false", paymentCalculationPeriod=xml(fixedPaymentAmount=1)))
    optional = xml(earlyTerminationProvision=xml(optionalEarlyTermination=xml(americanExercise="")))
    booking = booked(swap=stream(floating("EUR-EuroSTR", None, calculationParameters=capped), more=listed) + optional)
    assert [trade.legs[0].daily_cap for trade in booking.trades] == [0.03]
    warnings = booking.warnings
    assert {(warning.code, warning.detail.split()[2]) for warning in warnings} == {
        ("term_left_out", "cashflows"),
        ("term_left_out", "optionalEarlyTermination"),
    }
