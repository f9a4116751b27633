"""What a warm request does not do."""

import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

from engine.pricing import Pricer, Sources, StoredNettingSet
from engine.pricing.stages.cache import StageCache
from engine.spec import WhatIfRequest
from tests.builders.inputs import GRID, TWO_WAY, market, mixed_book, request, swap
from tests.builders.quoted import RATES, quoted_model, with_credit
from tests.builders.world import cross_currency_swap, world
from workers.cache.arrays import decode, encode

BODY = request(mixed_book(), TWO_WAY, grid=GRID, paths=64)


def stages_built(pricer, can_read_book=True, **change):
    asked, before = WhatIfRequest.model_validate(BODY | change), pricer._cache.builds
    source = Sources().netting_set(asked.netting_set, ())
    if not can_read_book:
        source = replace(source, load_trades=lambda: pytest.fail("The book was read."))
    stored = Sources(netting_sets={"held": StoredNettingSet(source.digest, lambda _: source)})
    pricer.answer(asked.model_copy(update={"netting_set": "held"}), stored)
    return set(pricer._cache.builds - before) - {"input-digest"}


@pytest.fixture
def warm():
    pricer = Pricer()
    assert stages_built(pricer) >= {"random-numbers", "model", "paths", "trade-valuations", "npv-cube"}
    return pricer


def test_adding_and_removing_build_nothing_and_do_not_read_the_book(warm):
    assert stages_built(warm, can_read_book=False, add=[swap("NEW")], remove=["SPOT"]) == set()


def test_credit_and_csa_amounts_do_not_revalue(warm):
    credit = market()["credit"] | {"ACME": {"recovery": 0.1, "hazard_rates": {"1Y": 0.2}}}
    assert stages_built(warm, can_read_book=False, credit=credit, csa={"bank": {}}) == {"exposure"}
    assert stages_built(warm, can_read_book=False, market=market(credit=credit)) == {
        "market",
        "rate-model",
        "default-probabilities",
        "figures",
    }


def test_a_new_margin_period_or_curve_does_not_resimulate(warm):
    assert stages_built(warm, csa=TWO_WAY | {"margin_period_days": 10}) == {"npv-cube", "exposure"}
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
    assert stages_built(Pricer(shared=shared), market=quoted) >= fits
    assert not stages_built(Pricer(shared=shared), can_read_book=False, market=quoted) & fits


def test_a_first_trade_in_a_currency_simulates_only_what_is_new():
    pricer = Pricer()
    stages_built(pricer, market=world())
    assert pricer.lookups["paths", "built"] == 1
    built = stages_built(pricer, can_read_book=False, market=world(), add=[swap("NEW", index="USD-SOFR")])
    assert pricer.lookups["paths", "built"] == 3 and not built & {"trade-valuations", "npv-cube", "exposure"}
    assert not stages_built(pricer, can_read_book=False, market=world(), add=[cross_currency_swap(resets=False)])


def test_factors_that_no_trade_uses_are_neither_fitted_nor_simulated():
    small, large = Pricer(), Pricer()
    stages_built(small)
    stages_built(large, market=world())
    assert large._cache.builds == small._cache.builds


def test_memory_is_bounded_and_the_oldest_use_goes_first():
    cache = StageCache(3_500_000)
    for key in (1, 2, 3, 1, 4, 1, 3):
        cache.stage("levy-numbers", lambda: {"values": np.zeros(125_000)}, sampling=key)
        assert cache.bytes_held <= 3_500_000
    assert cache.builds["levy-numbers"] == 4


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


def test_the_warm_up_compiles_every_kernel_that_requests_need():
    script = """
import gc, numba
from tests.builders.credit_world import *
from tests.builders.inputs import *
from tests.builders.world import *
from workers.runtime.jit_warm_up import compile_kernels
def compiled():
    kernels = [each for each in gc.get_objects() if isinstance(each, numba.core.registry.CPUDispatcher)]
    return {(kernel.__name__, len(kernel.signatures)) for kernel in kernels}
compile_kernels()
warmed_up = compiled()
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
assert compiled() == warmed_up, compiled() - warmed_up
"""
    finished = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert finished.returncode == 0, finished.stderr
