"""Reproducible benchmark inputs: one EUR market, books of EURIBOR swaps of any size, and options to add to them."""

import math
import random
from datetime import date, timedelta
from itertools import pairwise
from typing import Any

Json = dict[str, Any]

AS_OF = date(2026, 6, 30)
SPOT = date(2026, 7, 2)
INDEX = "EUR-EURIBOR-6M"
DISCOUNT_CURVE = "EUR-ESTR"
BANK = "BANK"
COUNTERPARTY = "ACME"

_PILLAR_YEARS = (1, 2, 3, 5, 7, 10, 15, 20, 30)
_DISCOUNT_RATES = (0.0200, 0.0208, 0.0217, 0.0233, 0.0247, 0.0264, 0.0282, 0.0287, 0.0280)
_INDEX_RATES = (0.0222, 0.0230, 0.0239, 0.0255, 0.0269, 0.0286, 0.0304, 0.0309, 0.0302)

_SEASONED_SHARE = 0.6
_MOST_DAYS_SEASONED = 1500
_MOST_DAYS_FORWARD = 180
_MOST_YEARS_LEFT = 30
_SHORT_END_SKEW = 1.5  # above 1, short swaps outnumber long ones, as on a real book
_MOST_MILLIONS = 50
_MOST_OFF_MARKET = 0.003

_OPTION_TERM = 10
_MOST_YEARS_TO_EXPIRY = 10
_FIXING_LAG = 2

_FIXING_HISTORY_DAYS = 195  # a six-month period, its fixing lag and some slack
_TARGET_HOLIDAYS = {"2025-12-25", "2025-12-26", "2026-01-01", "2026-04-03", "2026-04-06", "2026-05-01"}


def market() -> Json:
    """The market that every book is valued in, with all the fixings that any `swap` needs."""
    return {
        "as_of": AS_OF.isoformat(),
        "base_currency": "EUR",
        "curves": {DISCOUNT_CURVE: _zero_curve(_DISCOUNT_RATES), INDEX: _zero_curve(_INDEX_RATES)},
        "discounting": {"EUR": DISCOUNT_CURVE},
        "fixings": {INDEX: _fixing_history()},
        "models": {"EUR": {"type": "hull_white", "mean_reversion": 0.03, "volatility": 0.008}},
        "bank": BANK,
        "credit": {
            BANK: {"recovery": 0.4, "hazard_rates": {"2Y": 0.006, "5Y": 0.009, "10Y": 0.012}},
            COUNTERPARTY: {"recovery": 0.4, "hazard_rates": {"2Y": 0.012, "5Y": 0.020, "10Y": 0.026}},
        },
    }


def settings() -> Json:
    """8,192 paths on 100 dates. Exposure is taken at each period's end, the only rule that ORE has."""
    grid = ["3D", "7D", "14D", "21D"]
    months = 0
    for step, last_month in ((1, 24), (3, 120), (6, 360)):
        while months < last_month:
            months += step
            grid.append(f"{months}M")
    return {"paths": 8192, "grid": grid, "exposure_weight": 1.0}


def swap(number: int) -> Json:
    """The swap at this position, from 0, of every book. It depends on `number` alone."""
    if number == 0:
        # A book of one should be a trade that everyone knows: ten years from spot, near par.
        return _swap(number, "pay_fixed", 10, _index_rate_near(10), SPOT, 10)

    generator = random.Random(f"swap {number}")
    start = _draw_start(generator)
    years_run = (AS_OF - start).days / 365.25
    years_wanted = 1 + (_MOST_YEARS_LEFT - 1) * generator.random() ** _SHORT_END_SKEW
    term = math.ceil(years_run + years_wanted)
    if term - years_run > _MOST_YEARS_LEFT:
        term -= 1
    rate = _index_rate_near(term - years_run) + generator.uniform(-_MOST_OFF_MARKET, _MOST_OFF_MARKET)
    direction = generator.choice(("pay_fixed", "receive_fixed"))
    # Ten decimals keep even a million swaps distinct, so no engine gains by spotting duplicates.
    return _swap(number, direction, generator.randint(1, _MOST_MILLIONS), round(rate, 10), start, term)


def loan_hedge(number: int) -> Json:
    """Legs with the side, size and end of `swap(number)`: amortising, with a long first stub and a lookback."""
    plain = swap(number)
    fixed, floating = ("pay", "receive") if plain["direction"] == "pay_fixed" else ("receive", "pay")
    schedule = {
        "start": str(SPOT + timedelta(20)),
        "maturity": plain["maturity"],
        "frequency": "1Y",
        "stub": "long_front",
    }
    terms = {
        "currency": "EUR",
        "notional": plain["notional"],
        "schedule": schedule,
        "amortisation": [{"type": "linear"}],
    }
    legs = [
        {"type": "fixed", "side": fixed, "rate": plain["fixed_rate"], "day_count": "30/360"} | terms,
        {"type": "floating", "side": floating, "index": "EUR-ESTR", "lookback": 5} | terms,
    ]
    return {"id": f"loan-hedge-{number}", "type": "multi_leg", "legs": legs}


def european(number: int) -> Json:
    """A physically settled swaption that expires in 1 to 10 years, into a swap of 5 to 10 years."""
    generator = random.Random(f"european {number}")
    start = _draw_summer_day(generator, SPOT.year + generator.randint(1, _MOST_YEARS_TO_EXPIRY))
    start = min(start, _years_after(SPOT, _MOST_YEARS_TO_EXPIRY))
    return _draw_swaption(generator, f"european-{number}", start, generator.randint(5, _OPTION_TERM), exercises=1)


def cap(number: int) -> Json:
    """A ten-year cap that starts at spot or later in the same month."""
    generator = random.Random(f"cap {number}")
    start = SPOT.replace(day=generator.randint(SPOT.day, 28))
    return {
        "id": f"cap-{number}",
        "type": "cap",
        "index": INDEX,
        "position": generator.choice(("long", "short")),
        "notional": generator.randint(1, _MOST_MILLIONS) * 1_000_000,
        "strike": _draw_strike(generator, start, _OPTION_TERM),
        "start": start.isoformat(),
        "maturity": _years_after(start, _OPTION_TERM).isoformat(),
    }


def bermudan(number: int) -> Json:
    """A physically settled swaption into any of the ten annual periods of a swap that starts in about a year."""
    if number == 0:
        # The one to quote: a bought payer at the money, a year from spot.
        start = _years_after(SPOT, 1)
        terms = _swap_terms("pay_fixed", 10, round(_forward_rate(start, _OPTION_TERM), 4), start, _OPTION_TERM)
        return _swaption("bermudan-0", "long", terms, exercises=_OPTION_TERM)

    generator = random.Random(f"bermudan {number}")
    start = _draw_summer_day(generator, SPOT.year + 1)
    return _draw_swaption(generator, f"bermudan-{number}", start, _OPTION_TERM, exercises=_OPTION_TERM)


def netting_set(size: int) -> Json:
    """The first `size` swaps, uncollateralised. Adding `swap(size)` gives the next larger book."""
    return {"counterparty": COUNTERPARTY, "trades": list(map(swap, range(size)))}


def request(size: int) -> Json:
    """The body of a `POST /v1/xva` that values the book of `size` swaps."""
    return {"market": market(), "netting_set": netting_set(size), "settings": settings()}


def _zero_curve(rates: tuple[float, ...]) -> Json:
    return {"zero_rates": {f"{years}Y": rate for years, rate in zip(_PILLAR_YEARS, rates, strict=True)}}


def _fixing_history() -> dict[str, float]:
    """A gentle climb to today's short rate."""
    history = {}
    for offset in range(-_FIXING_HISTORY_DAYS, 1):
        day = AS_OF + timedelta(days=offset)
        if day.isoweekday() <= 5 and day.isoformat() not in _TARGET_HOLIDAYS:
            history[day.isoformat()] = round(_INDEX_RATES[0] + 5e-6 * offset, 5)
    return history


def _index_rate_near(years: float) -> float:
    distances = [abs(pillar - years) for pillar in _PILLAR_YEARS]
    return _INDEX_RATES[distances.index(min(distances))]


def _forward_rate(start: date, term: int) -> float:
    """The par rate of a swap from `start`, near enough to place a strike."""
    years_ahead = (start - AS_OF).days / 365
    factors = [_index_discount_factor(years_ahead + year) for year in range(term + 1)]
    return (factors[0] - factors[-1]) / sum(factors[1:])


def _index_discount_factor(years: float) -> float:
    knots = [(0, 0.0), *((pillar, pillar * rate) for pillar, rate in zip(_PILLAR_YEARS, _INDEX_RATES, strict=True))]
    (left, low), (right, high) = next(segment for segment in pairwise(knots) if years <= segment[1][0])
    return math.exp(-low - (high - low) * (years - left) / (right - left))


def _years_after(day: date, years: int) -> date:
    return day.replace(year=day.year + years)


def _exercise_date(period_start: date) -> date:
    """Two business days before the adjusted start. It knows no holidays: see `_draw_summer_day`."""
    # Rolling a weekend start forward passes no business day, so counting back from either gives the same date.
    earlier_days = (period_start - timedelta(days=offset) for offset in range(1, 8))
    return [day for day in earlier_days if day.isoweekday() <= 5][_FIXING_LAG - 1]


def _draw_summer_day(generator: random.Random, year: int) -> date:
    """TARGET has no holiday near these days in any year, and none of them rolls into the next month."""
    return date(year, generator.randint(SPOT.month, 9), generator.randint(SPOT.day, 28))


def _draw_strike(generator: random.Random, start: date, term: int) -> float:
    return round(_forward_rate(start, term) + generator.uniform(-_MOST_OFF_MARKET, _MOST_OFF_MARKET), 10)


def _draw_swaption(generator: random.Random, trade_id: str, start: date, term: int, exercises: int) -> Json:
    direction = generator.choice(("pay_fixed", "receive_fixed"))
    millions = generator.randint(1, _MOST_MILLIONS)
    terms = _swap_terms(direction, millions, _draw_strike(generator, start, term), start, term)
    return _swaption(trade_id, generator.choice(("long", "short")), terms, exercises)


def _draw_start(generator: random.Random) -> date:
    if generator.random() < _SEASONED_SHARE:
        start = AS_OF - timedelta(days=generator.randint(1, _MOST_DAYS_SEASONED))
    else:
        start = SPOT + timedelta(days=generator.randrange(_MOST_DAYS_FORWARD))
    # Every month has a 28th, so schedules roll on one day and never have a stub.
    return start if start.day <= 28 else start.replace(day=28)


def _swap(number: int, direction: str, millions: int, rate: float, start: date, term: int) -> Json:
    return {"id": f"swap-{number}", "type": "swap", **_swap_terms(direction, millions, rate, start, term)}


def _swaption(trade_id: str, position: str, underlying: Json, exercises: int) -> Json:
    start = date.fromisoformat(underlying["start"])
    return {
        "id": trade_id,
        "type": "swaption",
        "position": position,
        "exercise_dates": [_exercise_date(_years_after(start, year)).isoformat() for year in range(exercises)],
        "settlement": "physical",
        "underlying": underlying,
    }


def _swap_terms(direction: str, millions: int, rate: float, start: date, term: int) -> Json:
    return {
        "index": INDEX,
        "direction": direction,
        "notional": millions * 1_000_000,
        "fixed_rate": rate,
        "start": start.isoformat(),
        "maturity": _years_after(start, term).isoformat(),
    }
