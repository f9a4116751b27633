"""Netting sets with every kind of term, on one book."""

from tests.builders.inputs import FUNDING, TWO_WAY, market, mixed_book, netting_set

SPREADS = {"spread_received": 0.002, "spread_posted": -0.001}
SETTINGS = {"paths": 160, "grid": [f"{day}D" for day in (9, 15, 135, 188, 204, 372, 502, 735, 1300, 1600, 3655, 3700)]}
RECOVERY_MAP = [{"above": 0, "recovery": 0.7}, {"above": 50_000, "recovery": 0.2}, {"above": 400_000, "recovery": 0.5}]


def segregated(*sides):
    return TWO_WAY | {side: TWO_WAY[side] | {"segregated": True} for side in sides}


def grouped_book():
    groups = None, "new", None, "bare", "new", "new"
    return [
        trade | ({"collateral_group": name} if name else {}) for trade, name in zip(mixed_book(), groups, strict=True)
    ]


GROUPS = {
    "new": {"counterparty": {}, "bank": {"independent_amount": 5000}, "margin_period_days": 20, **SPREADS},
    "bare": None,
}
SETS = {
    "no csa": netting_set(mixed_book()),
    "two-way": netting_set(mixed_book(), TWO_WAY | SPREADS),
    "opening balance": netting_set(mixed_book(), TWO_WAY | SPREADS | {"balance": -300_000}),
    "independent amount in the call": netting_set(mixed_book(), TWO_WAY | SPREADS | {"net_independent_amount": 3e5}),
    "flows paid": netting_set(mixed_book(), TWO_WAY | {"flows_in_margin_period": "paid"}),
    "theirs segregated": netting_set(mixed_book(), segregated("counterparty") | SPREADS),
    "ours segregated": netting_set(mixed_book(), segregated("bank")),
    "groups": netting_set(grouped_book(), TWO_WAY) | {"collateral_groups": GROUPS},
    "unenforceable": netting_set(grouped_book(), TWO_WAY) | {"collateral_groups": GROUPS, "netting": "unenforceable"},
    "unenforceable, bank pays": netting_set(mixed_book(), segregated("bank") | {"flows_in_margin_period": "bank_pays"})
    | {"netting": "unenforceable"},
    "no netting": netting_set(mixed_book()) | {"netting": "none"},
}


def funded_market(maps=False, **changes):
    given = market(funding=FUNDING, **changes)
    for credit in given["credit"].values() if maps else ():
        credit["recovery_map"] = RECOVERY_MAP
    return given
