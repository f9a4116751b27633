"""European FX options: a call on what is bought, valued and settled in the currency that is sold."""

from engine.numerics import Integers
from engine.products import assets
from engine.products.flows import Flows
from engine.products.holding import Holding
from engine.simulation.cross_asset import CrossAssetModel
from engine.simulation.forms import Form
from engine.spec import FxOption


def resolve(trade: FxOption, model: CrossAssetModel) -> dict[str, Holding]:
    buy, sell = trade.buy, trade.sell
    bought_in, _ = model.rates(buy.currency, "buy", "currency")
    model.rates(sell.currency, "sell", "currency")

    def price(days: Integers) -> Form:
        return model.log_fx(buy.currency, sell.currency, days)

    call = assets.option(model, sell.currency, price, trade.expiry, buy.amount, sell.amount, 1.0)
    # The empty holding records that the trade rests on that currency too.
    return {
        sell.currency: call.times(1.0 if trade.position == "long" else -1.0),
        buy.currency: Holding.of(Flows(), bought_in.discount),
    }
