"""Why a netting set's figures changed between two markets."""

from collections.abc import Iterator

from engine.spec.agreements.netting_set import IdOrNettingSet, NettingSet
from engine.spec.base import Result
from engine.spec.errors import Path
from engine.spec.market.market import Market
from engine.spec.requests.pricing import IdOrMarket, SimulationRequest
from engine.spec.results.valuation import Figures, Valuation


class ExplanationRequest(SimulationRequest):
    """Split the change in a netting set's figures, from a previous market to this one, by cause."""

    previous_market: IdOrMarket
    """The market to start from: of the same day or an earlier one, with the same base currency and bank."""
    netting_set: IdOrNettingSet
    """The id of a stored netting set, or the netting set itself."""
    previous_netting_set: IdOrNettingSet | None = None
    """The netting set as it stood on the previous market. The default is `netting_set`."""

    def named_markets(self) -> dict[str, str | Market]:
        return {"market": self.market, "previous_market": self.previous_market}

    def named_netting_sets(self) -> Iterator[tuple[Path, str | NettingSet]]:
        yield ("netting_set",), self.netting_set
        if self.previous_netting_set:
            yield ("previous_netting_set",), self.previous_netting_set


class Causes(Result):
    """They add up to the change. Each part of the market is moved alone, from the previous quotes on the new date."""

    time: Figures
    """The new date and its fixings. What was paid in between is gone from `npv`."""
    rates: Figures
    fx: Figures
    """FX spots."""
    assets: Figures
    """Equity spots and dividends, commodity futures and inflation rates."""
    volatility: Figures
    """Rate models, all other volatilities, and correlations."""
    credit: Figures
    """Credit curves, ratings, and how defaults depend on each other and on the market."""
    funding: Figures
    """The market's `funding` and `capital`."""
    terms: Figures
    """The netting set's own terms, such as its CSA and balance."""
    trades: Figures
    """Removed trades, on the previous market. Added trades and changes in `par` or `desk_npv`, on the current one."""
    residual: Figures
    """What the parts of the market do together, beyond the sum of what each does alone."""


class Explanation(Result):
    previous: Valuation
    current: Valuation
    change: Figures
    """`current` less `previous`. A rise in `charge` is a loss."""
    causes: Causes
