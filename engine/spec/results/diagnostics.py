"""What an answer tells of its own paths."""

from datetime import date

from engine.spec.base import Result


class MartingaleTest(Result):
    """A mean over the paths against what it must be, for each date."""

    simulated: list[float]
    expected: list[float]
    standard_errors: list[float]


class ShortRates(Result):
    """The simulated short rate, for each date."""

    negative_share: list[float]
    """The share of paths on which it is below zero."""
    mean: list[float]
    standard_deviation: list[float]
    minimum: list[float]
    maximum: list[float]


class Diagnostics(Result):
    """Checks on the paths that were used: a row for `as_of`, then one for each grid date."""

    dates: list[date]
    discount_factors: MartingaleTest
    """The discount along the paths, against today's curve."""
    forward_values: MartingaleTest
    """The discounted uncollateralised value plus the discounted flows paid so far, against `npv`."""
    factors: dict[str, MartingaleTest]
    """For each factor of the market: an asset that it drives, discounted, against its price today."""
    short_rates: ShortRates
    """The simulated short rate of the base currency."""
    negative_rate_shares: dict[str, list[float]]
    """By currency, the share of paths on which the short rate is below zero."""
    volatility: dict[date, float]
    """The Hull-White volatility that was simulated. Each value holds up to its date, and the last goes on."""
