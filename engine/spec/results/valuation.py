"""Answers. Amounts are the bank's view, in the market's base currency."""

from datetime import date
from typing import Literal

from engine.spec.base import Result
from engine.spec.requests.settings import Settings
from engine.spec.results.cash_flows import CashFlow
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
    """The factor by which an option was scaled."""


class TradeValue(Result):
    id: str
    npv: float
    """The trade's clean value."""
    fixed_rate: float | None = None
    """The fixed rate that was solved for, if the trade gave it as `par`."""
    spread: float | None = None
    """The spread that was solved for, if the trade gave it as `par`."""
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
    """The clean value and its adjustments. One is absent if the market lacks the inputs for it."""

    npv: float
    """Net present value: the clean value, with no adjustment."""
    cva: float
    """Credit valuation adjustment: the expected loss from the counterparty's default."""
    dva: float
    """Debit valuation adjustment: the expected gain from the bank's own default."""
    fca: float | None = None
    """Funding cost adjustment: the cost of borrowing what collateral does not fund."""
    fba: float | None = None
    """Funding benefit adjustment: the gain from lending out surplus cash."""
    colva: float | None = None
    """Collateral valuation adjustment: the cost of the interest spreads on collateral. A gain is negative."""
    mva: float | None = None
    """Margin valuation adjustment: the cost of funding initial margin."""
    kva: float | None = None
    """Capital valuation adjustment: the cost of holding regulatory capital."""
    charge: float
    """What the bank must charge to break even: the sum of `charge_terms`, with DVA and FBA counted negatively."""


class NonlinearProfile(Result):
    """Discounted means, for `as_of` and each grid date: each term's rate a year, and the TVA still to come."""

    dates: list[date]
    cva: list[float]
    dva: list[float]
    lva: list[float]
    rc: list[float]
    tva: list[float]


class Nonlinear(Result):
    """The total valuation adjustment. `cva`, `dva` and `lva` are not weighted by survival; `rc` corrects for that."""

    tva: float
    """`cva - dva + lva + rc`. It is a cost, so the all-in value is `npv - tva`."""
    cva: float
    dva: float
    lva: float
    """Liquidity valuation adjustment: the cost of funding and of collateral."""
    rc: float
    """Replacement cost: at the first default, the all-in value that is given up, less the close-out amount."""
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
    """What CVA and DVA would be if the parties' defaults were independent of the exposure."""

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
    """The change in CVA and DVA without wrong-way risk, if the valuation has `independent`."""
    nonlinear: Nonlinear | None = None
    """The change in the nonlinear figures, if the method is `nonlinear`."""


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
    """The figures of a whole funding set, or the change in them."""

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
    """The clean value with the market's `discounting` alone."""
    npv_by_currency: dict[str, float]
    """For each currency, the clean value if only that one could be posted."""
    choice_value: float
    """`npv`, less the clean value if only the CSA's own currency could be posted."""
    time_value: float
    """The part of `choice_value` that comes from the spreads' volatilities."""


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
    cash_flows: list[CashFlow] | None = None
    """Present when `include` names it."""
    allocation: list[Allocation] | None = None
    """Present when `include` names it. With `unallocated`, it adds up to the totals."""
    unallocated: dict[str, float] | None = None
    """With `allocation`: the part of each figure that belongs to no trade, such as the effect of excess collateral."""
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
    """`cva` and `dva` less the trapezoid rule's sums. On the default grid, with `profile`, `summary` or `periods`."""
    warnings: list[Notice]
    provenance: Provenance


class BreakEven(Result):
    fixed_rate: float
    """The added trade's rate, or its spread, at which incremental `npv` equals incremental `charge`."""
    solved_for: str | None = None
    """The field that this is the value of, as a JSON pointer into the trade."""
    running_spread: float
    """`fixed_rate` less its par value."""
    standard_error: float
    """The Monte Carlo standard error of the rate, and so of the spread."""


class StressedWhatIf(Result):
    name: str
    before: Figures
    after: Figures
    incremental: Figures
    limits: Limits | None = None
    """The PFE of `after` in this scenario, against the netting set's limits."""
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
