"""Reproducible benchmark inputs in up to five currencies: swaps, FX forwards and cross-currency swaps."""

import math
import random
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cache
from itertools import combinations

from benchmarks import books
from benchmarks.books import AS_OF, SPOT, Json

BASE = "EUR"
ALL_FIVE = (BASE, "USD", "GBP", "JPY", "CHF")
COMPARED_WITH_ORE = ALL_FIVE


@dataclass(frozen=True)
class _Foreign:
    index: str
    zero_rates: tuple[float, ...]  # at _PILLAR_YEARS
    mean_reversion: float
    rate_volatility: float
    per_euro: float
    fx_volatility: float


_PILLAR_YEARS = (1, 2, 5, 10, 20, 30)
_FOREIGN = {
    "USD": _Foreign("USD-SOFR", (0.0375, 0.0362, 0.0366, 0.0390, 0.0418, 0.0405), 0.03, 0.0095, 1.15, 0.08),
    "GBP": _Foreign("GBP-SONIA", (0.0385, 0.0378, 0.0388, 0.0422, 0.0462, 0.0465), 0.035, 0.009, 0.86, 0.06),
    "JPY": _Foreign("JPY-TONA", (0.0090, 0.0108, 0.0138, 0.0178, 0.0245, 0.0272), 0.02, 0.005, 175.0, 0.10),
    "CHF": _Foreign("CHF-SARON", (0.0005, 0.0012, 0.0034, 0.0062, 0.0085, 0.0082), 0.025, 0.006, 0.93, 0.055),
}

# In the order in which `combinations` pairs the currencies: EUR with USD, GBP, JPY and CHF, then USD with GBP, ...
_BETWEEN_RATES = (0.60, 0.65, 0.30, 0.70, 0.65, 0.35, 0.50, 0.30, 0.50, 0.25)
_BETWEEN_FX = (0.45, 0.45, 0.30, 0.15, 0.15, 0.40)
# A currency tends to gain when its own rates rise, and every pair is quoted per euro.
_FX_WITH_EURO_RATES = 0.1
_FX_WITH_FOREIGN_RATES = -0.15

_CYCLE = 10  # each run of this many trades ends with one FX forward and one cross-currency swap
_SWAPS_PER_CYCLE = _CYCLE - 2
_MOST_DAYS_FORWARD = 180
_MOST_YEARS = 30
_SHORT_END_SKEW = 1.5
_MOST_MILLIONS = 50
_MOST_OFF_MARKET = 0.003
_FORWARD_DAYS = (30, 1825)
_MOST_FORWARD_OFF_MARKET = 0.03
_MOST_SPREAD = 0.002
_LAST_ROLL_DAY = 28  # every month has one, so schedules never have a stub

_ADDED_TERM = 10
_PAR_SPREAD = -0.002  # about offsets EURIBOR's basis over the discount curve
_ADDED_SPREAD_STEP = 1e-9


def market(currencies: tuple[str, ...] = ALL_FIVE) -> Json:
    """The EUR market of `books`, with a curve, a model and an FX quote for each foreign currency."""
    widened: Json = books.market() | {"fx": {}, "correlations": _correlations(currencies)}
    for currency in _foreign_among(currencies):
        terms = _FOREIGN[currency]
        pillars = zip(_PILLAR_YEARS, terms.zero_rates, strict=True)
        widened["curves"][terms.index] = {"zero_rates": {f"{years}Y": rate for years, rate in pillars}}
        widened["discounting"][currency] = terms.index
        widened["models"][currency] = {
            "type": "hull_white",
            "mean_reversion": terms.mean_reversion,
            "volatility": terms.rate_volatility,
        }
        widened["fx"][BASE + currency] = {"spot": terms.per_euro, "volatility": terms.fx_volatility}
    return widened


def trade(number: int, currencies: tuple[str, ...] = ALL_FIVE) -> Json:
    """The trade at this position, from 0, of every book in `currencies`. FX trades are against the euro."""
    generator = random.Random(f"currency trade {number}")
    cycle, place = divmod(number, _CYCLE)
    foreign = _foreign_among(currencies)
    if not foreign:
        return books.swap(number)
    if place < _SWAPS_PER_CYCLE:
        currency = currencies[(cycle * _SWAPS_PER_CYCLE + place) % len(currencies)]
        return books.swap(number) if currency == BASE else _draw_overnight_swap(generator, f"swap-{number}", currency)

    currency = foreign[(cycle + place) % len(foreign)]
    if place == _SWAPS_PER_CYCLE:
        return _draw_forward(generator, f"fx-forward-{number}", currency)
    start, term = _draw_start(generator), _draw_term(generator)
    spread = round(_PAR_SPREAD + generator.uniform(-_MOST_SPREAD, _MOST_SPREAD), 10)
    return _draw_basis_swap(generator, f"basis-swap-{number}", currency, start, term, spread)


def netting_set(size: int, currencies: tuple[str, ...] = ALL_FIVE) -> Json:
    """The first `size` trades, uncollateralised."""
    return {"counterparty": books.COUNTERPARTY, "trades": [trade(number, currencies) for number in range(size)]}


def request(size: int, currencies: tuple[str, ...] = ALL_FIVE) -> Json:
    """The body of a `POST /v1/xva` that values the book of `size` trades in a market of just these currencies."""
    return {"market": market(currencies), "netting_set": netting_set(size, currencies), "settings": books.settings()}


def cross_currency_swap(number: int) -> Json:
    """Ten years of EURIBOR 6M plus a spread against SOFR, from spot or later in the same month. It is in no book."""
    generator = random.Random(f"cross-currency {number}")
    start = SPOT.replace(day=generator.randint(SPOT.day, _LAST_ROLL_DAY))
    # A spread of its own makes each swap distinct, so no engine gains by spotting duplicates.
    spread = round(_PAR_SPREAD + _ADDED_SPREAD_STEP * number, 10)
    return _draw_basis_swap(generator, f"cross-currency-{number}", "USD", start, _ADDED_TERM, spread)


def resetting_swap(number: int) -> Json:
    """`cross_currency_swap(number)` with its USD notional marked to market."""
    swap: Json = cross_currency_swap(number) | {"id": f"resetting-{number}"}
    swap["pay" if swap["pay"]["currency"] == "USD" else "receive"]["resets"] = True
    return swap


def _foreign_among(currencies: tuple[str, ...]) -> list[str]:
    return [currency for currency in currencies if currency != BASE]


def _correlations(currencies: tuple[str, ...]) -> list[Json]:
    rates = {currency: f"rates:{currency}" for currency in ALL_FIVE}
    fx = {currency: f"fx:{BASE}{currency}" for currency in _FOREIGN}
    values = dict(zip(combinations(rates.values(), 2), _BETWEEN_RATES, strict=True))
    values |= zip(combinations(fx.values(), 2), _BETWEEN_FX, strict=True)
    for currency, pair in fx.items():
        values[rates[BASE], pair] = _FX_WITH_EURO_RATES
        values[rates[currency], pair] = _FX_WITH_FOREIGN_RATES

    factors = {rates[BASE]} | {names[currency] for names in (rates, fx) for currency in _foreign_among(currencies)}
    return [{"between": list(pair), "value": value} for pair, value in values.items() if factors.issuperset(pair)]


@cache
def _zero_rate_near(curve: str, years: float) -> float:
    rates: dict[str, float] = market()["curves"][curve]["zero_rates"]
    return rates[min(rates, key=lambda tenor: abs(int(tenor.removesuffix("Y")) - years))]


def _draw_start(generator: random.Random) -> date:
    """Never before spot, so that no overnight fixing is needed."""
    start = SPOT + timedelta(days=generator.randrange(_MOST_DAYS_FORWARD))
    return start.replace(day=min(start.day, _LAST_ROLL_DAY))


def _draw_term(generator: random.Random) -> int:
    return 1 + int(_MOST_YEARS * generator.random() ** _SHORT_END_SKEW)


def _draw_euros(generator: random.Random) -> int:
    return generator.randint(1, _MOST_MILLIONS) * 1_000_000


def _draw_sides(generator: random.Random, names: tuple[str, str], first: Json, second: Json) -> Json:
    return dict(zip(names, generator.sample((first, second), 2), strict=True))


def _life(start: date, term: int) -> Json:
    return {"start": start.isoformat(), "maturity": start.replace(year=start.year + term).isoformat()}


def _draw_overnight_swap(generator: random.Random, trade_id: str, currency: str) -> Json:
    terms, term = _FOREIGN[currency], _draw_term(generator)
    near_par = _zero_rate_near(terms.index, term)
    return {
        "id": trade_id,
        "type": "swap",
        "index": terms.index,
        "direction": generator.choice(("pay_fixed", "receive_fixed")),
        "notional": round(_draw_euros(generator) * terms.per_euro),
        "fixed_rate": round(near_par + generator.uniform(-_MOST_OFF_MARKET, _MOST_OFF_MARKET), 10),
        **_life(_draw_start(generator), term),
    }


def _draw_forward(generator: random.Random, trade_id: str, currency: str) -> Json:
    terms, euros = _FOREIGN[currency], _draw_euros(generator)
    maturity = AS_OF + timedelta(days=generator.randint(*_FORWARD_DAYS))
    years = (maturity - AS_OF).days / 365
    carry = _zero_rate_near(terms.index, years) - _zero_rate_near(books.DISCOUNT_CURVE, years)
    off_market = generator.uniform(-_MOST_FORWARD_OFF_MARKET, _MOST_FORWARD_OFF_MARKET)
    amount = round(euros * terms.per_euro * math.exp(carry * years + off_market), 2)
    sides = {"currency": BASE, "amount": euros}, {"currency": currency, "amount": amount}
    return {
        "id": trade_id,
        "type": "fx_forward",
        "maturity": maturity.isoformat(),
        **_draw_sides(generator, ("buy", "sell"), *sides),
    }


def _draw_basis_swap(
    generator: random.Random, trade_id: str, currency: str, start: date, term: int, spread: float
) -> Json:
    terms, euros = _FOREIGN[currency], _draw_euros(generator)
    legs = (
        {"currency": BASE, "notional": euros, "frequency": "6M", "index": books.INDEX, "spread": spread},
        {"currency": currency, "notional": round(euros * terms.per_euro), "frequency": "6M", "index": terms.index},
    )
    return {
        "id": trade_id,
        "type": "cross_currency_swap",
        **_life(start, term),
        **_draw_sides(generator, ("receive", "pay"), *legs),
    }
