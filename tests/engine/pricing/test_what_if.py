"""What must hold between a what-if and full valuations."""

from datetime import date, timedelta

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from engine.pricing import Pricer
from engine.spec import WhatIfRequest
from tests.builders.inputs import AS_OF, BASIS, GRID, TWO_WAY, fra, market, mixed_book, request, swap, value, what_if

SETTINGS = {"grid": GRID, "paths": 512}
directions = st.sampled_from(["pay_fixed", "receive_fixed"])
notionals = st.sampled_from([1e5, 3e6, 4e7, 1e9])
starts = st.integers(-1500, 1500).map(lambda days: str(AS_OF + timedelta(days)))
rates = st.just("par") | st.integers(0, 50).map(lambda points: points / 1000)
swaps = st.builds(
    swap,
    index=st.sampled_from(list(BASIS)),
    direction=directions,
    notional=notionals,
    fixed_rate=rates,
    start=starts,
    maturity=st.integers(52, 140).map("{}M".format),
)
trades = st.lists(swaps | st.builds(fra, direction=directions, notional=notionals, start=starts), max_size=4)
amounts = st.sampled_from([0, 40_000, 1_000_000])
sides = st.fixed_dictionaries(dict.fromkeys(["threshold", "minimum_transfer", "independent_amount"], amounts))
csas = st.none() | st.fixed_dictionaries(
    {},
    optional={
        "counterparty": sides,
        "bank": sides,
        "margin_period_days": st.sampled_from([0, 10, 14, 40]),
        "balance": st.sampled_from([0, 250_000]),
        "flows_in_margin_period": st.sampled_from(["unpaid", "paid", "bank_pays"]),
    },
)


def named(prefix, some):
    return [trade | {"id": f"{prefix}{number}"} for number, trade in enumerate(some)]


def assert_same(found, expected):
    tolerance = 1e-5 * expected.cva + 1e-9
    assert (found.cva, found.dva) == pytest.approx((expected.cva, expected.dva), abs=tolerance, rel=1e-9)
    assert found.npv == pytest.approx(expected.npv, abs=1e-6)


@given(trades, trades, trades, csas, csas, st.sampled_from([SETTINGS, {"paths": 64}]))
def test_after_is_a_full_run_of_the_changed_set(kept, removed, added, old_csa, new_csa, settings):
    kept, removed, added = named("K", kept), named("R", removed), named("A", added)
    credit = {"ACME": {"recovery": 0.2, "hazard_rates": {"3Y": 0.06}}}
    body = request(removed + kept, old_csa, **settings)
    change = {"add": added, "remove": [trade["id"] for trade in removed], "csa": new_csa, "credit": credit}
    found = what_if(body, "trades", "standalone", **change)

    changed = market(credit=market()["credit"] | credit)
    full = value(request(kept + added, new_csa, changed, **settings), "trades")
    assert_same(found.after, full)
    assert found.after.trades == full.trades
    assert found.before == value(body, "trades")
    assert found.incremental.cva == found.after.cva - found.before.cva
    without_balance = new_csa and {term: amount for term, amount in new_csa.items() if term != "balance"}
    assert_same(found.standalone, value(request(added, without_balance, changed, **settings)))


@given(trades, csas.filter(lambda csa: "bank_pays" not in str(csa)), st.booleans())
def test_mirroring_everything_swaps_cva_and_dva(some, csa, first_to_default):
    opposite = {
        "pay_fixed": "receive_fixed",
        "receive_fixed": "pay_fixed",
        "bank": "counterparty",
        "counterparty": "bank",
    }
    ours = request(named("T", some), csa, first_to_default=first_to_default, **SETTINGS)
    theirs = ours | {
        "market": market(bank="ACME"),
        "netting_set": {
            "counterparty": "BANK",
            "trades": [trade | {"direction": opposite[trade["direction"]]} for trade in named("T", some)],
            "csa": csa and {opposite.get(term, term): -x if term == "balance" else x for term, x in csa.items()},
        },
    }
    first, second = value(ours), value(theirs)
    assert (second.npv, second.cva, second.dva) == pytest.approx((-first.npv, first.dva, first.cva), rel=1e-12)


def test_an_exact_offset_or_a_full_unwind_leaves_nothing():
    body = request([swap()], **SETTINGS)
    for after in (
        what_if(body, add=[swap("BACK", direction="receive_fixed")]).after,
        what_if(body, remove=["T1"]).after,
    ):
        assert (after.npv, after.cva, after.dva) == (0, 0, 0)


def test_an_id_that_is_removed_may_be_added_again():
    found = what_if(request([swap()], **SETTINGS), remove=["T1"], add=[swap(notional=2e7)])
    assert found.after.cva == pytest.approx(2 * found.before.cva, rel=1e-7)


def test_leaving_the_csa_out_keeps_it_and_null_tears_it_up():
    body = request([swap()], TWO_WAY, **SETTINGS)
    unchanged = what_if(body)
    assert unchanged.after == unchanged.before
    assert unchanged.incremental.standard_errors.cva == 0
    assert_same(what_if(body, csa=None).after, value(request([swap()], **SETTINGS)))


def test_errors_of_an_increment_match_its_spread_over_seeds():
    runs = [
        what_if(request(mixed_book(), grid=GRID, paths=1024, seed=seed), add=[swap("NEW", notional=1e6, maturity="4Y")])
        for seed in range(100)
    ]
    reported = np.sqrt(np.mean([run.incremental.standard_errors.cva**2 for run in runs]))
    # A deviation from 100 draws has a relative standard error of 7%. This allows four of them.
    assert np.std([run.incremental.cva for run in runs], ddof=1) / reported == pytest.approx(1, abs=0.28)
    assert reported < np.mean([run.after.standard_errors.cva for run in runs]) / 3


def test_provenance_tells_every_change_apart():
    body = request([swap()], grid=GRID, paths=100)
    credit = {"ACME": {"recovery": 0.4, "hazard_rates": {"1Y": 0.1}}}
    changes = [{}, {"add": [swap("NEW")]}, {"remove": ["T1"]}, {"csa": TWO_WAY}, {"credit": credit}]
    found = [what_if(body, **change).after.provenance for change in changes]
    assert len({(each.market, each.netting_set) for each in found}) == len(changes)
    assert found[1] == value(request([swap(), swap("NEW")], grid=GRID, paths=100)).provenance
    assert found[0].settings.paths == 112


def test_an_added_trade_that_has_matured_is_flagged():
    found = what_if(request([], **SETTINGS), add=[swap(start="2020-01-15", maturity="2Y")])
    assert ([notice.code for notice in found.after.warnings], found.after.npv) == (["trade_matured"], 0)


def test_answers_do_not_depend_on_what_was_priced_before_or_on_the_cache():
    bodies = [
        request(mixed_book(), csa, market(as_of=as_of, shift=shift), grid=GRID, paths=256, seed=seed)
        | {"add": [swap("N")]}
        for csa, as_of, shift, seed in [
            (None, AS_OF, 0, 1),
            (TWO_WAY, AS_OF, 0, 1),
            (TWO_WAY, AS_OF, 0.001, 1),
            (TWO_WAY, AS_OF, 0, 2),
            (TWO_WAY, date(2026, 2, 14), 0, 1),
            (TWO_WAY | {"flows_in_margin_period": "paid"}, AS_OF, 0, 1),
        ]
    ]
    requests = [WhatIfRequest.model_validate(body | {"include": ["profile"]}) for body in bodies]
    cold = [Pricer().what_if(each) for each in requests]
    assert len({answer.after.cva for answer in cold}) == len(cold)
    for pricer in (Pricer(), Pricer(memory_bytes=400_000), Pricer(memory_bytes=0)):
        for number in (5, 4, 0, 1, 4, 3, 2, 1, 0, 5):
            assert pricer.what_if(requests[number]) == cold[number]
