"""What a warm request does not do."""

import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

from engine.pricing.context import PricingContext
from engine.pricing.stages.cache import StageCache
from engine.pricing.stages.simulation import Simulation
from engine.pricing.stages.sources import MarketSource, NettingSetSource, StoredNettingSet
from engine.pricing.what_if import what_if
from engine.spec import WhatIfRequest
from tests.builders.inputs import GRID, TWO_WAY, market, mixed_book, request, swap
from tests.builders.quoted import RATES, quoted_model, with_credit
from tests.builders.world import cross_currency_swap, world
from workers.array_cache import decode, encode

BODY = request(mixed_book(), TWO_WAY, grid=GRID, paths=64)


def stages_built(cache, can_read_book=True, **change):
    asked, before = WhatIfRequest.model_validate(BODY | change), cache.builds.copy()
    source = NettingSetSource.inline(asked.netting_set)
    if not can_read_book:
        source = replace(source, load_trades=lambda: pytest.fail("The book was read."))
    simulation = Simulation(cache, MarketSource.inline(asked.market), asked.settings)
    library = PricingContext(simulation, {"held": StoredNettingSet(source.digest, lambda _: source)})
    what_if(library, asked.model_copy(update={"netting_set": "held"}))
    return set(cache.builds - before)


@pytest.fixture
def warm():
    cache = StageCache(2**28)
    assert stages_built(cache) >= {"random-numbers", "model", "paths", "ledger", "values"}
    return cache


def test_adding_and_removing_build_nothing_and_do_not_read_the_book(warm):
    assert stages_built(warm, can_read_book=False, add=[swap("NEW")], remove=["SPOT"]) == set()


def test_credit_and_csa_amounts_do_not_revalue(warm):
    credit = market()["credit"] | {"ACME": {"recovery": 0.1, "hazard_rates": {"1Y": 0.2}}}
    assert stages_built(warm, can_read_book=False, credit=credit, csa={"bank": {}}) == {"exposure"}
    assert stages_built(warm, can_read_book=False, market=market(credit=credit)) == {
        "market",
        "default-probabilities",
        "figures",
    }


def test_a_new_margin_period_or_curve_does_not_resimulate(warm):
    assert stages_built(warm, csa=TWO_WAY | {"margin_period_days": 10}) == {"values", "exposure"}
    assert not stages_built(warm, market=market(shift=0.001)) & {"random-numbers", "paths"}


def test_quotes_are_fitted_once_for_all_processes():
    class Shared(dict):
        def load(self, stage, key):
            return self.get((stage, repr(key)))

        load_or_claim = load

        def save(self, stage, key, arrays):
            self[stage, repr(key)] = decode(encode(arrays))

    quoted, shared = with_credit() | {"models": {"EUR": quoted_model()}}, Shared()
    quoted["curves"]["EUR-ESTR"] = {"swap_rates": RATES}
    fits = {"curve", "hazards", "calibration"}
    assert stages_built(StageCache(2**28, shared), market=quoted) >= fits
    assert not stages_built(StageCache(2**28, shared), can_read_book=False, market=quoted) & fits


def test_a_first_trade_in_a_currency_simulates_only_what_is_new():
    cache = StageCache(2**29)
    stages_built(cache, market=world())
    assert cache.builds["paths"] == 1
    built = stages_built(cache, can_read_book=False, market=world(), add=[swap("NEW", index="USD-SOFR")])
    assert cache.builds["paths"] == 3 and not built & {"ledger", "values", "exposure"}
    assert not stages_built(cache, can_read_book=False, market=world(), add=[cross_currency_swap(resets=False)])


def test_factors_that_no_trade_uses_are_neither_fitted_nor_simulated():
    small, large = StageCache(2**28), StageCache(2**28)
    stages_built(small)
    stages_built(large, market=world())
    assert large.builds == small.builds


def test_memory_is_bounded_and_the_oldest_use_goes_first():
    cache = StageCache(3_500_000)
    for key in (1, 2, 3, 1, 4, 1, 3):
        cache.arrays("stage", key, lambda: {"values": np.zeros(125_000)})
        assert cache.bytes_held <= 3_500_000
    assert cache.builds["stage"] == 4


def test_arrays_survive_encoding_and_damage_is_a_miss():
    arrays = {"ids": np.array(["a", "bc"], "S64"), "none": np.empty((4, 0, 3)), "x": np.ones((3, 5), np.float32)}
    stored = encode(arrays)
    decoded = decode(stored)
    assert all(
        np.array_equal(decoded[name], array) and decoded[name].dtype == array.dtype for name, array in arrays.items()
    )
    for damaged in (
        b"",
        b"junk" * 20,
        stored[:-1],
        stored[:-70] + b"\xff" + stored[-69:],
        stored[:4] + b"\0" + stored[5:],
    ):
        assert decode(damaged) is None


def test_the_rehearsal_compiles_every_kernel_that_requests_need():
    script = """
import gc, numba
from tests.builders.credit_world import *
from tests.builders.inputs import *
from tests.builders.world import *
from workers.rehearsal import compile_kernels
def compiled():
    kernels = [each for each in gc.get_objects() if isinstance(each, numba.core.registry.CPUDispatcher)]
    return {(kernel.__name__, len(kernel.signatures)) for kernel in kernels}
compile_kernels()
rehearsed = compiled()
for csa in (None, TWO_WAY, TWO_WAY | {"flows_in_margin_period": "bank_pays"}):
    for book in ([], mixed_book(), [fra()], [swap()]):
        for added in ([], [swap("A")], [fra("A")], [swap("A"), fra("B")], [swap("A", maturity="1M")]):
            for settings in ({"paths": 16}, {"paths": 48, "grid": ["1Y"]}):
                what_if(request(book, csa, **settings), "standalone", add=added, remove=[t["id"] for t in book[:1]])
    for trade in asset_book():
        for settings in ({"paths": 16, "sampling": "antithetic"}, {"paths": 16, "grid": ["1D"]}):
            body = request(asset_book()[:1], csa and csa | {"currency": "USD"}, world(), **settings)
            what_if(body, "diagnostics", "profile", add=[trade | {"id": "A"}])
    for trade in option_book():
        for settings in ({"paths": 16}, {"paths": 16, "grid": ["1D"]}, {"paths": 16, "grid": ["30Y"]}):
            what_if(request(option_book()[:2], csa, **settings), "diagnostics", add=[trade | {"id": "A"}])
    for trade in (cds(), index(), tranche()):
        for models in ({}, {"A": CIR, "ACME": CIR}):
            on = credit_market(credit_models=models)
            what_if(request([swap(index="EUR-ESTR")], csa, on, paths=16, grid=["1Y"]), "profile", add=[trade])
assert compiled() == rehearsed, compiled() - rehearsed
"""
    finished = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert finished.returncode == 0, finished.stderr
