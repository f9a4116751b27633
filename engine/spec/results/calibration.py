"""What a market's quotes came to. Every rate and volatility is a decimal."""

from datetime import date

from engine.spec.base import Result
from engine.spec.results.valuation import Notice


class QuoteFit(Result):
    pillar: str
    quoted: float
    fitted: float
    """The par rate or spread on the curve that was built."""


class CurveFit(Result):
    currency: str
    discount_factors: dict[date, float]
    """At the curve's knots."""
    zero_rates: dict[date, float]
    """Continuously compounded, ACT/365F."""
    quotes: list[QuoteFit]
    """Empty unless the curve was bootstrapped."""


class SwaptionFit(Result):
    expiry: str
    tenor: str
    forward: float
    """The swap's par rate, which is the strike."""
    quoted: float
    fitted: float
    """The volatility, of the quote's own type, that the model's price implies."""


class ModelFit(Result):
    mean_reversion: float
    volatility: dict[date, float]
    """Each value holds up to its date, and the last goes on."""
    shape: float | None = None
    """For `levy_hull_white`, whose `volatility` is then its driver's standard deviation over a year."""
    quotes: list[SwaptionFit]
    """Empty unless the model was calibrated."""


class CreditFit(Result):
    recovery: float
    hazard_rates: dict[date, float]
    """Each value holds up to its date, and the last goes on."""
    quotes: list[QuoteFit]
    """Empty unless the curve was bootstrapped."""


class CorrelationChange(Result):
    between: tuple[str, str]
    given: float
    repaired: float


class Calibration(Result):
    """Curves and parameters, in the form that a market takes them, and the fit to each quote."""

    market: str
    """The market's digest."""
    curves: dict[str, CurveFit]
    models: dict[str, ModelFit]
    credit: dict[str, CreditFit]
    volatilities: dict[str, dict[date, float]]
    """By FX, equity, commodity or inflation factor: its own instantaneous volatility, which holds up to each date."""
    correlation_changes: list[CorrelationChange]
    """What `repair_correlations` did."""
    warnings: list[Notice]
