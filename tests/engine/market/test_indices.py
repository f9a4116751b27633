"""The table of indices, and those that a market defines."""

from datetime import date, timedelta

import numpy as np
import pytest
import QuantLib as ql

from engine.market import calendars
from engine.spec import Market
from engine.spec.market.calendars import CALENDAR_NAMES
from engine.spec.market.indices import BUILT_IN_INDICES
from tests.builders.inputs import AS_OF, fault_of, hull_white, market, request, swap, value

OVERNIGHT = {
    **{"EUR-ESTR": ql.Estr, "EUR-EONIA": ql.Eonia, "USD-SOFR": ql.Sofr, "USD-FedFunds": ql.FedFunds},
    **{"GBP-SONIA": ql.Sonia, "JPY-TONA": ql.Tonar, "CHF-SARON": ql.Saron, "CAD-CORRA": ql.Corra},
    **{"AUD-AONIA": ql.Aonia, "NZD-OCR": ql.Nzocr, "SEK-SWESTR": ql.Swestr, "DKK-DESTR": ql.Destr},
    **{"ILS-SHIR": ql.Shir, "ZAR-ZARONIA": ql.Zaronia, "KRW-KOFR": ql.Kofr, "BRL-CDI": ql.Cdi},
}
TERM = {
    **{"EUR-EURIBOR": ql.Euribor, "JPY-TIBOR": ql.Tibor, "CAD-CDOR": ql.Cdor, "AUD-BBSW": ql.Bbsw},
    **{"NZD-BKBM": ql.Bkbm, "NOK-NIBOR": ql.Nibor, "PLN-WIBOR": ql.Wibor, "CZK-PRIBOR": ql.Pribor},
    **{"RON-ROBOR": ql.Robor, "RUB-MOSPRIME": ql.Mosprime, "TRY-TRLIBOR": ql.TRLibor, "ZAR-JIBAR": ql.Jibar},
    **{"CNY-SHIBOR": ql.Shibor, "THB-THBFIX": ql.THBFIX, "THB-BIBOR": ql.Bibor},
    **{f"{code}-LIBOR": getattr(ql, f"{code}Libor") for code in "USD EUR GBP JPY CHF CAD AUD NZD SEK DKK".split()},  # noqa: SIM905
}
FIRST, LAST = ql.Date(1, 1, 2020), ql.Date(31, 12, 2032)
OWN = {"currency": "EUR", "day_count": "ACT/360", "calendar": "TARGET", "fixing_days": 2}


def further_holidays(calendar):
    """Those that we have and QuantLib's index does not."""
    if calendar == "Sydney":
        return {ql.Date(27, 4, 2026), ql.Date(26, 4, 2027)}
    return set(ql.NewZealand(ql.NewZealand.Auckland).holidayList(FIRST, LAST)) if "Auckland" in calendar else set()


@pytest.mark.parametrize("family", [*OVERNIGHT, *TERM])
def test_quantlib_has_the_same_index(family):
    names = [family] if family in OVERNIGHT else [name for name in BUILT_IN_INDICES if name.startswith(f"{family}-")]
    assert names
    for name in names:
        ours = BUILT_IN_INDICES[name]
        theirs = OVERNIGHT[name]() if ours.overnight else TERM[family](ql.Period(name.rpartition("-")[2]))
        assert (ours.currency, ours.overnight) == (theirs.currency().code(), family in OVERNIGHT)
        assert calendars.DAY_COUNTS[ours.day_count] == theirs.dayCounter()
        if not ours.overnight:
            assert (ours.spot_lag, ql.Period(ours.floating_frequency)) == (theirs.fixingDays(), theirs.tenor())
    expected = set(theirs.fixingCalendar().businessDayList(FIRST, LAST)) - further_holidays(ours.fixing_calendar)
    fixes = calendars.business_days_between(ours.fixing_calendar, FIRST.serialNumber(), LAST.serialNumber())
    assert fixes.tolist() == sorted(day.serialNumber() for day in expected)


def test_the_table_is_whole():
    assert len({index.currency for index in BUILT_IN_INDICES.values()}) >= 25
    joined = {index.calendar + "+" + index.fixing_calendar for index in BUILT_IN_INDICES.values()}
    assert {name for calendar in joined for name in calendar.split("+")} <= set(CALENDAR_NAMES)


def test_libor_fixes_on_london_days_and_starts_on_joint_ones():
    libor, ours = ql.USDLibor(ql.Period("3M")), BUILT_IN_INDICES["USD-LIBOR-3M"]
    days = libor.fixingCalendar().businessDayList(ql.Date(1, 1, 2024), ql.Date(31, 12, 2025))
    assert [calendars.spot_of(ours, day.to_date()) for day in days] == [libor.valueDate(day).to_date() for day in days]

    # Thanksgiving, the 27th, is the first of the two days before Monday 1 December.
    dollars = {"discounting": {"USD": "USD-LIBOR-3M"}, "models": {"USD": hull_white()}, "base_currency": "USD"}
    curves, fixings = {"USD-LIBOR-3M": {"zero_rates": {"1Y": 0.04}}}, {"USD-LIBOR-3M": {"2025-11-27": 0.05}}
    on = market(as_of=date(2025, 12, 15), curves=curves, fixings=fixings, **dollars)
    trade = swap(index="USD-LIBOR-3M", start="2025-12-01", maturity="3M", fixed_rate=0.0)
    (priced,) = value(request([trade], on=on, paths=256), "trades").trades
    assert priced.npv == pytest.approx(10_000_000 * 0.05 * 91 / 360 * np.exp(-0.04 * 77 / 365))


def test_a_market_may_define_a_built_in_name():
    index = OWN | {"currency": "SEK", "tenor": "6M", "calendar": "weekends", "fixing_days": 0}
    own = Market.model_validate(market(indices={"SEK-STIBOR-3M": index}))
    assert own.conventions()["SEK-STIBOR-3M"].floating_frequency == "6M"
    assert Market.model_validate(market()).conventions()["SEK-STIBOR-3M"].floating_frequency == "3M"


def test_a_leg_with_no_index_keeps_its_calendar_as_the_table_grows():
    curves = {name: {"zero_rates": {"1Y": 0.02}} for name in ("EUR-ESTR", "USD-FedFunds", "SEK-SWESTR", "ILS-SHIR")}
    index = OWN | {"currency": "SEK", "tenor": "3M", "calendar": "weekends"}
    given = market(curves=curves, discounting={name[:3]: name for name in curves}, indices={"MINE": index})
    found = map(Market.model_validate(given).calendar_of, ("USD", "SEK", "ILS", "NOK"))
    assert list(found) == ["US SOFR", "weekends", "Israel SHIR", "Oslo"]


def npv(name, index=None, **terms):
    on = market(indices={name: index} if index else {})
    on["curves"][name] = on["curves"]["EUR-ESTR"]
    on["fixings"][name] = on["fixings"]["EUR-ESTR"]
    return value(request([swap(index=name, **terms)], on=on, paths=256), "trades").trades[0].npv


@pytest.mark.parametrize(
    ("twin", "terms"),
    [
        ("EUR-ESTR", {"overnight": True, "payment_lag": 1}),
        ("EUR-EURIBOR-3M", {"tenor": "3M", "fixed_frequency": "1Y", "fixed_day_count": "30/360"}),
    ],
)
def test_an_own_index_prices_as_its_built_in_twin(twin, terms):
    assert npv("MINE", OWN | terms, start="2026-02-11") == pytest.approx(npv(twin, start="2026-02-11"), rel=1e-12)


def test_an_extra_holiday_moves_spot():
    index, spot = OWN | {"tenor": "3M", "calendar": "TARGET+London"}, AS_OF + timedelta(2)
    moved = npv("MINE", index | {"holidays": [str(spot)]}, maturity="2027-05-14")
    assert moved == pytest.approx(npv("MINE", index, start=str(spot + timedelta(1)), maturity="2027-05-14"))
    assert moved != pytest.approx(npv("MINE", index, maturity="2027-05-14"))


@pytest.mark.parametrize(
    ("terms", "field"),
    [
        ({}, "tenor"),
        ({"tenor": "3M", "overnight": True}, "tenor"),
        ({"tenor": "3M", "day_count": "1/1"}, "day_count"),
        ({"tenor": "3M", "day_count": "ACT/ACT ICMA"}, "day_count"),
        ({"overnight": True, "day_count": "30/360"}, "day_count"),
        ({"overnight": True, "day_count": "BUS/252"}, "calendar"),
        ({"tenor": "3M", "fixed_day_count": "1/1"}, "fixed_day_count"),
        ({"tenor": "3M", "payment_lag": 2}, "payment_lag"),
    ],
)
def test_an_index_that_makes_no_sense_is_refused(terms, field):
    assert fault_of(Market.model_validate, market(indices={"MINE": OWN | terms}))[0].endswith(field)


@pytest.mark.parametrize("calendar", ["Gotham", "TARGET+", "2027-05-04", "TARGET+2027-02-30", "TARGET+4 May"])
def test_a_bad_calendar_is_refused(calendar):
    assert fault_of(Market.model_validate, market(indices={"MINE": OWN | {"tenor": "3M", "calendar": calendar}}))
