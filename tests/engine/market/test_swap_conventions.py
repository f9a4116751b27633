"""Quoted swaps have their market's schedules."""

from datetime import date

import pytest

from tests.builders.inputs import hull_white, market, request, swap, value


@pytest.mark.parametrize(("maturity", "frequency"), [("6M", "1Y"), ("9M", "1Y"), ("1Y", "1Y"), ("18M", "6M")])
def test_quoted_corra_swaps_pay_once_up_to_a_year(maturity, frequency):
    """As rateslib's cad_irs_le_1y and cad_irs have it."""
    curves = {"CAD-CORRA": {"swap_rates": dict.fromkeys(("6M", "9M", "1Y", "18M"), 0.03)}}
    canada = {"base_currency": "CAD", "discounting": {"CAD": "CAD-CORRA"}, "models": {"CAD": hull_white()}}
    on = market(as_of=date(2026, 6, 29), curves=curves, fixings={}, **canada)
    terms = {"maturity": maturity, "fixed_frequency": frequency, "floating_frequency": frequency}
    answer = value(request([swap(index="CAD-CORRA", fixed_rate="par", **terms)], on=on, paths=256), "trades")
    assert answer.trades[0].fixed_rate == pytest.approx(0.03, abs=1e-9)
