"""Each product is worth what the same trade is in our own words, or what its formula says."""

import math
from datetime import date

import pytest

from tests.builders import inputs
from tests.builders.fpml import (
    booked,
    bought,
    day,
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
    roles,
    steps,
    stream,
    streams,
    xml,
)

SPAN = {"start": "2027-07-15", "maturity": "2031-07-15"}
SWAP = inputs.swap(notional=1e8, fixed_rate=0.025, **SPAN)
FORWARD = streams(start=SPAN["start"])
EUROPEAN = xml(europeanExercise=xml(expirationDate=xml(adjustableDate=day("2027-07-13"))))


def own(*trades):
    return pytest.approx(priced(list(trades)).npv)


def discount(rate, on):
    return math.exp(-rate * (date.fromisoformat(on) - inputs.AS_OF).days / 365)


def swaption(name="O", settlement="physical", **swap):
    return inputs.swaption(name, ["2027-07-13"], settlement, **{"notional": 1e8, "fixed_rate": 0.025} | SPAN | swap)


def test_a_swaptions_underlying_is_its_buyers_whoever_the_bank_is():
    product = bought() + xml(premium=payment("us", 1e5, "2026-07-02")) + EUROPEAN + xml(swap=FORWARD)
    expected = priced([swaption()]).npv - 1e5 * discount(0.02, "2026-07-02")
    assert (npv(swaption=product), npv("them", swaption=product)) == pytest.approx((expected, -expected))
    sold = bought("them") + EUROPEAN + xml(swap=FORWARD)
    assert -npv(swaption=sold) == own(swaption(direction="receive_fixed"))


def test_a_straddle_is_two_swaptions_with_one_premium():
    terms = xml(swaptionStraddle="true", cashSettlement=xml(parYieldCurveUnadjustedMethod=xml(quotationRateType="Mid")))
    trades = booked(
        swaption=bought() + xml(premium=payment("us", 0, "2026-07-02")) + EUROPEAN + terms + xml(swap=FORWARD)
    ).trades
    assert [(trade.id, bool(trade.premium)) for trade in trades] == [("T/1", True), ("T/2", False)]
    assert priced(trades).npv == own(swaption("P", "par_yield"), swaption("R", "par_yield", direction="receive_fixed"))


def test_a_cancellation_on_payment_dates_with_notice():
    bounds = xml(scheduleBounds=xml(unadjustedFirstDate="2029-07-15", unadjustedLastDate="2030-07-15"))
    dates = xml(bermudaExercise=xml(bermudaExerciseDates=xml(relativeDates=offset(-5, "usPayments") + bounds)))
    call = {"holder": "counterparty", "dates": ["2029-07-15", "2030-07-15"], "notice_days": 5}
    assert npv(swap=FORWARD + xml(cancelableProvision=bought("them") + dates)) == own(SWAP | {"call": call})


def test_a_cancellation_that_would_take_effect_a_period_early_is_refused():
    days = {"expirationDate": xml(adjustableDate=day("2028-12-15"))}
    days["relevantUnderlyingDate"] = xml(adjustableDates=day("2029-07-15"))
    assert "relevantUnderlyingDate" in refusal(
        swap=FORWARD + xml(cancelableProvision=bought() + xml(europeanExercise=xml(**days)))
    )
    why = refusal(swaption=bought() + xml(americanExercise="", swap=FORWARD.replace("30/360", "ACT/365L")))
    assert "americanExercise" in why and "ACT/365L" in why


def test_a_mandatory_early_termination_is_a_break():
    provision = xml(mandatoryEarlyTermination=xml(mandatoryEarlyTerminationDate=day("2029-07-15")))
    assert booked(swap=FORWARD + xml(earlyTerminationProvision=provision)).trades[0].break_date == "2029-07-16"


def test_a_collars_options_go_to_their_buyers():
    strikes = {
        "capRateSchedule": steps(0.03) + xml(buyer="Receiver"),
        "floorRateSchedule": steps(0.015) + xml(seller="Receiver"),
    }
    product = stream(floating(**strikes), "them", start=SPAN["start"], more=resets(), tag="capFloorStream")
    cap = inputs.cap(notional=1e8, strike=0.03, **SPAN)
    assert npv(capFloor=product) == own(cap, cap | {"id": "F", "type": "floor", "strike": 0.015, "position": "short"})
    assert "buyer" in refusal(capFloor=product.replace(xml(buyer="Receiver"), ""))


@pytest.mark.parametrize("discounting", ["ISDA", "AFMA", "NONE"])
def test_a_fras_settlement(discounting):
    product = bought() + '<adjustedEffectiveDate id="start">2027-01-15</adjustedEffectiveDate>'
    product += xml(
        adjustedTerminationDate="2027-07-15", paymentDate=day("2027-01-15"), fixingDateOffset=offset(-2, "start")
    )
    product += xml(dayCountFraction="ACT/360", notional=money(1e8), fixedRate=0.05, floatingRateIndex="EUR-EURIBOR")
    product += xml(indexTenor=period("6M"), fraDiscounting=discounting)
    floats, fixes = math.exp(0.022 * 181 / 365), 1 + 0.05 * 181 / 360
    amount = {"ISDA": 1 - fixes / floats, "AFMA": 1 / fixes - 1 / floats, "NONE": floats - fixes}[discounting]
    assert npv(fra=product) == pytest.approx(1e8 * amount * discount(0.02, "2027-01-15"), rel=1e-3)


def test_a_deposit_and_a_bullet_payment():
    terms = xml(startDate="2026-07-01", maturityDate="2026-10-09", principal=money(1e6), fixedRate=0.036)
    listed = flows(termDeposit=roles("us") + terms + xml(dayCountFraction="ACT/360"))
    assert sorted(flow.amount for flow in listed) == pytest.approx([-1e6, 1e4, 1e6])
    assert npv(bulletPayment=xml(payment=payment("us", 50, "2027-01-04"))) == pytest.approx(
        -50 * discount(0.02, "2027-01-04")
    )


def exchange(euro_payer, **dates):
    euros = roles(euro_payer) + xml(paymentAmount=money(1e6))
    dollars = roles("us" if euro_payer == "them" else "them") + xml(paymentAmount=money(1.2e6, "USD"))
    return xml(exchangedCurrency1=euros, exchangedCurrency2=dollars, **dates)


def worth(euros_on, dollars_on):
    return 1e6 * discount(0.02, euros_on) - 1.2e6 / 1.15 * discount(0.04, dollars_on)


def test_fx_forwards_and_swaps():
    near, far = "2026-09-01", "2027-09-01"
    assert npv(fxSingleLeg=exchange("them", valueDate=far)) == pytest.approx(worth(far, far))
    split = exchange("us", currency1ValueDate=near, currency2ValueDate=far)
    assert npv(fxSingleLeg=split) == pytest.approx(-worth(near, far))
    both = xml(nearLeg=exchange("them", valueDate=near), farLeg=exchange("us", valueDate=far))
    assert booked(fxSwap=both).trades[0].type == "fx_swap"
    assert npv(fxSwap=both) == pytest.approx(worth(near, near) - worth(far, far))
    cash = xml(settlementCurrency="USD", fixing=xml(fixingDate="2027-08-30"))
    terms = booked(fxSingleLeg=exchange("us", valueDate=far, nonDeliverableSettlement=cash)).trades[0].non_deliverable
    assert (terms.currency, terms.fixing_dates) == ("USD", [date(2027, 8, 30)])


def fx_option(strike=1.2, **more):
    amounts = xml(putCurrencyAmount=money(1.2e6, "USD"), callCurrencyAmount=money(1e6), strike=xml(rate=strike))
    return bought("them") + xml(europeanExercise=xml(expiryDate="2027-08-30", valueDate="2027-09-01"), **more) + amounts


def test_an_fx_option_buys_its_call_currency():
    sides = {"buy": {"currency": "EUR", "amount": 1e6}, "sell": {"currency": "USD", "amount": 1.2e6}}
    terms = {"id": "X", "type": "fx_option", "position": "short", "expiry": "2027-08-30", "delivery": "2027-09-01"}
    assert npv(fxOption=fx_option()) == own(sides | terms)
    assert npv(strategy=xml(fxOption=[fx_option()] * 2)) / 2 == own(sides | terms)
    why = refusal(fxOption=fx_option(1.3, features=xml(barrier=xml(triggerRate=1.4))))
    assert "barrier" in why and "strike" in why


def cds(reference="", fees="", **more):
    entity = xml(referenceInformation=xml(referenceEntity=xml(entityName="Newco", entityId="AB12CD")) + reference)
    ends = xml(effectiveDate=day("2026-07-01", "NONE"), scheduledTerminationDate=day("2029-08-05", "NONE"))
    premium = xml(paymentFrequency=period("6M"), firstPaymentDate="2027-02-05", rollConvention=5)
    return xml(
        generalTerms=ends + bought("them") + xml(dateAdjustments=moved()) + entity,
        feeLeg=fees + xml(periodicPayment=premium + xml(fixedAmountCalculation=xml(fixedRate=0.01))),
        protectionTerms=xml(calculationAmount=money(5e6), creditEvents=xml(bankruptcy="true")),
        **more,
    )


def test_a_credit_default_swap():
    upfront = xml(initialPayment=roles("them") + xml(adjustablePaymentDate="2026-07-04", paymentAmount=money(900)))
    (read,) = booked(creditDefaultSwap=cds(fees=upfront, cashSettlementTerms=xml(recoveryFactor=0.3))).trades
    assert (read.name, read.protection, read.spread, read.recovery) == ("AB12CD", "sell", 0.01, 0.3)
    assert (read.fees[0].date, read.fees[0].amount) == ("2026-07-06", 900)
    rules = read.schedule
    assert (rules.frequency, rules.first_regular_date, rules.maturity) == ("6M", date(2027, 2, 5), "2029-08-05")
    why = refusal(creditDefaultSwap=cds(xml(referencePrice=0.9, referenceObligation=xml(mortgage=""))))
    assert "referencePrice" in why and "mortgage" in why
