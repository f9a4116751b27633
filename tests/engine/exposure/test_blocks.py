"""A simulation that goes in blocks gives what one in a single piece does."""

import tracemalloc

import numpy as np
import pytest

from engine.pricing import Pricer
from engine.pricing.stages import simulation
from engine.spec import WhatIfRequest, XvaRequest
from tests.builders.inputs import CAPITAL, FUNDING, GRID, TWO_WAY, figures, mixed_book, request, swap, swaption, what_if
from tests.builders.world import exchange, world


@pytest.fixture
def small_blocks(monkeypatch):
    def shrink(path_dates):
        monkeypatch.setattr(simulation, "MOST_PATH_DATES_AT_ONCE", path_dates)
        monkeypatch.setattr(simulation, "PATH_DATES_IN_A_BLOCK", path_dates)

    return shrink


@pytest.mark.parametrize("quantile", [0.975, 0.3])
@pytest.mark.parametrize("include", [["profile"], ["periods", "allocation", "diagnostics"]], ids=["profile", "tables"])
def test_blocks_change_no_figure(small_blocks, include, quantile):
    given = world(funding=FUNDING, capital=CAPITAL if len(include) > 1 else None)
    body = request([*mixed_book(), exchange()], TWO_WAY, given, grid=GRID, paths=512, pfe_quantile=quantile)
    change = {"add": [swaption()], "remove": ["SPOT"]}
    whole = what_if(body, *include, **change)
    small_blocks(5 * 32 * len(GRID))
    found = Pricer().what_if(WhatIfRequest.model_validate(body | change | {"include": include}))
    assert figures(found.incremental) == pytest.approx(figures(whole.incremental), rel=1e-12)
    assert found.after.standard_errors.charge == pytest.approx(whole.after.standard_errors.charge, rel=1e-9)
    np.testing.assert_allclose(*(getattr(each.after, include[0]).pfe for each in (found, whole)), rtol=1e-9)


def test_memory_is_that_of_a_block(small_blocks):
    def peak(paths):
        tracemalloc.start()
        Pricer().value(XvaRequest.model_validate(request([swap()], TWO_WAY, grid=GRID, paths=paths)))
        _, most = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        return most

    small_blocks(8192 * len(GRID))
    peak(64)
    assert peak(131_072) < 1.3 * peak(32_768)
