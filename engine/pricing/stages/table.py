"""The stages that are cached: what each one reads, which makes its key, and where it is kept.

An input is one of `Simulation.inputs`, or is passed by name where the stage is asked for. `book` is `Book.key`: the
trades, and those inputs of the market that they rest on. `market` is all of the market.
"""

from collections.abc import Hashable, Mapping
from enum import Enum
from typing import NamedTuple


class Kept(Enum):
    MEMORY = "memory"
    SHARED = "Redis and memory"
    EVICTED_FIRST = "Redis and memory, evicted first"  # it only serves to build other stages


class Stage(NamedTuple):
    kept: Kept
    reads: tuple[str, ...]


STAGES = {
    "market": Stage(Kept.MEMORY, ("market",)),
    "currency": Stage(Kept.MEMORY, ("market", "currency")),
    "curve": Stage(Kept.SHARED, ("as_of", "conventions", "quotes", "fixing", "discount_curve")),
    "hazards": Stage(Kept.SHARED, ("as_of", "quotes", "discount_curve")),
    "calibration": Stage(Kept.SHARED, ("currency", "rate_inputs")),
    "rate-model": Stage(Kept.MEMORY, ("market", "currency")),
    "volatility": Stage(Kept.MEMORY, ("factor", "factor_inputs")),
    "collateral-discount": Stage(Kept.SHARED, ("collateral", "collateral_inputs")),
    "input-digest": Stage(Kept.MEMORY, ("market", "refitted_models", "underlyings")),
    "model": Stage(Kept.MEMORY, ("parameters", "discount_curve")),
    "cross-moments": Stage(Kept.MEMORY, ("parameters",)),
    "random-numbers": Stage(Kept.EVICTED_FIRST, ("sampling", "sources")),
    "levy-numbers": Stage(Kept.SHARED, ("sampling",)),
    "paths": Stage(Kept.MEMORY, ("sampling", "sources", "parameters", "quanto_drift", "is_numeraire")),
    "underlyings": Stage(Kept.SHARED, ("trades", "market_structure")),
    "trade-valuations": Stage(Kept.SHARED, ("book",)),
    "swaption-surface": Stage(Kept.SHARED, ("rate_inputs",)),
    "portfolio-calibration": Stage(Kept.SHARED, ("book",)),
    "npv-cube": Stage(Kept.SHARED, ("book", "sampling", "dates", "group", "slice")),
    "standalone-pfe": Stage(Kept.SHARED, ("book", "sampling", "dates", "asset_classes")),
    "payments": Stage(Kept.SHARED, ("book", "sampling")),
    "add-ons": Stage(Kept.SHARED, ("book", "dates", "group", "asset_classes")),
    "default-probabilities": Stage(
        Kept.MEMORY, ("market", "counterparty", "grid", "exposure_weight", "first_to_default")
    ),
    "rating-shares": Stage(Kept.MEMORY, ("market", "name", "trigger", "grid")),
    "default-weights": Stage(Kept.MEMORY, ("sampling", "grid", "refitted_models", "wrong_way")),
    "exposure": Stage(
        Kept.MEMORY, ("book", "sampling", "grid", "terms", "terms_inputs", "measures", "asset_classes", "wrong_way")
    ),
    "nonlinear": Stage(Kept.MEMORY, ("book", "market", "settings", "terms")),
    "figures": Stage(Kept.MEMORY, ("market", "settings", "netting_set")),
    "funding-set-part": Stage(Kept.EVICTED_FIRST, ("market", "sampling", "grid", "exposure_weight", "netting_sets")),
    "funding-set": Stage(Kept.SHARED, ("market", "sampling", "grid", "exposure_weight", "netting_sets")),
}


def key_of(stage: str, inputs: Mapping[str, Hashable]) -> tuple[Hashable, ...]:
    reads = STAGES[stage].reads
    assert len(inputs) == len(reads), f"The stage {stage} reads {reads}, and was given {tuple(inputs)}."
    return tuple([inputs[name] for name in reads])
