"""The parts of an answer that describe exposure over time."""

from datetime import date

from engine.spec.base import Result


class Profile(Result):
    """Exposure after collateral: a row for `as_of`, then one for each grid date. No figure is negative."""

    dates: list[date]
    epe: list[float]
    """Expected positive exposure: `discounted_epe` divided by today's discount factor."""
    ene: list[float]
    """Expected negative exposure: `discounted_ene` divided by today's discount factor."""
    discounted_epe: list[float]
    """Today's value of what the counterparty would owe."""
    discounted_ene: list[float]
    """Today's value of what the bank would owe."""
    pfe: list[float]
    """Potential future exposure: the risk-neutral `pfe_quantile` of what the counterparty would owe, undiscounted."""
    epe_given_default: list[float] | None = None
    """`epe` given that the counterparty defaults on that date. Present if there is wrong-way risk."""
    ene_given_default: list[float] | None = None
    """`ene` given that the bank defaults on that date. Present if there is wrong-way risk."""


class Summary(Result):
    """Averages are over time, from `as_of` to the end of the last period with any exposure."""

    peak_pfe: float
    """On the default grid it includes the spikes after payments, which may lie between the profile's dates."""
    peak_pfe_date: date
    average_pfe: float
    peak_negative_pfe: float
    """Negative PFE is the same quantile of what the bank would owe."""
    average_negative_pfe: float
    average_epe: float
    average_ene: float
    average_uncollateralised_epe: float
    average_uncollateralised_ene: float
    default_to_zero: float
    """The loss if the counterparty defaults today and nothing is recovered, net of `cva - dva`, which is released."""
    default_to_recovery: float
    """The same loss, if the counterparty's recovery rate is recovered."""
    standard_errors: dict[str, float]
    """The standard errors of the four averages of expected exposure."""


class Periods(Result):
    """A row for each period. Expected amounts are at its end, and are divided by today's discount factor."""

    starts: list[date]
    ends: list[date]
    discount_factors: list[float]
    adjustments: dict[str, list[float]]
    """What each period adds to `cva`, `dva` and the others."""
    counterparty_default_probabilities: list[float]
    counterparty_defaults_first_probabilities: list[float]
    """The probability that the counterparty defaults in the period, before the bank has defaulted."""
    counterparty_recoveries: list[float]
    """With a recovery map, the share of `epe` that is recovered."""
    bank_default_probabilities: list[float]
    bank_defaults_first_probabilities: list[float]
    bank_recoveries: list[float]
    epe: list[float]
    ene: list[float]
    uncollateralised_epe: list[float]
    uncollateralised_ene: list[float]
    pfe: list[float]
    """An undiscounted quantile, as in the profile."""
    negative_pfe: list[float]
    """The same quantile of what the bank would owe."""
    collateral_held: list[float]
    """Variation margin."""
    collateral_posted: list[float]
    initial_margin_held: list[float]
    initial_margin_posted: list[float]
    unpaid_flows_due: list[float]
    """Trade flows of the margin period that count in the exposure, where their net is due to the bank."""
    unpaid_flows_owed: list[float]
    exposure_at_default: list[float] | None = None
    """The expected exposure at default under SA-CCR. Present if the market has `capital`."""
    capital: list[float] | None = None
    standard_errors: dict[str, list[float]]
    """The standard errors of the four expected exposures."""


class LimitBand(Result):
    pillar: str
    limit: float
    peak_pfe: float
    peak_pfe_date: date
    headroom: float
    """`limit` less `peak_pfe`."""


class Breach(Result):
    date: date
    pfe: float
    limit: float


class Limits(Result):
    """PFE against the netting set's `pfe_limits`, on `as_of`, each grid date, and the days of the worst spikes."""

    headroom: float
    """The smallest headroom of any band. It is negative if there is a breach."""
    first_breach: Breach | None = None
    """The first breach among the days that were checked. Absent if there is none."""
    bands: list[LimitBand]
    """An entry for each limit whose band has a date that was checked."""
