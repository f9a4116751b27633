"""Credit derivatives."""

from typing import Annotated, Literal, Self

from pydantic import model_validator

from engine.spec.base import Currency, Fraction, Label
from engine.spec.dates import Pillar
from engine.spec.errors import InputError
from engine.spec.market.defaults import Names
from engine.spec.market.quotes import CdsSpread
from engine.spec.trades.base import Notional, OrPar, TradeBase
from engine.spec.trades.declarations import Solvable, Underlying
from engine.spec.trades.rates import SwapTerms


class Protection(TradeBase):
    """The buyer pays a premium on IMM dates, ACT/360, with what has accrued at a default. Losses are paid at once."""

    protection: Literal["buy", "sell"]
    """What the bank does."""
    currency: Currency
    spread: Annotated[OrPar[CdsSpread], Solvable("spread")]
    """The running premium, as a decimal (0.01 is 100 bp), or `par`. What is paid up front is not in the value."""
    maturity: Pillar
    """A date, or a tenor in whole quarters for the standard contract's IMM date."""
    start: Pillar | None = None
    """When the premium began to accrue: a date, on or before `as_of`. Left out, it is the day after `as_of`."""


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
