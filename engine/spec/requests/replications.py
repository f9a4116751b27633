"""Fitting a portfolio to a trade that cannot be modelled, from the desk's values of it in shifted markets."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from engine.spec.base import Label, Result, SignedAmount, check_distinct_names
from engine.spec.errors import InputError, within
from engine.spec.requests.pricing import MarketRequest
from engine.spec.requests.scenarios import Scenario
from engine.spec.results.valuation import Notice
from engine.spec.trades.trade import check_distinct_ids
from engine.spec.trades.unmodelled import MOST_INSTRUMENTS, Instrument, Replicated, check_instrument


class ValuedScenario(Scenario):
    """A shifted market, with the desk's value of the trade in it."""

    npv: SignedAmount
    """In the base currency."""


class ReplicationRequest(MarketRequest):
    """Find the weights at which some instruments move most like a trade, by least squares."""

    id: Label
    """The id to give the replicated trade."""
    desk_npv: SignedAmount
    """Its value on the market itself, in the base currency."""
    instruments: Annotated[list[Instrument], Field(min_length=1, max_length=MOST_INSTRUMENTS)]
    scenarios: Annotated[list[ValuedScenario], Field(min_length=1, max_length=500)]
    """At least as many as there are instruments."""

    @model_validator(mode="after")
    def _can_settle_each_weight(self) -> Self:
        check_distinct_ids(self.instruments, "instruments")
        check_distinct_names(self.scenarios, "scenarios")
        for number, instrument in enumerate(self.instruments):
            with within("instruments", number):
                check_instrument(instrument)
        if len(self.scenarios) < len(self.instruments):
            raise InputError(f"Give at least one for each of the {len(self.instruments)} instruments.", "scenarios")
        return self


class ScenarioFit(Result):
    name: str
    npv: float
    """The desk's value of the trade in this scenario."""
    fitted_npv: float
    """The replicated trade's value in this scenario."""


class Replication(Result):
    trade: Replicated
    """Ready to book, or to add in a what-if."""
    npv_adjustment: float
    """`desk_npv` less the portfolio's value. The trade carries it as a running amount."""
    scenarios: list[ScenarioFit]
    relative_error: float
    """The root mean square of the misses, divided by that of the desk's changes in value."""
    warnings: list[Notice]
