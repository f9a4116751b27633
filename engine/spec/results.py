"""Answers. Amounts are the bank's view, in the market's base currency."""

from datetime import date
from typing import Literal

from pydantic import BaseModel, ConfigDict

from engine.spec.requests import Settings


class Result(BaseModel):
    """A frozen, finite answer. Unknown fields are let through, so that a client can read a later release's."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False, use_attribute_docstrings=True)


class StandardErrors(Result):
    """Monte Carlo standard errors, from the spread of independent batches of paths."""

    cva: float
    dva: float
    charge: float


class Profile(Result):
    """Exposure after collateral: a row for `as_of`, then one for each grid date. No figure is negative."""

    dates: list[date]
    epe: list[float]
    """`discounted_epe` over today's discount factor."""
    ene: list[float]
    """`discounted_ene` over today's discount factor."""
    discounted_epe: list[float]
    """Today's value of what the counterparty would owe."""
    discounted_ene: list[float]
    """Today's value of what the bank would owe."""
    pfe: list[float]
    """The `pfe_quantile` of what the counterparty would owe, undiscounted, under the bank-account measure."""


class Adjustment(Result):
    """What was done to a trade to make its value the desk's."""

    method: Literal["scaled", "running_amount"]
    """An option is scaled. Any other trade gets an amount that accrues evenly over its life."""
    model_npv: float
    """The value before the adjustment."""
    amount: float
    """`npv` less `model_npv`."""
    factor: float | None = None
    """The scale."""


class TradeValue(Result):
    id: str
    npv: float
    """The trade's clean value."""
    fixed_rate: float | None = None
    """The rate that `par` came to, for a trade that asked for it."""
    spread: float | None = None
    """The spread that `par` came to, for a trade that asked for it."""
    adjustment: Adjustment | None = None
    """Present for a trade with a `desk_npv`."""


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
    """The base currency's."""
    negative_rate_shares: dict[str, list[float]]
    """By currency, the share of paths on which the short rate is below zero."""
    volatility: dict[date, float]
    """The Hull-White volatility that was simulated. Each value holds up to its date, and the last goes on."""


class Provenance(Result):
    """What an answer was computed from."""

    engine_version: str
    market: str
    """The market's digest: for a stored one, its ETag."""
    netting_set: str
    """The netting set's digest: for a stored one, its ETag."""
    settings: Settings
    """The settings, with defaults filled in."""


class Notice(Result):
    """Something to know before relying on the figures."""

    code: str
    """A stable name for the kind of warning."""
    detail: str


class Figures(Result):
    npv: float
    """The clean value."""
    cva: float
    """The expected loss from the counterparty's default."""
    dva: float
    """The expected gain from the bank's own default."""
    charge: float
    """What the bank must charge to break even: `cva - dva` unless `charge_terms` says otherwise."""
    standard_errors: StandardErrors


class Increment(Figures):
    """After less before, figure by figure, with the standard errors of the differences."""


class Valuation(Figures):
    """A netting set's value and adjustments. `cva` and `dva` are never negative."""

    currency: str
    """The currency of every amount."""
    charge_terms: list[str]
    """The adjustments that make up `charge`."""
    profile: Profile | None = None
    """Present when `include` names it."""
    trades: list[TradeValue] | None = None
    """Present when `include` names it."""
    diagnostics: Diagnostics | None = None
    """Present when `include` names it."""
    npv_adjustment: float | None = None
    """How much of `npv` comes from matching trades' `desk_npv`. Present unless it is zero."""
    warnings: list[Notice]
    provenance: Provenance


class WhatIf(Result):
    """A netting set before and after a change, on the same paths."""

    before: Valuation
    after: Valuation
    incremental: Increment
    standalone: Valuation | None = None
    """The added trades alone, under the CSA and credit of `after`. Present when `include` names it."""
