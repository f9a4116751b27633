"""A market with ratings, and terms that depend on them."""

import numpy as np

from tests.builders.inputs import single_curve_market, swap

DOWNGRADE, FROM_A, FROM_B, LOSS = 0.15, 0.004, 0.06, 0.6
TRADES = [swap(index="IDEAL", fixed_rate=0.025)]


def in_a(years):
    return np.exp(-(DOWNGRADE + FROM_A) * years)


def in_b(years):
    return DOWNGRADE * (np.exp(-FROM_B * years) - in_a(years)) / (DOWNGRADE + FROM_A - FROM_B)


def rated_market(pace=1.0, rating="A", **changes):
    """A falls to B, which never recovers. Both names' curves are the chain's own, run at `pace`."""
    days = np.arange(0, 3800, 10)
    hazards = -np.diff(np.log(in_a(pace * days / 365) + in_b(pace * days / 365))) * 36.5
    curve = {
        "recovery": 1 - LOSS,
        "hazard_rates": {f"{day}D": each for day, each in zip(days[1:], hazards.tolist(), strict=True)},
    }
    transitions = {
        "A": {"B": float(in_b(1)), "default": float(1 - in_a(1) - in_b(1))},
        "B": {"default": float(1 - np.exp(-FROM_B))},
    }
    credit = {"BANK": curve | {"rating": "A"}, "ACME": curve | {"rating": rating}}
    return single_curve_market(credit=credit, ratings={"scale": ["A", "B"], "transitions": transitions}) | changes


def with_threshold(threshold, **more):
    return {"counterparty": {"threshold": threshold, **more}}


STEPPED = with_threshold(500_000, rating_thresholds=[{"rating": "B", "threshold": 50_000}])
