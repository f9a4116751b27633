"""ORE's XML means what ORE takes it to mean, or is refused by name.

`python -m benchmarks.ore.trade_files` holds the reader to ORE itself.
"""

import json
import math
from datetime import date

import pytest

from tests.builders.inputs import AS_OF, fault_of, request, value
from tests.builders.ore_xml import MARKET, leg, npv, option, ours, read, swap, swaption, trade, xml
from tests.service.tools import ok, problem
from workers.problems import RefusedError


def resetting_swap():
    terms = {"StartDate": "2026-09-15", "EndDate": "2031-09-15", "Tenor": "3M", "Calendar": "EUR,USD"}
    reset = xml(FXReset=xml(ForeignCurrency="EUR", ForeignAmount=1e8, FXIndex="FX-ECB-EUR-USD"), Exchanges="")
    euros = leg(("EUR-ESTER", -0.001), "false", more=xml(Exchanges=""), **terms)
    return trade("CrossCurrencySwap", euros + leg(("USD-SOFR", 0.005), None, [1.15e8], "USD", reset, **terms))


def fra(start="2027-01-15", end="2027-04-20", index="EUR-EURIBOR-3M"):
    terms = xml(Currency="EUR", Index=index, LongShort="Long", Strike=0.01, Notional=1e8)
    return trade("ForwardRateAgreement", xml(StartDate=start, EndDate=end) + terms)


def shares(kind="Forward", **terms):
    head = xml(LongShort="Long", Maturity="2027-06-30") if kind == "Forward" else option()
    return trade(f"Equity{kind}", head + xml(Name="VOD", Quantity=1e6, **terms))


def fx_forward(day="2027-04-03", **terms):
    amounts = xml(BoughtCurrency="EUR", BoughtAmount=1, SoldCurrency="USD", SoldAmount=1)
    return trade("FxForward", xml(ValueDate=day) + amounts, **terms)


def oil_swap(floating_rule="Backward", **rules):
    def oil_leg(kind, pays, data, rule):
        schedule = xml(Rules=xml(StartDate="2027-01-10", EndDate="2028-02-15", Tenor="3M", Rule=rule, **rules))
        terms = xml(LegType=kind, Payer=pays, Currency="USD", PaymentConvention="U", ScheduleData=schedule)
        return xml(LegData=terms + xml(**{f"{kind}LegData": data + xml(Quantities=xml(Quantity=10))}))

    fixed = oil_leg("CommodityFixed", "true", xml(Prices=xml(Price=70)), "Backward")
    floating = oil_leg("CommodityFloating", "false", xml(Name="OIL", PriceType="Spot"), floating_rule)
    return trade("CommoditySwap", fixed + floating, tag="SwapData")


def details(entity):
    return xml(NettingSetDetails=xml(NettingSetId="N", LegalEntityId=entity))


def csa(**terms):
    definition = xml(NettingSet=xml(NettingSetId="N", CSADetails=xml(**terms)))
    return json.loads(read(definition, root="NettingSetDefinitions").terms["csa"].canonical_json())


def refusal(reader, *arguments, **named):
    with pytest.raises(RefusedError) as raised:
        reader(*arguments, **named)
    return raised.value.problem.detail


# The figures are those of the acceptance cases faults-ore-*, on which ORE 1.8.17 agrees.
@pytest.mark.parametrize(
    ("text", "expected", "tolerance"),
    [
        pytest.param(swap(rate=0.03, StartDate="2029-02-28", EndDate="2029-08-31"), -361_129.25, 5, id="30-360-us"),
        pytest.param(swap(notionals=[1e8, 8e7]), -1_110_911.91, 5, id="short-notionals"),
        pytest.param(fra(), 279_568.74, 200, id="fra-end"),
        pytest.param(resetting_swap(), -2_864_144.84, 1000, id="fx-reset"),
        pytest.param(shares(Currency="GBp", Strike=72), 50_768.98 / 0.8, 1, id="pence"),
    ],
)
def test_a_trade_is_worth_what_it_is_in_ore(text, expected, tolerance):
    assert npv(text) == pytest.approx(expected, abs=tolerance)


@pytest.mark.parametrize(
    "terms",
    [
        {"Currency": "GBP", "Strike": 0.72},
        {"Currency": "GBX", "Strike": 72},
        {"Currency": "GBP", "StrikeCurrency": "GBp", "Strike": 72},
        {"Currency": "GBp", "StrikeCurrency": "GBP", "Strike": 0.72},
    ],
)
def test_a_strike_is_in_the_units_that_it_names(terms):
    years = (date(2027, 6, 30) - AS_OF).days / 365
    pounds = 1e6 * (0.75 * math.exp(-0.01 * years) - 0.72 * math.exp(-0.04 * years))
    assert npv(shares(**terms)) == pytest.approx(pounds / 0.8)


def test_a_trade_in_another_currency_than_its_share_is_not_priced():
    assert fault_of(npv, shares(Currency="JPY", Strike=150))[0] == "/netting_set/trades/0/currency"


def test_a_premium_is_read_in_either_form_and_in_pence():
    listed = swaption(Premiums=xml(Premium=xml(Amount=250, Currency="GBp", PayDate="2026-08-03")))
    inline = swaption(PremiumAmount=2.5, PremiumCurrency="GBP", PremiumPayDate="20260803")
    assert ours(listed)["premium"] == {"amount": 2.5, "currency": "GBP", "date": "2026-08-03"}
    assert ours(inline) == ours(listed)


@pytest.mark.parametrize("day", ["03/04/2027", "03-04-27", "03.04.2027", "20270403", "2027/04/03", "46480"])
def test_a_date_has_its_year_first_or_its_day(day):
    assert ours(fx_forward(day))["maturity"] == "2027-04-03"


def test_notionals_are_by_each_legs_own_periods():
    def mixed(floating):
        return trade("Swap", leg(0.02, "true", [9, 6], Tenor="1Y") + leg(("EUR-EURIBOR-6M", 0), "false", floating))

    assert ours(mixed([9, 9, 6]))["notional"] == [9, 6, 6, 6, 6]
    assert ours(mixed([9, 6]))["type"] == "multi_leg"
    assert ours(swap(notionals=[5, 5]))["notional"] == 5
    assert ours(swap(notionals=[9, 6], StartDate="2030-05-02"))["notional"] == [9, 6, 6]


def test_a_bermudan_settles_at_the_swaps_value_and_loses_dates_that_enter_nothing():
    bermudan = ours(swaption(["2028-07-13", "2027-07-13", "2031-07-11"], Style="Bermudan", Settlement="Cash"))
    assert (bermudan["exercise_dates"], bermudan["settlement"]) == (["2027-07-13", "2028-07-13"], "cash")
    assert ours(swaption(Settlement="Cash", SettlementMethod="CollateralizedCashPrice"))["settlement"] == "cash"


def test_a_commodity_swap_on_a_calendar_must_say_that_it_is_unadjusted():
    assert ours(oil_swap()) == ours(oil_swap(Calendar="US", Convention="U"))
    assert "unadjusted Convention" in read(oil_swap(Calendar="US")).unsupported["T"]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (swaption(SettlementMethod="CollateralizedCashPrice"), "SettlementMethod"),
        (swaption(["2027-07-13", "2028-07-13"]), "one ExerciseDate"),
        (swaption(PaymentData=xml(Dates=xml(Date="2027-07-20"))), "PaymentData"),
        (shares("Option", Currency="GBp", Strike=72), "StrikeCurrency"),
        (shares(Currency="GBP", StrikeCurrency="USD", Strike=1), "StrikeCurrency"),
        (shares(Currency="GBP", Strike="1_0"), "Strike 1_0 is not a number"),
        (fx_forward("04/23/2027"), "ValueDate 04/23/2027"),
        (fx_forward("5Y"), "ValueDate 5Y"),
        (fx_forward(envelope=""), "NettingSetId"),
        (fx_forward(envelope=xml(AdditionalFields=xml(NettingSetId="N"))), "NettingSetId"),
        (fx_forward(envelope=xml(NettingSetId="N", AdditionalFields=xml(discount_curve="X"))), "discount_curve"),
        (fx_forward(envelope=xml(NettingSetId="N", AdditionalFields=xml(security_spread="X"))), "security_spread"),
        (swap(notionals=range(1, 12)), "11 of Notional"),
        (fra(end="2027-04-17"), "business days"),
        (fra(end="2027-10-15"), "twice"),
        (fra(index="EUR-ESTER"), "overnight"),
        (oil_swap(floating_rule=None), "same dates"),
    ],
    ids=lambda given: given if "<" not in given else "",
)
def test_what_would_be_priced_as_something_else_is_refused_by_name(text, words):
    assert words in read(text).unsupported["T"]


def test_labels_in_the_envelope_change_nothing_however_deep():
    labels = xml(NettingSetId="N", PortfolioIds=xml(PortfolioId="P"), AdditionalFields="<a>x" * 2000 + "</a>" * 2000)
    assert ours(fx_forward(envelope=labels)) == ours(fx_forward())


def test_sets_that_differ_in_a_detail_are_kept_apart():
    both = fx_forward(id="A", envelope=details("LDN")) + fx_forward(id="B", envelope=details("NY"))
    assert "N/LegalEntityId=LDN, N/LegalEntityId=NY" in refusal(read, both, "N")
    booking = read(both, "N/LegalEntityId=NY").booking
    assert [trade.id for trade in booking.trades] == ["B"] and [row.id for row in booking.reading.left_out] == ["A"]
    assert read(fx_forward(envelope=details("NY")) + fx_forward(id="C", envelope=""), "N").booking.trades[0].id == "T"
    assert "trade" in refusal(read, fx_forward() + fx_forward().replace("Trade ", "trade ").replace("Trade>", "trade>"))


def test_one_definition_of_a_set_is_taken_and_only_by_choice():
    london, york = (
        details(entity) + xml(ActiveCSAFlag=flag, CSADetails="") for entity, flag in (("LDN", "true"), ("NY", "false"))
    )
    root = "NettingSetDefinitions"
    assert "ore_netting_set" in refusal(read, xml(NettingSet=[london, york]), root=root)
    assert read(xml(NettingSet=[london, york]), "N/LegalEntityId=NY", root).terms == {"csa": None}
    assert "2 times" in refusal(read, xml(NettingSet=[london, london]), root=root)


def test_a_csa_has_ores_defaults():
    side = {"threshold": 0, "minimum_transfer": 0}
    spreads = {"spread_received": 0, "spread_posted": 0}
    assert csa() == {"counterparty": side, "bank": side, "margin_period_days": 14, **spreads}
    assert "EUR-EURIBOR-3M" in refusal(csa, CSACurrency="EUR", Index="EUR-EURIBOR-3M")
    assert "USD-SOFR" in refusal(csa, CSACurrency="EUR", Index="USD-SOFR")


@pytest.mark.parametrize("held", [-4e6, -1e5, 1e6, 5e6])
@pytest.mark.parametrize("kind", ["Bilateral", "CallOnly", "PostOnly"])
def test_the_independent_amount_is_added_to_the_value_before_the_thresholds(kind, held):
    independent = xml(IndependentAmountHeld=held, IndependentAmountType="FIXED")
    terms = csa(Bilateral=kind, ThresholdPay=5e5, ThresholdReceive=3e6, IndependentAmount=independent)
    answer = value(request([ours(swap())], terms, MARKET, paths=64, grid=["1Y"]), "profile")
    called = answer.npv + held
    balance = max(called - 3e6, 0) * (kind != "PostOnly") + min(called + 5e5, 0) * (kind != "CallOnly")
    assert answer.profile.discounted_epe[0] - answer.profile.discounted_ene[0] == pytest.approx(answer.npv - balance)


@pytest.mark.parametrize(("kind", "who"), [(None, "both"), ("CallOnly", "counterparty"), ("PostOnly", "bank")])
def test_initial_margin_is_posted_as_its_type_says_and_only_if_it_is_applied(kind, who):
    assert csa(ApplyInitialMargin="true", InitialMarginType=kind)["initial_margin"] == {"posted_by": who}
    assert "initial_margin" not in csa(InitialMarginType=kind, CalculateIMAmount="true")


def test_margin_is_called_as_often_by_both_parties():
    assert csa(MarginingFrequency=xml(CallFrequency="1W", PostFrequency="1W"))["call_frequency"] == "1W"
    assert "PostFrequency" in refusal(csa, MarginingFrequency=xml(CallFrequency="1W"))


def test_an_optional_break_is_booked_with_a_warning_and_any_other_action_is_refused():
    def with_action(kind):
        action = xml(Type=kind, Owner="Mutual", Schedule=xml(Dates=xml(Dates=xml(Date="2028-07-17"))))
        return swap().replace("<SwapData>", xml(TradeActions=xml(TradeAction=action)) + "<SwapData>")

    (warning,) = read(with_action("Break")).booking.warnings
    assert warning.code == "term_left_out" and " T." in warning.detail and ours(with_action("Break")) == ours(swap())
    assert "Type Conversion" in read(with_action("Conversion")).unsupported["T"]


def settled_forward(**terms):
    data = xml(Settlement="Cash", SettlementData=xml(FXIndex="FX-ECB-EUR-USD", **terms))
    return fx_forward("2027-03-24").replace("</FxForwardData>", f"{data}</FxForwardData>")


def test_a_forward_that_is_settled_in_cash_fixes_on_its_value_date_and_pays_at_spot_from_there():
    fixes = {"currency": "USD", "fixing_dates": ["2027-03-24"]}
    assert ours(settled_forward()) == ours(fx_forward("2027-03-30")) | {"non_deliverable": fixes}  # over Easter
    assert ours(settled_forward(Date="2027-04-01", Currency="EUR"))["non_deliverable"] == fixes | {"currency": "EUR"}
    by_rule = settled_forward(Rules=xml(PaymentLag=2, PaymentCalendar="JP"))
    assert "Give the date itself" in read(by_rule).unsupported["T"]


def test_an_fx_swap_sells_back_what_it_bought():
    near = xml(NearBoughtCurrency="EUR", NearBoughtAmount=10, NearSoldCurrency="USD", NearSoldAmount=11)
    far = xml(FarBoughtAmount=12, FarSoldAmount=10, NearDate="2026-09-01", FarDate="2027-09-01")
    bought, sold = {"currency": "USD", "amount": 12}, {"currency": "EUR", "amount": 10}
    assert ours(trade("FxSwap", near + far))["far"] == {"buy": bought, "sell": sold, "date": "2027-09-01"}


@pytest.mark.parametrize(("settlement", "currency"), [("Physical", None), ("Cash", "USD")])
def test_an_fx_option_settles_on_the_day_of_its_payment_data(settlement, currency):
    paid = xml(Rules=xml(Lag=2, Calendar="TARGET", Convention="F"))
    amounts = xml(BoughtCurrency="EUR", BoughtAmount=1, SoldCurrency="USD", SoldAmount=1)
    found = ours(trade("FxOption", option(["2027-07-16"], Settlement=settlement, PaymentData=paid) + amounts))
    assert (found["delivery"], found.get("settlement_currency")) == ("2027-07-20", currency)


def test_a_standard_cds_runs_between_twentieths_and_repays_what_had_accrued():
    rules = {"StartDate": "2026-06-29", "EndDate": "2031-06-20", "Tenor": "3M", "Calendar": "WeekendsOnly"}
    premium = leg(0.01, "true", **rules, Rule="CDS2015", Convention="F", TermConvention="U").replace("30/360", "A360")
    found = ours(trade("CreditDefaultSwap", xml(CreditCurveId="X", TradeDate="2026-06-29", UpfrontFee=0.02) + premium))
    dates = found["schedule"]["dates"]
    assert (found["protection"], dates[0], dates[-1], len(dates)) == ("buy", "2026-06-20", "2031-06-20", 21)
    # From Monday 22 June to the day after the trade, and paid three business days on.
    assert [(fee["date"], fee["amount"]) for fee in found["fees"]] == [
        ("2026-07-02", -2e6),
        ("2026-07-02", pytest.approx(1e8 * 0.01 * 8 / 360)),
    ]


def test_a_party_that_never_posts_keeps_its_minimum_for_returns():
    assert "bank" not in csa(Bilateral="CallOnly", ThresholdPay=1e5)
    assert csa(Bilateral="CallOnly", MinimumTransferAmountPay=1e5)["bank"] == {
        "threshold": 1e15,
        "minimum_transfer": 1e5,
    }


def test_the_service_lists_what_it_left_out_and_prices_what_it_booked(client):
    def post(trades, **options):
        path = "/v1/netting-sets/ore-terms/imports"
        return client.post(path, content=xml(Portfolio=trades), params=options | {"ore_netting_set": "N"})

    trades = fra() + fx_forward(id="OTHER", envelope=xml(NettingSetId="M"))
    assert problem(post(trades + fx_forward("5Y", id="BAD")), 422)["errors"][0]["pointer"] == "/trades/BAD"
    assert ok(post(trades), 201)["reading"]["left_out"] == [{"id": "OTHER", "reason": "It is of the netting set M."}]
    body = request([], on=MARKET, paths=64, grid=["1Y"]) | {"netting_set": "ore-terms"}
    assert ok(client.post("/v1/xva", json=body))["npv"] == pytest.approx(npv(fra()))
    assert not ok(post(fx_forward(id="FX"), dry_run=True))["warnings"]
    (warning,) = ok(post(fx_forward(id="FX").replace("ACME", "OTHER"), dry_run=True))["warnings"]
    assert warning["code"] == "other_name" and "OTHER" in warning["detail"]
