"""The exposure of proxy trades. Each stands alone, with its group's thresholds and no independent amount or margin.

With t in years, s its margin date, T the maturity, V today's value, A the add-on and P the discount factor:

    owed     = f (1.5 A sqrt(t) + V / P(t)),                  f = 1 - s / T if it amortises, and otherwise 1
    margined = f (1.5 A (sqrt(t) - sqrt(t - s)) + V / P(t))

The 1.5 makes the add-on's mean over the first year A. Under a full CSA, what is left is 1.5 A sqrt(t - s).
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from engine.exposure.events import given_default
from engine.exposure.exposure_pass import account_of
from engine.exposure.kernels.capital import ALPHA
from engine.exposure.kernels.margin_calls import balances
from engine.exposure.measures import Exposure, Layers, loss
from engine.numerics import Floats, positive_part
from engine.products.resolved import ProxyTerms
from engine.simulation.cross_asset import CrossAssetModel
from engine.simulation.exposure_dates import ExposureDates
from engine.spec import Csa
from engine.spec.dates import DAYS_PER_YEAR


def exposures(
    proxies: Sequence[ProxyTerms], csas: Mapping[str, Csa | None], model: CrossAssetModel, dates: ExposureDates
) -> Floats:
    """[date, proxy]"""
    days, base = dates.days[:, None], model.market.base_currency
    amounts, discounts = np.empty((len(days), len(proxies))), model.snapshot(base).discount(days)
    groups, *columns = map(np.array, zip(*proxies, strict=True))
    for name in np.unique(groups):
        csa, (worth, add_ons, ends, amortises) = csas[name], (column[groups == name] for column in columns)
        called = np.maximum(days - (period := csa.margin_period_days if csa else 0), 0)
        scales = positive_part(1 - amortises * called / np.maximum(ends, 1))
        owed = scales * (1.5 * add_ons * np.sqrt(days / DAYS_PER_YEAR) + worth / discounts)
        if csa:
            margined = owed - scales * 1.5 * add_ons * np.sqrt((days - called) / DAYS_PER_YEAR)
            spot, account = (
                model.spot(csa.currency or base),
                account_of(csa.model_copy(update={"net_independent_amount": 0})),
            )
            owed -= spot * balances(account, margined / spot)
        alive = dates.strata.earlier_by(period).share_before(ends[:, None]).T * (ends > 0)
        amounts[:, groups == name] = alive * positive_part(owed)
    return amounts


def measures(amounts: Floats, layers: Layers) -> dict[str, Floats]:
    """What those exposures add to each measure. They are funded, and take capital, as they stand."""
    claims = {"positive": amounts, **({"positive_loss": loss(amounts, layers)} if layers else {})}
    return (
        claims
        | {given_default(name): added for name, added in claims.items()}
        | {"funding_requirement": amounts, "at_default": ALPHA * amounts}
    )


def added_to(exposure: Exposure, amounts: Floats, layers: Layers) -> Exposure:
    more = {name: added.sum(axis=1) for name, added in measures(amounts, layers).items()}

    def plus(part: dict[str, Floats]) -> dict[str, Floats]:
        return {name: added + more.get(name, 0.0) for name, added in part.items()}

    kept = {name: added + more[name][: added.shape[1], None] for name, added in exposure.kept.items()}
    return replace(exposure, expected=plus(exposure.expected), potential=plus(exposure.potential), kept=kept)
