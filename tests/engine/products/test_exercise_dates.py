"""Exercise and call dates move as the schedule does, and a European that skips periods says so."""

from datetime import date

import pytest

from tests.builders.inputs import market, request, swap, swaption, value, what_if


def npv(trade, on=None):
    return value(request([trade], on=on, paths=256, grid=["1Y", "8Y"])).npv


def early_starts(answer):
    return [notice.detail for notice in answer.warnings if notice.code == "underlying_starts_early"]


def test_an_exercise_on_the_last_saturday_of_a_month_enters_the_whole_swap():
    """The value is that of the acceptance case faults-swaption-month-end, by quadrature."""
    sterling = {
        "base_currency": "GBP",
        "discounting": {"GBP": "GBP-SONIA"},
        "models": {"GBP": market()["models"]["EUR"]},
    }
    on = market(as_of=date(2026, 7, 31), curves={"GBP-SONIA": {"zero_rates": {"10Y": 0.03}}}, fixings={}, **sterling)
    trade = swaption(dates=["1Y"], index="GBP-SONIA", fixed_rate=0.0305, start="1Y")
    assert npv(trade, on) == pytest.approx(132_747.22, rel=1e-5)


@pytest.mark.parametrize(
    ("start", "given", "adjusted"),
    [
        ("2026-09-30", ["2028-09-30", "2029-09-30"], ["2028-09-29", "2029-09-28"]),
        ("2026-07-15", ["2028-07-15", "2028-07-16"], ["2028-07-17"]),
    ],
)
def test_call_dates_move_by_modified_following(start, given, adjusted):
    values = [
        npv(swap(start=start, maturity="5Y", call={"holder": "bank", "dates": days})) for days in (given, adjusted)
    ]
    assert values[0] == values[1]


def test_a_european_whose_underlying_starts_early_is_warned_of_until_it_is_unwound():
    early = [swaption(name, ["1Y"], start=None) for name in ("A", "B", "C")]
    sound = [swaption("FORWARD", ["1Y"], start="1Y"), swaption("BERMUDAN", ["1Y", "2Y"], start=None)]
    body = request([*sound, *early[:2]], paths=256, grid=["1Y", "8Y"])
    answer = what_if(body, remove=["A"])
    (before,), (after,) = early_starts(answer.before), early_starts(answer.after)
    assert before.startswith("Trade A: ") and "2027-06-30" in before and before.endswith("warning: 1.")
    assert after.startswith("Trade B: ") and "Other" not in after
    (added,) = early_starts(what_if(body, add=early[2:]).after)
    assert added.startswith("Trade C: ") and added.endswith("warning: 2.")
    assert not early_starts(what_if(body, remove=["A", "B"]).after)
