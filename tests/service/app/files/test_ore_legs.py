"""ORE's legs become ours with the same flows, and a shorthand only where that is exact."""

from datetime import date, timedelta
from random import Random

import pytest
import QuantLib as ql

from app.files.ore import business_days
from engine.cashflows import schedules
from engine.market import calendars
from engine.spec import Schedule
from tests.builders.inputs import AS_OF
from tests.builders.ore_xml import leg, legs, npv, option, ours, read, swap, swaption, trade, xml

CONVENTIONS = {"MF": ql.ModifiedFollowing, "F": ql.Following, "P": ql.Preceding, "U": ql.Unadjusted}
CALENDARS = {"TARGET": ql.TARGET(), "UK": ql.UnitedKingdom(), "JP": ql.Japan()}


def floating(index="EUR-EURIBOR-6M", currency="EUR", tenor="6M", **terms):
    return leg((index, 0), "false", currency=currency, Tenor=tenor).replace("<Spreads>", xml(**terms) + "<Spreads>")


def with_terms(text, **terms):
    return text.replace("</LegData>", xml(**terms) + "</LegData>")


def of_kind(kind, data, **rules):
    text = leg(0.01, "false", **rules).replace("Fixed", kind)
    return text.replace(xml(Rates=xml(Rate=0.01)), data)


def cpi(more="", **terms):
    return of_kind("CPI", xml(Index="HICP", Rates=xml(Rate=0.01), **terms), more=more)


def only_leg(text):
    (found,) = ours(trade("Swap", text))["legs"]
    return found


@pytest.mark.parametrize("calendar", ["TARGET", "London", "New York", "US SOFR", "US settlement", "TARGET+London"])
def test_the_gateways_business_days_are_the_engines(calendar):
    days = [date(2002, 1, 2) + timedelta(day) for day in range(97 * 365)]
    serials = calendars.business_days_between(calendar, *map(calendars.to_serial, (days[0], days[-1])))
    expected = set(map(calendars.to_date, serials.tolist()))
    assert business_days.is_known(calendar)
    assert [day for day in days[:-1] if business_days.is_closed(calendar, day) == (day in expected)] == []


@pytest.mark.parametrize(
    "rule", ["Forward", "Backward", "Zero", "ThirdWednesday", "Twentieth", "TwentiethIMM", "OldCDS", "CDS"]
)
def test_a_rule_gives_quantlibs_dates(rule):
    random = Random(rule)
    for _ in range(60):
        start = date(2027, random.randint(1, 12), 1) - timedelta(random.choice([1, 2, 3, random.randint(4, 30)]))
        end, tenor = start + timedelta(random.randint(700, 1200)), random.choice(["1M", "3M", "6M"])
        calendar, convention, at_end = (random.choice([*among]) for among in (CALENDARS, CONVENTIONS, CONVENTIONS))
        calendar = calendar if rule in ("Forward", "Backward") else "UK"
        by_month_ends = rule in ("Forward", "Backward") and convention == "MF"
        first = start + timedelta(50) if rule in ("Forward", "Backward") and convention == "F" else None
        terms = {"StartDate": start, "EndDate": end, "Tenor": tenor, "Calendar": calendar, "Rule": rule}
        terms |= {"Convention": convention, "TermConvention": at_end, "EndOfMonth": by_month_ends, "FirstDate": first}
        given = Schedule.model_validate(only_leg(leg(0.01, "true", **terms))["schedule"])
        found = schedules.accrual_dates(schedules.rules_of(given, "none", AS_OF, AS_OF)).adjusted
        expected = ql.Schedule(
            *(*map(ql.Date.from_date, (start, end)), ql.Period(tenor), CALENDARS[calendar]),
            *(CONVENTIONS[convention], CONVENTIONS[at_end], getattr(ql.DateGeneration, rule), by_month_ends),
            ql.Date.from_date(first) if first else ql.Date(),
        )
        assert [*map(calendars.to_date, found.tolist())] == sorted({day.to_date() for day in expected}), terms


@pytest.mark.parametrize(
    ("terms", "kind"),
    [
        ({"Rule": "Forward", "Convention": "F"}, "swap"),
        ({"Rule": "Forward", "EndDate": "2031-09-15"}, "multi_leg"),
        ({"Convention": "U"}, "multi_leg"),
        ({"Calendar": "TARGET,UK", "StartDate": "2026-08-28", "EndDate": "2031-08-28"}, "multi_leg"),
        ({"EndOfMonth": "true"}, "swap"),
        ({"EndOfMonth": "true", "StartDate": "2027-02-26", "EndDate": "2031-02-28"}, "multi_leg"),
        ({"Tenor": "3M"}, "multi_leg"),
        ({"index": "USD-SOFR", "currency": "USD"}, "swap"),
        ({"index": "USD-SOFR", "currency": "USD", "EndDate": "2031-04-11"}, "multi_leg"),  # a Good Friday
        ({"more": xml(Exchanges="")}, "multi_leg"),
    ],
)
def test_legs_are_a_swap_only_if_it_has_their_dates_and_terms(terms, kind):
    assert ours(swap(**terms))["type"] == kind


def test_a_swap_is_worth_its_legs():
    apart = npv(trade("Swap", leg(0.025, "true"))) + npv(trade("Swap", floating()))
    assert npv(swap()) == pytest.approx(apart, abs=1e-6)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (
            floating("EUR-ESTER", Lookback="5D"),
            {"lookback": 5, "observation_shift": True, "accrues_over_shifted_days": True},
        ),
        (floating("EUR-ESTER", Lookback="5D", ObservationShift="false", FixingDays=1), {"lookback": 6}),
        (
            floating("EUR-ESTER", Lookback="2D", Caps=xml(Cap=0.04)),
            {"lookback": 2, "observation_shift": True, "cap": 0.04},
        ),
        (floating("EUR-ESTER", RateCutoff=2, IncludeSpread="true"), {"lockout": 3, "compounds_spread": True}),
        (floating("EUR-ESTER", IsAveraged="true", IncludeSpread="true"), {"averaging": "arithmetic"}),
        (floating("EUR-ESTER", IsInArrears="false"), {"in_arrears": False}),
        (floating(IsInArrears="true", FixingDays=0, IsAveraged="true"), {"in_arrears": True, "fixing_days": 0}),
        (
            floating(tenor="1Y", HasSubPeriods="true", IncludeSpread="true", FixingDays=5),
            {"sub_periods": {"method": "straight", "counted_from": "period_end"}},
        ),
        (
            floating(Gearings='<Gearing>1</Gearing><Gearing startDate="20280101">2</Gearing>'),
            {"gearing": {"initial": [1], "steps": {"2028-01-01": 2}, "dates_are_adjusted": True}},
        ),
        (
            with_terms(floating(), Amortizations=xml(AmortizationData=xml(Type="LinearToMaturity"))),
            {"amortisation": [{"type": "share_of_initial", "value": 1 / 11}]},  # by the dates, not the ten periods
        ),
    ],
    ids=lambda given: "" if isinstance(given, str) else "-".join(given),
)
def test_a_floating_legs_terms_mean_what_they_do_in_ore(text, expected):
    plain = only_leg(floating())
    assert {name: term for name, term in only_leg(text).items() if name not in plain} == expected


def test_a_collar_holds_the_cap_where_a_naked_leg_holds_the_floor():
    def bought(**strikes):
        return npv(trade("CapFloor", xml(LongShort="Long", **strikes) + floating()))

    both = {"Caps": xml(Cap=0.03), "Floors": xml(Floor=0.01)}
    collar = bought(Caps=both["Caps"]) - bought(Floors=both["Floors"])
    assert bought(**both) == pytest.approx(collar) and abs(collar) > 1e4
    assert npv(trade("Swap", floating(NakedOption="true", **both))) == pytest.approx(-collar)


def test_a_zero_coupon_leg_compounds_over_whole_years():
    def paying(**terms):
        data = xml(Rates=xml(Rate=0.03), **terms)
        return npv(trade("Swap", of_kind("ZeroCouponFixed", data, Rule="Zero").replace("30/360", "Year")))

    amount = xml(Cashflow='<Amount date="2031-07-15">1e8</Amount>')
    notional = npv(
        trade("Swap", xml(LegData=xml(LegType="Cashflow", Payer="false", Currency="EUR", CashflowData=amount)))
    )
    assert paying() == pytest.approx((1.03**5 - 1) * notional)
    assert paying(SubtractNotional="false") == pytest.approx(1.03**5 * notional)


def test_a_cpi_leg_redeems_only_with_a_final_exchange_and_has_no_coupon_on_a_single_date():
    assert "redemption" not in only_leg(cpi()) and only_leg(cpi(xml(Exchanges="")))["redemption"] == "indexed"
    text = cpi(xml(Exchanges=""), StartDate="2026-03-02", SubtractInflationNotional="true", ObservationLag="2M")
    rules = text[text.index("<Rules>") : text.index("</ScheduleData>")]
    once = only_leg(text.replace(rules, xml(Dates=xml(Dates=xml(Date="2031-03-02")))))
    assert (once["redemption"], once["lag_months"], once["schedule"]["dates"][0]) == ("growth", 2, "2026-03-02")
    assert not {"rate", "exchanges"} & set(once)


def test_a_leg_that_is_indexed_to_an_fx_rate_in_arrears_is_not_delivered():
    indexing = xml(Index="FX-KFTC-USD-KRW", IsInArrears="true", FixingDays=2, FixingCalendar="KRW")
    found = only_leg(with_terms(leg(0.03, "true", currency="USD"), Indexings=xml(Indexing=indexing)))
    assert found["currency"] == "KRW"
    assert found["non_deliverable"] == {"currency": "USD", "fixing_days": 2, "calendar": "Seoul"}


def test_a_callable_swap_is_the_swap_and_a_swaption():
    sold = option(LongShort="Short", PremiumAmount=5e5, PremiumCurrency="EUR", PremiumPayDate="2026-08-03")
    apart = npv(swap()) + npv(trade("Swaption", sold + legs()))
    assert npv(trade("CallableSwap", sold + legs())) == pytest.approx(apart, abs=1)


def test_notice_is_in_business_days_only_on_a_calendar():
    assert ours(swaption(NoticePeriod="10D"))["exercise_dates"] == ["2027-07-03"]
    found = ours(swaption(NoticePeriod="10D", NoticeCalendar="UK", Settlement="Cash"))
    assert (found["notice_days"], found["exercise_calendar"], found["settlement"]) == (10, "London", "par_yield")


def test_a_refusal_has_all_of_its_reasons():
    fixed = leg(0.02, "true", Calendar="Atlantis", Rule="EveryThursday").replace("30/360", "Month")
    reasons = read(trade("Swap", fixed + floating("EUR-NOTHING", LastRecentPeriod="3M"))).unsupported["T"]
    named = (
        "Leg 1: Calendar Atlantis",
        "Leg 1: Rule EveryThursday",
        "Leg 1: DayCounter Month",
        "Leg 2: Index EUR-NOTHING",
    )
    assert all(f"{term} is not supported." in reasons for term in (*named, "LastRecentPeriod"))
    assert reasons.count(".") == 5


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (floating(currency="USD"), "Paying EUR-EURIBOR-6M in the Currency USD"),
        (floating(Lookback="2D"), "Lookback is not supported on a term rate"),
        (floating("EUR-ESTER", Caps=xml(Cap=0.03), LocalCapFloor="true"), "LocalCapFloor"),
        (floating(Floors=xml(Floor=0), NakedOption="true", Gearings=xml(Gearing=-1)), "negative Gearing"),
        (floating(Gearings='<Gearing endDate="2028-01-01">2</Gearing>'), "attribute endDate"),
        (with_terms(leg(0.02, "true", more=xml(Exchanges="")), NotionalPaymentLag=2), "NotionalPaymentLag"),
        (with_terms(floating(), Amortizations=xml(AmortizationData=xml(Type="Annuity", Value=1))), "Annuity"),
        (
            with_terms(floating(), Amortizations=xml(AmortizationData=xml(Type="FixedAmount", Value=2e7, Underflow=1))),
            "Underflow",
        ),
        (leg(0.02, "true", FirstDate="2026-09-01").replace("30/360", "ACT/ACT.ICMA"), "no odd period"),
        (leg(0.02, "true", Tenor="1D", EndDate="2066-01-01"), "over 6000 periods"),
        (of_kind("ZeroCouponFixed", xml(Rates=xml(Rate=0.03))), "several periods"),
        (of_kind("CMS", xml(Index="USD-CMS-10Y")), "USD-CMS-10Y"),
        (of_kind("CMSSpread", xml(Index1="EUR-CMS-10Y")), "LegType CMSSpread"),
        (cpi(Caps=xml(Cap=0.05)), "Caps is not supported"),
    ],
    ids=lambda given: given if "<" not in given else "",
)
def test_a_leg_that_would_be_priced_as_something_else_is_refused_by_name(text, words):
    assert words in read(trade("Swap", text)).unsupported["T"]
