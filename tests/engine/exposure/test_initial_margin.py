"""Initial margin against the Gaussian closed form, and the table of Brigo and Pallavicini."""

import numpy as np
import pytest
from scipy.stats import norm

from tests.builders.inputs import GRID, figures, hull_white, request, single_curve_market, swap, value, what_if
from tests.builders.sets import funded_market
from tests.builders.world import on_asset, world
from tests.twins.naive import Law

ZERO_THRESHOLD = {"counterparty": {}, "bank": {}}
LEVELS = 0.5, 0.68, 0.9, 0.95, 0.99, 0.995, 0.997, 0.999
# Brigo and Pallavicini's ten-year receiver swap, bilateral, in basis points.
PRINTED_CVA = 2.1317, 1.1176, 0.2578, 0.1149, 0.0204, 0.0107, 0.0070, 0.0035
PRINTED_MVA = 0.0, 4.1389, 11.3410, 14.5561, 20.5869, 22.7947, 24.3164, 27.3469


def margined(**terms):
    return ZERO_THRESHOLD | {"initial_margin": terms}


def receiver(**terms):
    trade = swap(direction="receive_fixed", fixed_rate="par")
    return request([trade], margined(**terms), funded_market(), grid=GRID, paths=32768)


def test_the_table_over_confidence_levels_has_the_printed_shape():
    runs = [value(receiver(confidence=level)) for level in LEVELS]
    for run, level, printed in zip(runs, LEVELS, PRINTED_CVA, strict=True):
        z = norm.ppf(level)
        gaussian = (norm.pdf(z) - z * norm.sf(z)) / norm.pdf(0)
        # The closed form leaves out the move's skew, which opposes in CVA and DVA.
        found = (run.cva / runs[0].cva + run.dva / runs[0].dva) / 2
        error = run.standard_errors.cva / runs[0].cva
        assert found == pytest.approx(gaussian, abs=4 * error + 0.01 * gaussian)
        assert 0.4 < found / (printed / PRINTED_CVA[0]) < 1.1
    assert [run.mva / runs[4].mva for run in runs] == pytest.approx(np.divide(PRINTED_MVA, PRINTED_MVA[4]), abs=1e-3)


def test_margin_on_a_bond_is_the_gaussian_quantile_and_mva_is_its_cost():
    given = single_curve_market(hull_white(0.05, 0.01), funding={"borrowing_spread": 0.01, "lending_spread": 0})
    given["credit"] = {name: {"recovery": 0.4, "hazard_rates": {"1Y": 0}} for name in ("BANK", "ACME")}
    bond, law = swap(index="IDEAL", notional=1e-6, maturity="1Y", fees=[{"date": "1825D", "amount": 1e6}]), Law(given)
    days = np.arange(0, 1800, 60)
    csa = margined(confidence=0.99, spread=0.002)
    found = value(request([bond], csa, given, paths=32768, grid=[f"{day}D" for day in days[1:]]), "periods")
    # A bond's volatility is the short rate's times its duration, here in the middle of the margin period.
    moves = 0.01 * np.sqrt(14 / 365) * law.duration((1825 + 7 - np.maximum(days, 14)) / 365)
    discounted = norm.ppf(0.99) * moves * 1e6 * np.exp(-0.025 * 5)
    on_dates = np.multiply(found.periods.initial_margin_posted, found.periods.discount_factors)
    np.testing.assert_allclose(on_dates, discounted[1:], rtol=4 / np.sqrt(2 * 32768))
    # What is being funded on a day covers the move from that day on.
    funded = discounted * law.duration((1825 - 7 - days) / 365) / law.duration((1825 + 7 - np.maximum(days, 14)) / 365)
    expected = 0.008 * np.trapezoid(funded, days / 365)
    assert found.mva == pytest.approx(expected, abs=4 * found.standard_errors.mva + 1e-3 * expected)


def test_margin_follows_the_state_of_the_path():
    """A share's move is in proportion to its price. One margin for all paths would leave over twice the exposure."""
    forward = on_asset("F", "equity_forward", "SMALL", position="long", quantity=1e5, strike=12, maturity="5Y")
    given = world()
    given["equities"]["SMALL"] |= {"currency": "EUR", "volatility": 0.2}
    bare, covered = (
        value(request([forward], margined(confidence=level), given, grid=GRID[:18], paths=16384))
        for level in (0.5, 0.95)
    )
    z = norm.ppf(0.95)
    gaussian = (norm.pdf(z) - z * norm.sf(z)) / norm.pdf(0)
    assert (covered.cva / bare.cva + covered.dva / bare.dva) / 2 == pytest.approx(gaussian, rel=0.1)


def test_with_a_ccp_only_the_member_is_covered_and_pays():
    plain = value(receiver(confidence=0.5))
    member, bilateral, clearer = (value(receiver(posted_by=side)) for side in ("bank", "both", "counterparty"))
    assert (member.cva, member.dva, member.mva) == pytest.approx((plain.cva, bilateral.dva, bilateral.mva))
    assert (clearer.cva, clearer.dva, clearer.mva) == pytest.approx((bilateral.cva, plain.dva, 0))
    assert member.fca == pytest.approx(plain.fca)


def test_margin_is_scaled_to_what_is_posted_today():
    found = value(receiver(posted_today=400_000, held_today=200_000), "periods")
    assert (found.periods.initial_margin_posted[0], found.periods.initial_margin_held[0]) == pytest.approx(
        (4e5, 2e5), 2e-3
    )
    assert value(receiver(posted_today=500_000)).mva == pytest.approx(1.25 * found.mva)


def test_a_new_trade_adds_to_margin_that_is_scaled():
    """The scale is the book's, or a trade that doubles the risk would cost nothing."""
    body = receiver(posted_today=400_000) | {"settings": {"grid": GRID, "paths": 1024}}
    found = what_if(body, add=[body["netting_set"]["trades"][0] | {"id": "TWIN"}])
    assert found.incremental.mva == pytest.approx(found.before.mva, rel=1e-6)


@pytest.mark.parametrize(
    ("held", "posted"),
    [
        ([swap(notional=1e8), swap("BACK", notional=1e8, direction="receive_fixed")], 3e5),
        ([swap(notional=1e5)], 0),
        ([swap(notional=1e5)], 6e4),
    ],
    ids=["back to back", "none posted", "far more posted"],
)
def test_a_scale_far_from_one_is_kept_off_new_risk(held, posted):
    def priced(**terms):
        body = request(held, margined(**terms), funded_market(), grid=GRID, paths=1024)
        return what_if(body, add=[swap("NEW", notional=1e8)])

    found = priced(posted_today=posted)
    assert found.incremental.mva == pytest.approx(priced().incremental.mva, rel=1e-3)
    assert [notice.code for notice in found.after.warnings] == ["margin_scale_implausible"]


def still_world():
    """Only the share moves, and money earns nothing."""
    credit = {name: {"recovery": 0.4, "hazard_rates": {"1Y": 0}} for name in ("BANK", "ACME")}
    share = {"currency": "EUR", "spot": 100, "dividend_yield": 0, "volatility": 0.25}
    funding = {"borrowing_spread": 0.01, "lending_spread": 0}
    return single_curve_market(hull_white(0.03, 0), 0.0, credit=credit, equities={"X": share}, funding=funding)


def test_margin_is_funded_until_maturity_and_no_longer():
    forward = on_asset("F", "equity_forward", "X", position="long", quantity=1e5, strike=100, maturity="91D")
    found, days = value(request([forward], margined(), still_world())), np.arange(0.005, 91, 0.01)
    margins = norm.ppf(0.99) * 0.25 * 1e7 * np.sqrt(np.minimum(91 - days, 14) / 365)
    assert found.mva == pytest.approx(
        0.01 * margins.mean() * 91 / 365, abs=4 * found.standard_errors.mva + 0.005 * found.mva
    )


def test_margin_on_an_option_is_the_deviation_of_its_move_given_its_value():
    def call(spots, days_left):
        deviation = 0.25 * np.sqrt(days_left / 365)
        score = np.log(spots / 100) / deviation + deviation / 2
        return spots * norm.cdf(score) - 100 * norm.cdf(score - deviation)

    def spots(start, days):
        return start * np.exp(0.25 * np.sqrt(days / 365) * points - 0.25**2 * days / 730)

    points, weights = np.polynomial.hermite_e.hermegauss(60)
    weights, days, expected = weights / weights.sum(), [140, 350, 560], []
    for day in days:
        starts = spots(100, day - 14)
        moves = call(spots(starts[:, None], 14), 728 - day) - call(starts, 742 - day)[:, None]
        expected.append(norm.ppf(0.99) * 1e4 * weights @ np.sqrt(moves**2 @ weights))
    option = on_asset(
        "C", "equity_option", "X", position="long", quantity=1e4, option="call", strike=100, expiry="728D"
    )
    found = value(
        request([option], margined(), still_world(), grid=[f"{day}D" for day in days], paths=65536), "periods"
    )
    # Four standard errors of a deviation from so many paths, and 1% for the knots.
    assert found.periods.initial_margin_posted == pytest.approx(expected, rel=4 / np.sqrt(65536) + 0.01)


def test_margin_that_earns_more_than_it_costs_has_a_negative_mva():
    given = funded_market() | {"funding": {"borrowing_spread": 0.01, "lending_spread": 0}}
    costly, earning = (
        value(request([swap()], margined(spread=spread), given, grid=GRID, paths=256)) for spread in (0.0, 0.015)
    )
    assert earning.mva == pytest.approx(-costly.mva / 2) and costly.mva > 0


@pytest.mark.parametrize("flows", ["unpaid", "paid"])
def test_the_standard_error_of_cva_matches_the_spread_over_seeds(flows):
    csa, trade = margined() | {"flows_in_margin_period": flows}, swap(maturity="2Y")
    runs = [value(request([trade], csa, paths=1024, seed=seed)) for seed in range(60)]
    reported = np.sqrt(np.mean([run.standard_errors.cva**2 for run in runs]))
    # A deviation from 60 draws has a relative standard error of 9%. This allows four of them.
    assert np.std([run.cva for run in runs], ddof=1) / reported == pytest.approx(1, abs=0.36)


def test_after_is_the_changed_set():
    body, added = receiver() | {"settings": {"grid": GRID, "paths": 1024}}, swap("NEW", maturity="4Y")
    whole = body | {"netting_set": body["netting_set"] | {"trades": [*body["netting_set"]["trades"], added]}}
    assert figures(what_if(body, add=[added]).after) == pytest.approx(figures(value(whole)), rel=1e-6)


@pytest.mark.parametrize("terms", [{}, {"posted_today": 3e5}], ids=["unscaled", "scaled"])
def test_the_standard_error_of_mva_matches_the_spread_over_seeds(terms):
    runs = [
        value(receiver(**terms) | {"settings": {"grid": GRID[::3], "paths": 1024, "seed": seed}}) for seed in range(60)
    ]
    reported = np.sqrt(np.mean([run.standard_errors.mva**2 for run in runs]))
    # A deviation from 60 draws has a relative standard error of 9%. This allows four of them.
    assert np.std([run.mva for run in runs], ddof=1) / reported == pytest.approx(1, abs=0.36)
