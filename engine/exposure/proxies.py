"""The exposure of proxy trades. Each stands alone, with its group's thresholds and no independent amount or margin.

With t in years, s its margin date, T the maturity, V today's value, A the add-on and P the discount factor:

    owed     = f (1.5 A sqrt(t) + V / P(t)),                  f = 1 - s / T if it amortises, and otherwise 1
    margined = f (1.5 A (sqrt(t) - sqrt(t - s)) + V / P(t))

The 1.5 makes the add-on's mean over the first year A. Under a full CSA, what is left is 1.5 A sqrt(t - s).
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from engine.exposure import sa_ccr
from engine.exposure.close_out import positive_part
from engine.exposure.collateral import balances, collateral_rule
from engine.exposure.events import given_default
from engine.exposure.measures import Layers, loss
from engine.exposure.profile import Exposure
from engine.numerics import Floats, Integers
from engine.products.resolved import ProxyTerms
from engine.simulation.cross_asset import CrossAssetModel
from engine.spec import Csa
from engine.spec.dates import DAYS_PER_YEAR


def exposures(
    proxies: Sequence[ProxyTerms],
    csas: Mapping[str, Csa | None],
    model: CrossAssetModel,
    days: Integers,
    discounts: Floats,
) -> Floats:
    """[date, proxy]"""
    found, (groups, *columns) = np.empty((len(days), len(proxies))), map(np.array, zip(*proxies, strict=True))
    for name in np.unique(groups):
        csa, (worth, add_ons, ends, amortises) = csas[name], (column[groups == name] for column in columns)
        called = np.maximum(days - (csa.margin_period_days if csa else 0), 0)[:, None]
        scales = (called < ends) * (1 - amortises * called / np.maximum(ends, 1))
        owed = scales * (1.5 * add_ons * np.sqrt(days[:, None] / DAYS_PER_YEAR) + worth / discounts[:, None])
        if csa:
            margined = owed - scales * 1.5 * add_ons * np.sqrt((days[:, None] - called) / DAYS_PER_YEAR)
            spot = model.spot(csa.currency or model.market.base_currency)
            rule = collateral_rule(csa.model_copy(update={"net_independent_amount": 0.0}), 0.0)
            owed -= spot * balances(rule._replace(opening_balance=0.0), 0, margined / spot)[0] * (called < ends)
        found[:, groups == name] = positive_part(owed)
    return found


def measures(amounts: Floats, layers: Layers) -> dict[str, Floats]:
    """What those exposures add to each measure. They are funded, and take capital, as they stand."""
    claims = {"positive": amounts, **({"positive_loss": loss(amounts, layers)} if layers else {})}
    return (
        claims
        | {given_default(name): each for name, each in claims.items()}
        | {"need": amounts, "at_default": sa_ccr.ALPHA * amounts}
    )


def added_to(exposure: Exposure, amounts: Floats, layers: Layers) -> Exposure:
    more = {name: each.sum(axis=1) for name, each in measures(amounts, layers).items()}

    def plus(part: dict[str, Floats]) -> dict[str, Floats]:
        return {name: each + more.get(name, 0.0) for name, each in part.items()}

    kept = {name: each + more[name][: each.shape[1], None] for name, each in exposure.kept.items()}
    return replace(exposure, expected=plus(exposure.expected), potential=plus(exposure.potential), kept=kept)
