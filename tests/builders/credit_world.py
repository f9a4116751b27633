"""A market of five names under common shocks, and protection on them."""

from tests.builders.inputs import hull_white, market

HAZARDS = {"BANK": 0.03, "ACME": 0.06, "A": 0.05, "B": 0.08, "C": 0.11}
RECOVERIES = {"BANK": 0.4, "ACME": 0.4, "A": 0.4, "B": 0.25, "C": 0.55}
SHOCKS = [(("ACME", "A", "B"), 0.01), (("B", "C"), 0.02), (("BANK", "ACME", "C"), 0.005)]
CIR = {"type": "cir++", "initial": 0.01, "long_term": 0.015, "mean_reversion": 0.3, "volatility": 0.15}


def credit_market(shocks=SHOCKS, rate=0.0, volatility=0.0, **changes):
    given = {
        "curves": {"EUR-ESTR": {"zero_rates": {"1Y": rate}}},
        "credit": {
            name: {"recovery": RECOVERIES[name], "hazard_rates": {"1Y": each}} for name, each in HAZARDS.items()
        },
        "common_shocks": [{"names": list(names), "intensity": each} for names, each in shocks],
    }
    return market(hull_white(volatility=volatility), **given | changes)


def protection(id, type, **terms):
    return {
        "id": id,
        "type": type,
        "protection": "buy",
        "currency": "EUR",
        "spread": 0,
        "maturity": "2029-06-20",
    } | terms


def cds(id="CDS", **changes):
    return protection(id, "cds", name="A", notional=1e6) | changes


def index(id="INDEX", **changes):
    return protection(id, "index_cds", names=["A", "B", "C"], notional=3e6) | changes


def tranche(id="TRANCHE", **changes):
    terms = {"names": list(HAZARDS), "notional_per_name": 1e6, "attachment": 0.1, "detachment": 0.3}
    return protection(id, "cdo_tranche", **terms) | changes
