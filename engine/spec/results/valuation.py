"""Answers. Amounts are the bank's view, in the market's base currency."""

from datetime import date
from typing import Literal

from engine.spec.base import Result
from engine.spec.requests.settings import Settings
from engine.spec.results.diagnostics import Diagnostics
from engine.spec.results.exposure import Limits, Periods, Profile, Summary


class StandardErrors(Result):
    """Monte Carlo standard errors, from the spread of independent batches of paths."""

    cva: float
    dva: float
    fca: float | None = None
    fba: float | None = None
    colva: float | None = None
    mva: float | None = None
    kva: float | None = None
    charge: float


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


class Adjustments(Result):
    """An adjustment that the inputs do not allow is left out."""

    npv: float
    """The clean value."""
    cva: float
    """The expected loss from the counterparty's default."""
    dva: float
    """The expected gain from the bank's own default."""
    fca: float | None = None
    """The cost of borrowing what collateral does not fund."""
    fba: float | None = None
    """The gain from lending what is over."""
    colva: float | None = None
    """The cost of the spreads on collateral, which is negative for a gain."""
    mva: float | None = None
    """The cost of funding initial margin."""
    kva: float | None = None
    """The cost of capital."""
    charge: float
    """What the bank must charge to break even: the sum of `charge_terms`, with DVA and FBA counted negatively."""


class NonlinearProfile(Result):
    """Discounted means, for `as_of` and each grid date: each term's rate a year, and what is left of the TVA."""

    dates: list[date]
    cva: list[float]
    dva: list[float]
    lva: list[float]
    rc: list[float]
    tva: list[float]


class Nonlinear(Result):
    """The total valuation adjustment and its four terms. They hold no chance of survival: `rc` carries that."""

    tva: float
    """`cva - dva + lva + rc`. It is a cost, so the all-in value is `npv - tva`."""
    cva: float
    dva: float
    lva: float
    """The cost of funding and of collateral."""
    rc: float
    """The replacement cost: what a default takes from the all-in value, as it settles at another."""
    nva: float
    """The all-in value, less what it would be with both funding spreads at their average."""
    first_order: float | None = None
    """Present, with the next two, if it was solved by the expansion. They add up to `tva`."""
    second_order: float | None = None
    third_order: float | None = None
    standard_errors: dict[str, float]
    profile: NonlinearProfile | None = None
    """Present in a valuation when `include` names `profile`."""


class Independent(Result):
    """What the figures would be if the parties' defaults told nothing of the exposure."""

    cva: float
    dva: float
    standard_errors: dict[str, float]


class Figures(Adjustments):
    standard_errors: StandardErrors
    independent: Independent | None = None
    """Present where `cva` or `dva` has wrong-way or right-way risk in it."""
    nonlinear: Nonlinear | None = None
    """Present if the method is `nonlinear`."""


class Allocation(Adjustments):
    """One trade's share of each figure. It is negative where the trade offsets the others."""

    id: str


class Sensitivity(Adjustments):
    """The change in each figure when one input rises by `shift`."""

    input: str
    """An RFC 6901 pointer into the market."""
    shift: float
    """In the input's own units."""
    standard_errors: StandardErrors | None = None
    independent: Independent | None = None
    """The change in those figures, where there are any."""
    nonlinear: Nonlinear | None = None
    """Likewise."""


class Risks(Result):
    sensitivities: list[Sensitivity] | None = None
    """Present when `include` names it. An input that is neither here nor under `not_shifted` has no effect."""
    fx_gammas: list[Sensitivity] | None = None
    """With `sensitivities`: for each FX spot, the change for a rise by `shift` plus that for a fall by as much."""
    not_shifted: list[str] | None = None
    """With `sensitivities`: pointers to the parts of the market where an input may have an effect but has no row."""


class Increment(Risks, Figures):
    """After less before, figure by figure, with the standard errors of the differences."""


class FundingFigures(Result):
    """A whole funding set's, or the change in them."""

    fva: float
    """The cost of borrowing for the net need of all netting sets whose counterparties survive."""
    fda: float
    """What the bank's other creditors gain when it defaults on that borrowing."""
    fca: float
    """The sum over netting sets."""
    fba: float
    """The sum over netting sets."""
    rehypothecation_benefit: float
    """`fca` less `fva`: the worth of reusing margin across netting sets."""
    unilateral_cva: float
    """The sum over netting sets, whatever `first_to_default` says."""
    standard_errors: dict[str, float]


class TransferPrices(Result):
    fca_fba: float
    """The change in `unilateral_cva + fca - fba`, which leaves income as it was."""
    fva_fda: float
    """The change in `unilateral_cva + fva`, which leaves equity capital as it was."""
    standard_errors: dict[str, float]


class FundingSetChange(Result):
    before: FundingFigures
    after: FundingFigures
    incremental: FundingFigures
    transfer_prices: TransferPrices


class Unmodelled(Result):
    """The trades that are priced by a proxy or by replication."""

    trades: list[str]
    cva: float
    """How much lower the CVA would be without them."""
    share_of_cva: float


class Discounting(Result):
    """The clean value under other collateral."""

    npv_on_market_curves: float
    """With the market's `discounting` alone."""
    npv_by_currency: dict[str, float]
    """If only that currency could be posted."""
    choice_value: float
    """`npv`, less that with the CSA's own currency alone."""
    time_value: float
    """The part of that which comes from the spreads' volatilities."""


class Valuation(Risks, Figures):
    """A netting set's value and adjustments. Only `npv`, `colva`, `mva` and `charge` can be negative."""

    currency: str
    """The currency of every amount."""
    charge_terms: list[str]
    """The adjustments that make up `charge`."""
    limits: Limits | None = None
    """Present if the netting set has `pfe_limits`."""
    profile: Profile | None = None
    """Present when `include` names it."""
    summary: Summary | None = None
    """Present when `include` names it."""
    periods: Periods | None = None
    """Present when `include` names it."""
    trades: list[TradeValue] | None = None
    """Present when `include` names it."""
    allocation: list[Allocation] | None = None
    """Present when `include` names it. With `unallocated`, it adds up to the totals."""
    unallocated: dict[str, float] | None = None
    """With `allocation`: the part of each figure that is no trade's, such as that of excess collateral today."""
    diagnostics: Diagnostics | None = None
    """Present when `include` names it."""
    discounting: Discounting | None = None
    """Present when `include` names it."""
    funding_set: FundingFigures | None = None
    """Present in the answer of `/v1/xva` if the request has a funding set."""
    unmodelled: Unmodelled | None = None
    """Present if there are any such trades."""
    npv_adjustment: float | None = None
    """How much of `npv` comes from matching trades' `desk_npv`. Present unless it is zero."""
    timing_corrections: dict[str, float] | None = None
    """On the default grid, with a profile or tables: what `cva` and `dva` have beyond the trapezoid rule on those."""
    warnings: list[Notice]
    provenance: Provenance


class BreakEven(Result):
    fixed_rate: float
    """The added swap's rate at which incremental `npv` equals incremental `charge`."""
    running_spread: float
    """`fixed_rate` less the par rate."""
    standard_error: float
    """Of both."""


class StressedWhatIf(Result):
    name: str
    before: Figures
    after: Figures
    incremental: Figures
    limits: Limits | None = None
    """Those of `after`."""
    warnings: list[Notice]


class WhatIf(Result):
    """A netting set before and after a change, on the same paths."""

    before: Valuation
    after: Valuation
    incremental: Increment
    standalone: Valuation | None = None
    """The added trades alone, under the CSA and credit of `after`. Present when `include` names it."""
    break_even: BreakEven | None = None
    """Present when `include` names it."""
    funding_set: FundingSetChange | None = None
    """Present if the request has a funding set."""
    scenarios: list[StressedWhatIf] | None = None
    """Present if the request has any."""
