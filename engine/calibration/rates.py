"""The parameters of a currency's rate model, as the market gives them or as its quotes imply."""

from dataclasses import dataclass, field
from datetime import timedelta
from typing import Self

from engine.calibration import levy_shape, swaptions
from engine.market.snapshot import Snapshot
from engine.numerics import Arrays
from engine.simulation.hull_white import Parameters
from engine.spec import Notice
from engine.spec.dates import term_structure
from engine.spec.results.calibration import SwaptionFit

POOR_FIT = 0.1
"""A fitted volatility is poor when it misses its quote by more than this share of it."""


@dataclass(frozen=True)
class RateCalibration:
    parameters: Parameters
    quotes: list[SwaptionFit] = field(default_factory=list)
    warnings: list[Notice] = field(default_factory=list)
    deviations: tuple[float, ...] = ()  # of x, as each expiry's quotes ask for it

    @classmethod
    def of(cls, market: Snapshot) -> Self:
        given = market.spec.models[market.currency]
        if given.type == "levy_hull_white":
            return cls(levy_shape.parameters_of(market, given))
        if (surface := given.swaption_volatilities) is None:
            return cls(Parameters(given.mean_reversion, *term_structure(market.as_of, given.volatility or 0.0)))
        fit = market.calibrated(lambda: swaptions.calibrate(market))
        in_order = swaptions.pillars_in_order(surface, market.as_of)
        places = [(expiry, tenor, quote) for expiry in in_order for tenor, quote in surface.quotes[expiry].items()]
        quotes = [
            SwaptionFit(expiry=expiry, tenor=tenor, forward=forward, quoted=quote, fitted=fitted)
            for (expiry, tenor, quote), forward, fitted in zip(places, fit["forwards"], fit["fitted"], strict=True)
        ]
        warnings, deviations = _warnings(market.currency, quotes), tuple(fit["deviations"].tolist())
        return cls(_parameters(given.mean_reversion, fit), quotes, warnings, deviations)

    def refitted(self, fit: Arrays, market: Snapshot) -> "RateCalibration | None":
        """The model of a `portfolio` calibration, or None if that had nothing to fit to."""
        if not len(fit["ends"]):
            return None
        warnings = []
        if len(poor := fit["ends"][fit["reached"] > (1 + POOR_FIT) * fit["wanted"] + 1e-10]):
            detail = (
                f"The portfolio calibration is over {POOR_FIT:.0%} too high on {len(poor)} of its dates, first on "
                f"{market.as_of + timedelta(int(poor[0]))}. Its swaptions ask for less variance than earlier ones."
            )
            warnings.append(Notice(code="poor_calibration", detail=detail))
        return RateCalibration(_parameters(self.parameters.mean_reversion, fit), warnings=warnings)


def _parameters(mean_reversion: float, fit: Arrays) -> Parameters:
    return Parameters(mean_reversion, tuple(fit["ends"].tolist()), tuple(fit["volatilities"].tolist()))


def _warnings(currency: str, quotes: list[SwaptionFit]) -> list[Notice]:
    poor = [quote for quote in quotes if abs(quote.fitted - quote.quoted) > POOR_FIT * quote.quoted + 1e-8]
    if not poor:
        return []
    worst = max(poor, key=lambda fit: abs(fit.fitted - fit.quoted))
    detail = (
        f"The {currency} calibration misses {len(poor)} of {len(quotes)} swaption volatilities by over {POOR_FIT:.0%} "
        f"of the quote. The worst is {worst.expiry} into {worst.tenor}: {worst.fitted:.4g} against {worst.quoted:.4g}. "
        "Check the quotes, or try another mean_reversion."
    )
    return [Notice(code="poor_calibration", detail=detail)]
