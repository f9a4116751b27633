"""The amounts on a path whose discounted means the adjustments and the tables are sums of. All are [row, path]."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from engine.exposure import sa_ccr
from engine.exposure.close_out import CloseOut, Margined, positive_part, total
from engine.numerics import Floats

Layers = tuple[tuple[float, float], ...]
"""A recovery map, as (the claim at which a layer starts, its recovery). It is empty if there is none."""


@dataclass(frozen=True)
class RequestedMeasures:
    """What to compute beside positive and negative exposure. `keeps` names amounts to keep for every path."""

    funding: bool = False
    capital: bool = False
    tables: bool = False
    pfe_quantile: float | None = None
    recovery_maps: tuple[Layers, Layers] = ((), ())
    keeps: tuple[str, ...] = ()
    squares: bool = False

    @property
    def with_quantiles(self) -> tuple[str, ...]:
        return ("positive", "negative")[: 1 + self.tables] if self.pfe_quantile else ()


def measures(
    close_out: CloseOut, wanted: RequestedMeasures, add_ons: Sequence[sa_ccr.AddOns]
) -> Iterator[tuple[str, Floats]]:
    """A name that comes more than once is a sum."""
    yield "positive", close_out.positive
    yield "negative", close_out.negative
    for name, layers in zip(("positive", "negative"), wanted.recovery_maps, strict=True):
        if layers:
            yield f"{name}_loss", loss(getattr(close_out, name), layers)
    if wanted.squares:
        yield "square", (close_out.positive - close_out.negative) ** 2
    if wanted.funding:
        yield "need", positive_part(close_out.need)
        yield "surplus", positive_part(-close_out.need)
    for group in close_out.groups:
        if wanted.funding and group.csa and group.csa.has_spreads:
            yield "collateral_cost", collateral_spreads(group) * group.balance
        if wanted.tables:
            yield "held", positive_part(group.balance)
            yield "posted", positive_part(-group.balance)
            yield "initial_held", group.initial_held
            yield "flows_due", positive_part(group.owed - group.funded)
            yield "flows_owed", positive_part(group.funded - group.owed)
    if wanted.capital:
        yield "at_default", total([each.amounts for each in exposures_at_default(close_out, add_ons)])


def times_move(measure: str) -> str:
    """The name of its product with the move in the funding spreads."""
    return f"{measure}_times_move"


def loss_steps(layers: Layers) -> list[tuple[float, float]]:
    """Each claim at which the share that is lost changes, and by how much."""
    starts, recoveries = zip(*layers, strict=True)
    return list(zip(starts, -np.diff(recoveries, prepend=1.0), strict=True))


def loss(claims: Floats, layers: Layers) -> Floats:
    return total([step * positive_part(claims - start) for start, step in loss_steps(layers)])


def collateral_spreads(group: Margined) -> Floats:
    received, posted = (group.csa.spread_received, group.csa.spread_posted) if group.csa else (0.0, 0.0)
    return np.where(group.balance > 0, received, posted)


def exposures_at_default(close_out: CloseOut, add_ons: Sequence[sa_ccr.AddOns]) -> Iterator[sa_ccr.AtDefault]:
    """One for each group, as SA-CCR asks. Where trades do not net there is one in all, with no multiplier."""
    if close_out.netting != "enforceable":
        yield sa_ccr.AtDefault(close_out.positive, total([each.alone for each in add_ons]))
        return
    for group, add_on in zip(close_out.groups, add_ons, strict=True):
        uncovered = group.funded - group.balance_at_their_default - group.their_cover
        if group.csa and (side := group.csa.counterparty):
            uncalled = side.threshold + side.minimum_transfer - group.csa.net_independent_amount
            least = uncalled * group.exchange_rates - group.their_cover
            yield sa_ccr.MarginedAtDefault(uncovered, add_on, group.csa.margin_period_days, least)
        else:
            yield sa_ccr.AtDefault(uncovered, add_on.unmargined)
