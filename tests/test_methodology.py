"""The methodology's worked example: by the engine, and by the page's own equations with no code of the engine."""

import re
from datetime import date
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest

from tests.builders.inputs import AS_OF, hull_white, request, single_curve_market, swap, what_if

PAGE = Path(__file__).parents[1] / "docs/methodology/index.md"
RATE, REVERSION, VOLATILITY, HAZARD, RECOVERY = 0.025, 0.03, 0.008, 0.02, 0.4
THRESHOLD, MINIMUM_TRANSFER, MARGIN_PERIOD = 500_000, 100_000, 14
BOOK, NEW = (100e6, 5), (50e6, 3)
"""The notional and the years of a swap on which the bank pays `RATE`."""

ANNIVERSARIES = [(date(AS_OF.year + year, AS_OF.month, AS_OF.day) - AS_OF).days for year in range(BOOK[1] + 1)]
DAYS = np.arange(ANNIVERSARIES[-1] + MARGIN_PERIOD + 1)
YEARS, DAY = DAYS[:, None] / 365, 1 / 365


def loading(years):
    return -np.expm1(-REVERSION * years) / REVERSION


VARIANCE = VOLATILITY**2 * -np.expm1(-2 * REVERSION * YEARS) / (2 * REVERSION)
COVARIANCE = (VOLATILITY * loading(YEARS)) ** 2 / 2
INTEGRAL_VARIANCE = (VOLATILITY**2 * (YEARS - 2 * loading(YEARS)) + VARIANCE) / REVERSION**2


@pytest.fixture(scope="module")
def answer():
    credit = {name: {"recovery": RECOVERY, "hazard_rates": {"1Y": HAZARD}} for name in ("BANK", "ACME")}
    given = single_curve_market(hull_white(REVERSION, VOLATILITY), RATE, credit=credit)
    book, new = (
        swap(name, index="IDEAL", fixed_rate=RATE, notional=notional, maturity=f"{years}Y")
        for name, (notional, years) in (("BOOK", BOOK), ("NEW", NEW))
    )
    side = {"threshold": THRESHOLD, "minimum_transfer": MINIMUM_TRANSFER}
    csa = {"counterparty": side, "bank": side, "margin_period_days": MARGIN_PERIOD}
    return what_if(request([book], csa, given), add=[new])


def simulate(generator, pairs):
    """The state and the discount along each path, as [day, path]."""
    normals = generator.standard_normal((len(DAYS), pairs))
    moves, x = np.sqrt(VARIANCE[1]) * np.hstack([normals, -normals]), np.zeros((len(DAYS), 2 * pairs))
    for day in DAYS[1:]:
        x[day] = np.exp(-REVERSION * DAY) * x[day - 1] + moves[day]
    y = (np.cumsum(x, axis=0) - x / 2) * DAY
    return x, np.exp(-RATE * YEARS - y - INTEGRAL_VARIANCE / 2)


def values(x, notional, years):
    """A swap's clean value, and the flows that are unpaid at a default, each [day, path]."""

    def bond(days, maturity):
        left = maturity / 365 - YEARS[days]
        b = loading(left)
        return np.exp(-RATE * left - b * x[days] - b * COVARIANCE[days] - b * b * VARIANCE[days] / 2)

    clean, unpaid = np.zeros((2, *x.shape))
    for start, end in pairwise(ANNIVERSARIES[: years + 1]):
        fixed = 1 + RATE * (end - start) / 365
        flow = notional * (1 / bond(start, end) - fixed)
        clean[:start] += notional * (bond(slice(start), start) - fixed * bond(slice(start), end))
        clean[start:end] += flow * bond(slice(start, end), end)
        unpaid[end : end + MARGIN_PERIOD] += flow
    return np.array([clean, unpaid])


def cva(clean, unpaid, discounts):
    required = np.maximum(clean - THRESHOLD, 0) - np.maximum(-clean - THRESHOLD, 0)
    balance = required.copy()
    for day in DAYS[1:]:
        is_moved = abs(required[day] - balance[day - 1]) >= MINIMUM_TRANSFER
        balance[day] = np.where(is_moved, required[day], balance[day - 1])
    exposure = np.maximum(clean + unpaid - balance[np.maximum(DAYS - MARGIN_PERIOD, 0)], 0)
    defaults = -np.diff(np.exp(-HAZARD * DAYS / 365))
    return (1 - RECOVERY) * defaults @ (discounts * exposure).mean(axis=1)[:-1]


def test_the_page_prints_the_engines_figures(answer):
    rows = re.findall(r"^\| `(before|after|incremental)` \| ([\d,]+) \| ([\d.]+) \|", PAGE.read_text(), re.MULTILINE)
    assert len(rows) == 3
    for part, printed, error in rows:
        found = getattr(answer, part)
        assert found.cva == pytest.approx(float(printed.replace(",", "")), abs=0.6)
        assert found.standard_errors.cva == pytest.approx(float(error), abs=0.06)


def test_the_pages_equations_give_the_same_figures(answer):
    generator, batches = np.random.default_rng(0), []
    for _ in range(16):
        x, discounts = simulate(generator, 512)
        book = values(x, *BOOK)
        before, after = cva(*book, discounts), cva(*(book + values(x, *NEW)), discounts)
        batches.append([before, after, after - before])
    means, errors = np.mean(batches, axis=0), np.std(batches, axis=0, ddof=1) / 4
    for found, mean, error in zip((answer.before, answer.after, answer.incremental), means, errors, strict=True):
        assert error < 0.02 * mean
        assert found.cva == pytest.approx(mean, abs=4 * np.hypot(error, found.standard_errors.cva))
