"""Interest-rate trades in one currency, in the words of a ticket."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from engine.spec.base import FIRST, SECOND, Name, Number, Rate, Spec, Spread, decimal_between, either
from engine.spec.dates import Frequency, Pillar
from engine.spec.errors import InputError
from engine.spec.market.indices import DayCount
from engine.spec.market.quotes import Volatility
from engine.spec.trades.base import (
    Averaging,
    Call,
    CurveName,
    Dated,
    Direction,
    ExerciseDates,
    FixedRate,
    NoticeTerms,
    Notional,
    Notionals,
    OptionBase,
    OrPar,
    PaymentLag,
    TradeBase,
)
from engine.spec.trades.declarations import Solvable, Underlying
from engine.spec.trades.legs import MultiLeg, MultiLegTerms

_Prepaid = Annotated[Number, *decimal_between(0, 1, ends="[)")]
PrepaymentRates = Annotated[
    Annotated[_Prepaid, FIRST] | Annotated[dict[Pillar, _Prepaid], Field(min_length=1, max_length=600), SECOND],
    either(lambda value: isinstance(value, dict)),
]


class SwapTerms(Dated):
    """A fixed-for-floating swap on a term or overnight rate. Terms left out are the index's standard."""

    type: Literal["swap"] = "swap"
    index: CurveName
    """The floating rate, such as `EUR-EURIBOR-6M` or `USD-SOFR`."""
    direction: Direction
    """What the bank does; in a swaption, what the holder does."""
    notional: Notionals
    """A positive amount in the index's currency, or a list with one for each fixed period, past ones too."""
    fixed_rate: FixedRate
    """A decimal (0.025 is 2.5%), or `par` for the rate at which the swap is worth zero."""
    spread: Spread = 0.0
    """Added to the floating rate, uncompounded, as a decimal (0.001 is 10 bp)."""
    fixed_frequency: Frequency | None = None
    """The fixed leg's period, such as `6M`."""
    fixed_day_count: DayCount | None = None
    """The fixed leg's day count."""
    floating_frequency: Frequency | None = None
    """The floating leg's period. On a term index it must be the index's tenor."""
    payment_lag: PaymentLag | None = None
    """Business days from the end of a period to its payment, on both legs."""
    prepayment_rates: PrepaymentRates | None = None
    """The share of the notional that is prepaid in a year from `as_of` on: a decimal, or one up to each pillar."""


class Swap(SwapTerms, TradeBase):
    """A fixed-for-floating swap on a term or overnight rate. Terms left out are the index's standard."""

    type: Literal["swap"]
    averaging: Averaging | None = None
    """How an overnight index's daily rates make a coupon. The default is `compounded`."""
    call: Call | None = None
    """Makes the swap callable."""


class Fra(TradeBase):
    """A forward rate agreement on a term index, settled at the start of its period."""

    type: Literal["fra"]
    index: CurveName
    """A term rate, such as `EUR-EURIBOR-3M`."""
    direction: Direction
    """What the bank does."""
    notional: Notional
    """A positive amount in the index's currency."""
    fixed_rate: FixedRate
    """A decimal (0.025 is 2.5%), or `par` for the forward rate."""
    start: Pillar
    """A date, or a tenor from spot."""
    maturity: Pillar | None = None
    """The end of its period: a date, or a tenor from the start. The default is one tenor of the index."""


class FloatingLeg(Spec):
    """One leg of a basis swap. Terms left out are the index's standard."""

    index: CurveName
    spread: Annotated[OrPar[Spread], Solvable("spread")] = 0.0
    """Added to the rate, as a decimal; or, on one leg, `par` for the spread at which the swap is worth zero."""
    frequency: Frequency | None = None
    """The leg's period. On a term index it must be the index's tenor."""
    averaging: Averaging | None = None
    """How an overnight index's daily rates make a coupon. The default is `compounded`."""
    payment_lag: PaymentLag | None = None
    """Business days from the end of a period to its payment."""


class BasisSwap(Dated, TradeBase):
    """A swap of two floating rates of one currency."""

    type: Literal["basis_swap"]
    notional: Notional
    """A positive amount in the indices' currency."""
    receive: FloatingLeg
    """What the bank receives. Its index sets the spot date."""
    pay: FloatingLeg
    """What the bank pays."""

    @model_validator(mode="after")
    def _solves_for_one_spread(self) -> Self:
        if self.receive.spread == self.pay.spread == "par":
            raise InputError("Only one leg's spread can be par. Give the other as a number.", "pay", "spread")
        return self


class CapOrFloor(Dated, OptionBase):
    """An option on each period's rate. Every period counts, the first too."""

    index: CurveName
    """A term rate, or an overnight rate that is compounded over each period."""
    notional: Notional
    """A positive amount in the index's currency."""
    strike: Rate
    """A decimal (0.025 is 2.5%)."""
    frequency: Frequency | None = None
    """The period. On a term index it must be the index's tenor."""
    payment_lag: PaymentLag | None = None
    """Business days from the end of a period to its payment."""


class Cap(CapOrFloor):
    """Pays each period's rate less the strike, when that is positive. Every period counts, the first too."""

    type: Literal["cap"]


class Floor(CapOrFloor):
    """Pays the strike less each period's rate, when that is positive. Every period counts, the first too."""

    type: Literal["floor"]


def _is_multi_leg(value: Any) -> bool:
    return isinstance(value, MultiLegTerms) or (isinstance(value, dict) and value.get("type") == "multi_leg")


class Swaption(NoticeTerms, OptionBase):
    """The right to enter the periods of a swap that start on or after the day of exercise."""

    type: Literal["swaption"]
    exercise_dates: ExerciseDates
    """One for a European and several for a Bermudan: dates, or tenors from `as_of`, moved by modified following."""
    settlement: Literal["physical", "cash", "par_yield"]
    """`cash` pays the swap's value on the day of exercise; `par_yield` does so by discounting at the swap rate."""
    underlying: Annotated[Annotated[SwapTerms, FIRST] | Annotated[MultiLegTerms, SECOND], either(_is_multi_leg)]
    """The swap that may be entered, from the holder's point of view."""


class Deliverable(Spec):
    """A kind of security that may be delivered."""

    curve: CurveName
    """The market's curve whose forward rates are its yields."""
    volatility: Volatility
    """The normal volatility of its yield: 0.008 is 80 bp a year."""


class ForwardPurchaseAgreement(Dated, TradeBase):
    """At the start of each period, the provider delivers the security that yields most, at a guaranteed rate."""

    type: Literal["forward_purchase_agreement"]
    index: CurveName
    """The rate of the equivalent swap, which gives the schedule and the day count too."""
    direction: Direction
    """`pay_fixed` if the bank is the provider."""
    notional: Notionals
    """A positive amount in the index's currency, or a list with one for each period, past ones too."""
    fixed_rate: FixedRate
    """The guaranteed rate, or `par`."""
    deliverables: Annotated[list[Deliverable], Field(min_length=1, max_length=10)]
    correlation: Annotated[Number, *decimal_between(0, 0.99, ends="[]")] | None = None
    """Between any two deliverables' yields. It is needed if there are several."""
    frequency: Frequency | None = None
    """The period. On a term index it must be the index's tenor."""
    discount_curve: Annotated[Name | None, Underlying("curve")] = None
    """The curve that the agreement is valued on, if not the currency's own."""

    @model_validator(mode="after")
    def _has_a_correlation_for_its_choice(self) -> Self:
        if (len(self.deliverables) > 1) != (self.correlation is not None):
            raise InputError("Give a correlation if there are several deliverables, and only then.", "correlation")
        return self


RateTrade = Swap | Fra | BasisSwap | Cap | Floor | Swaption | ForwardPurchaseAgreement | MultiLeg
