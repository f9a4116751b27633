"""On the paths, every kind of coupon is worth what it goes on to pay."""

import numpy as np
import pytest

from tests.builders.inputs import CAPITAL, EXERCISES, FUNDING, TWO_WAY, figures, hull_white, request, value, what_if
from tests.builders.legs import COUPONS, cms, fixed, floating, legs_market, multi_leg

# So high a volatility that a missing convexity adjustment would be many standard errors.
MARKET = legs_market()
MARKET["models"]["EUR"] = hull_white(0.03, 0.025)
GRID = [f"{days}D" for days in range(40, 1750, 83)]
FORWARD = {"start": "2028-07-12", "maturity": "2Y"}


def right(*legs, dates=EXERCISES[:1], settlement="physical"):
    terms = {"position": "long", "exercise_dates": dates, "settlement": settlement}
    return {"id": "O", "type": "swaption", "underlying": {"type": "multi_leg", "legs": list(legs)}} | terms


TRADES = {name: multi_leg(leg) for name, leg in COUPONS.items()} | {
    "a swaption on CMS": right(cms(schedule=FORWARD), fixed(schedule=FORWARD)),
    "a Bermudan in arrears": right(
        floating(schedule=FORWARD, in_arrears=True), fixed(schedule=FORWARD), dates=EXERCISES[:2]
    ),
    "CMS against its index": multi_leg(cms(), floating(side="pay")),
    "par yield": right(floating(schedule=FORWARD), fixed(schedule=FORWARD), settlement="par_yield"),
    "a callable average": multi_leg(
        floating("EUR-ESTR", schedule=FORWARD, averaging="arithmetic", lookback=5),
        fixed(schedule=FORWARD),
        call={"holder": "bank", "dates": EXERCISES[:2]},
    ),
}


@pytest.mark.parametrize("name", TRADES)
def test_value_plus_payments_is_a_martingale_within_five_standard_errors(name):
    found = value(request([TRADES[name]], on=MARKET, grid=GRID, paths=16_384), "diagnostics")
    test = found.diagnostics.forward_values
    errors = np.array(test.standard_errors)
    # The floor of 2e-5 of notional is the convexity of lags of a few days, which market values leave out.
    assert (abs(np.array(test.simulated) - found.npv) <= 5 * errors + 200).all()
    assert 0 < errors.max() < 2500


@pytest.mark.parametrize("name", TRADES)
def test_it_goes_with_a_csa_funding_and_capital_on_the_default_grid(name):
    given, csa = legs_market(funding=FUNDING, capital=CAPITAL), TWO_WAY | {"flows_in_margin_period": "bank_pays"}
    held = multi_leg(fixed(), floating(), id="HELD")
    found = what_if(request([held], csa, given, paths=64), add=[TRADES[name]])
    assert figures(found.after) == pytest.approx(
        figures(value(request([held, TRADES[name]], csa, given, paths=64))), 1e-5
    )
    assert found.incremental.kva


@pytest.mark.parametrize("name", TRADES)
def test_a_grid_that_ends_early_has_the_exposure_of_a_longer_one_until_then(name):
    short, long = (
        value(request([TRADES[name]], on=MARKET, grid=GRID[:count], paths=1024), "profile") for count in (5, 21)
    )
    assert short.profile.epe == pytest.approx(long.profile.epe[:6], rel=0.1, abs=3000)
