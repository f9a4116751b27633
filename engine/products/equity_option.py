"""European equity options."""

from engine.products import assets
from engine.products.holding import Holding
from engine.simulation.cross_asset import CrossAssetModel
from engine.spec import EquityOption


def resolve(trade: EquityOption, model: CrossAssetModel) -> dict[str, Holding]:
    return assets.european(trade, model, *assets.equity(model, trade.equity))
