"""The benchmark's indices, with the conventions of their standard swaps in ORE's words."""

from dataclasses import dataclass

BASE_CURRENCY = "EUR"


@dataclass(frozen=True)
class Index:
    name: str
    currency: str
    calendar: str
    frequency: str
    day_count: str
    fixed_day_count: str
    fixing_days: int
    payment_lag: int


def ore_name(index: str) -> str:
    """Of any of the service's built-in indices."""
    return INDICES[index].name if index in INDICES else index


def _overnight(name: str, calendar: str, day_count: str, payment_lag: int) -> Index:
    return Index(name, name[:3], calendar, "1Y", day_count, day_count, fixing_days=0, payment_lag=payment_lag)


def _euribor(tenor: str) -> Index:
    return Index(
        f"EUR-EURIBOR-{tenor}", "EUR", "TARGET", tenor, "A360", "30/360 (Bond Basis)", fixing_days=2, payment_lag=0
    )


# Keyed by the service's names.
INDICES = {
    **{f"EUR-EURIBOR-{tenor}": _euribor(tenor) for tenor in ("1M", "3M", "6M", "12M")},
    "EUR-ESTR": _overnight("EUR-ESTER", "TARGET", "A360", payment_lag=1),
    "USD-SOFR": _overnight("USD-SOFR", "US-SOFR", "A360", payment_lag=2),
    "GBP-SONIA": _overnight("GBP-SONIA", "UK", "A365F", payment_lag=0),
    "JPY-TONA": _overnight("JPY-TONAR", "JP", "A365F", payment_lag=2),
    "CHF-SARON": _overnight("CHF-SARON", "CH", "A360", payment_lag=2),
}
