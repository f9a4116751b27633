"""Credit derivatives."""

from typing import Annotated, Literal, Self

from pydantic import model_validator

from engine.spec.base import Currency, Flag, Fraction, Label, Number, decimal_between
from engine.spec.dates import Pillar
from engine.spec.errors import InputError
from engine.spec.market.defaults import Names
from engine.spec.market.indices import Calendar, DayCount
from engine.spec.market.quotes import CdsSpread
from engine.spec.trades.base import Notional, OrPar, TradeBase
from engine.spec.trades.declarations import Solvable, Underlying
from engine.spec.trades.rates import SwapTerms
from engine.spec.trades.schedules import BusinessDayConvention, Schedule


class Protection(TradeBase):
    """The buyer pays a premium in arrears, and the seller pays each loss at once."""

    protection: Literal["buy", "sell"]
    """What the bank does."""
    currency: Currency
    spread: Annotated[OrPar[CdsSpread], Solvable("spread")]
    """The running premium, as a decimal (0.01 is 100 bp), or `par`. What is paid up front is not in the value."""
    maturity: Pillar | None = None
    """Of a standard contract, which pays on IMM dates: a date, or a tenor in whole quarters."""
    start: Pillar | None = None
    """The first day of protection, from which a standard contract's premium accrues: a date, or a tenor from `as_of`.

    The default is the schedule's first day, or else the day after `as_of`.
    """
    schedule: Schedule | None = None
    """In place of `maturity`: the premium's periods, with which protection ends. By default `3M`, on `weekends`."""
    day_count: DayCount = "ACT/360"
    includes_last_day: Flag = True
    """If true, the last period accrues for its last day too."""
    payment_calendar: Calendar | None = None
    """The default is the schedule's."""
    payment_convention: BusinessDayConvention = "following"
    """How the end of a period moves to the day on which it is paid."""
    pays_accrued: Flag = True
    """If true, the premium that has accrued is paid at a default."""
    recovery: Annotated[Number, *decimal_between(0, 1, ends="[)")] | None = None
    """An agreed recovery, which sets what a default pays. The default is each name's own in the market."""

    @model_validator(mode="after")
    def _is_standard_or_has_a_schedule(self) -> Self:
        if self.schedule and self.maturity:
            raise InputError("The schedule says when protection ends. Remove this.", "maturity")
        if not (self.schedule or self.maturity):
            raise InputError("Give a maturity, or the premium's schedule.", "maturity")
        for field in (
            () if self.schedule else ("day_count", "includes_last_day", "payment_calendar", "payment_convention")
        ):
            if getattr(self, field) != Protection.model_fields[field].default:
                raise InputError("A standard contract has its own. Remove this, or give a schedule.", field)
        return self


class Cds(Protection):
    """A credit default swap on one name."""

    type: Literal["cds"]
    name: Annotated[Label, Underlying("credit")]
    """A name under the market's `credit`."""
    notional: Notional


class IndexCds(Protection):
    """Credit default swaps on several names, in equal parts."""

    type: Literal["index_cds"]
    names: Annotated[Names, Underlying("credit")]
    """The names in the index that have not defaulted."""
    notional: Notional
    """The total for all the names."""


class CdoTranche(Protection):
    """Protection on a layer of a pool's losses. The premium is paid on what is left of the layer."""

    type: Literal["cdo_tranche"]
    names: Annotated[Names, Underlying("credit")]
    """The pool, which may hold the two parties."""
    notional_per_name: Notional
    attachment: Fraction
    """The loss at which the layer starts, as a share of the pool's notional."""
    detachment: Fraction

    @model_validator(mode="after")
    def _has_a_width(self) -> Self:
        if self.detachment <= self.attachment:
            raise InputError("The tranche must detach above its attachment. Raise this.", "detachment")
        return self


class RiskParticipation(TradeBase):
    """Protection on what a third name owes on a swap at its default. What is paid for it goes under `fees`."""

    type: Literal["risk_participation"]
    protection: Literal["buy", "sell"]
    """What the bank does."""
    name: Annotated[Label, Underlying("credit")]
    """The client on the swap: a name under the market's `credit`."""
    underlying: SwapTerms
    """From the view of the buyer of protection, who faces the client."""
    share: Fraction = 1.0
    """The part of the buyer's loss that is covered."""


CreditTrade = Cds | IndexCds | CdoTranche | RiskParticipation
