"""Quoted swaps have their market's schedules."""

from datetime import date
from itertools import groupby

import numpy as np
import pytest
import QuantLib as ql

from engine.market.snapshot import Snapshot
from engine.spec import Market
from engine.spec.market.indices import BUILT_IN_INDICES
from tests.builders.inputs import fault_of, hull_white, market, request, swap, value

# The first and the last tenor of each family, but for Brazil's, whose quotes are not for the standard swap.
FAMILIES = groupby(BUILT_IN_INDICES, lambda name: name.split("-")[:2])
ONE_OF_EACH = sorted({name for _, (*names,) in FAMILIES for name in (names[0], names[-1])} - {"BRL-CDI"})


@pytest.mark.parametrize(("maturity", "frequency"), [("6M", "1Y"), ("9M", "1Y"), ("1Y", "1Y"), ("18M", "6M")])
def test_quoted_corra_swaps_pay_once_up_to_a_year(maturity, frequency):
    """As rateslib's cad_irs_le_1y and cad_irs have it."""
    curves = {"CAD-CORRA": {"swap_rates": dict.fromkeys(("6M", "9M", "1Y", "18M"), 0.03)}}
    canada = {"base_currency": "CAD", "discounting": {"CAD": "CAD-CORRA"}, "models": {"CAD": hull_white()}}
    on = market(as_of=date(2026, 6, 29), curves=curves, fixings={}, **canada)
    terms = {"maturity": maturity, "fixed_frequency": frequency, "floating_frequency": frequency}
    answer = value(request([swap(index="CAD-CORRA", fixed_rate="par", **terms)], on=on, paths=256), "trades")
    assert answer.trades[0].fixed_rate == pytest.approx(0.03, abs=1e-9)


def alone(name, rates, as_of=date(2026, 6, 29), index=None, fixings=None):
    """A market in which this index also discounts."""
    currency = index["currency"] if index else name[:3]
    terms = {"base_currency": currency, "discounting": {currency: name}, "models": {currency: hull_white()}}
    curves, indices = {name: {"swap_rates": rates}}, {name: index} if index else {}
    return market(as_of=as_of, curves=curves, fixings=fixings or {}, indices=indices, **terms)


def curve_of(given):
    return Snapshot(Market.model_validate(given), lambda _, make, **__: make())


@pytest.mark.parametrize("name", ONE_OF_EACH)
def test_a_standard_swap_at_its_quoted_rate_is_worth_nothing(name):
    """QuantLib builds the curve, and our own cash flows value the swaps."""
    rates = {"2Y": 0.03, "2Y3M": 0.032, "5Y": 0.035}
    swaps = [swap(tenor, index=name, maturity=tenor, fixed_rate="par") for tenor in rates]
    answer = value(request(swaps, on=alone(name, rates), paths=256, grid=["1Y"]), "trades")
    tolerance = 1e-7 if name == "EUR-LIBOR-1W" else 1e-10  # it accrues from days on which it does not fix
    assert [trade.fixed_rate for trade in answer.trades] == pytest.approx(list(rates.values()), abs=tolerance)


def test_brazil_quotes_the_yearly_growth_of_one_payment():
    rates = {"ON": 0.145, "6M": 0.14, "2031-01-02": 0.13}
    snapshot = curve_of(alone("BRL-CDI", rates, fixings={"BRL-CDI": {"2026-06-29": 0.145}}))
    today, brazil = ql.Date(29, 6, 2026), ql.Brazil(ql.Brazil.Settlement)
    for end, rate in zip((today + 1, ql.Date(29, 12, 2026), ql.Date(2, 1, 2031)), rates.values(), strict=True):
        expected = (1 + rate) ** (-brazil.businessDaysBetween(today, end) / 252)
        assert snapshot.discount(np.array([end - today]))[0] == pytest.approx(expected, rel=1e-11)
    assert snapshot.fitted_rates["BRL-CDI"] == pytest.approx(list(rates.values()), abs=1e-9)


def test_on_tn_and_sn_are_deposits_of_one_business_day_each():
    thursday = date(2026, 7, 9)
    curve = curve_of(alone("EUR-ESTR", {"ON": 0.02, "TN": 0.03, "SN": 0.04, "1Y": 0.025}, thursday)).discount
    growths = np.cumprod([1 + 0.02 / 360, 1 + 0.03 * 3 / 360, 1 + 0.04 / 360])
    assert curve(np.array([1, 4, 5])) == pytest.approx(1 / growths, rel=1e-12)


@pytest.mark.parametrize("terms", [{"tenor": "91D"}, {"overnight": True, "fixed_day_count": "30/360"}])
def test_swaps_that_cannot_be_bootstrapped_are_refused_by_name(terms):
    index = {"currency": "EUR", "day_count": "ACT/360", "calendar": "TARGET", "fixing_days": 2} | terms
    pointer, detail = fault_of(curve_of, alone("MINE", {"2Y": 0.03}, index=index))
    assert pointer == "/market/curves/MINE/swap_rates"
    assert "MINE" in detail
