"""A netted book has, on every path, the sum of its trades' values. Each of those is held to a twin elsewhere."""

import numpy as np
import pytest

from engine.exposure.cubes.netting import NetValuer, Position
from engine.exposure.cubes.slices import CubeSlice
from engine.simulation.exposure_dates import stratified_dates
from engine.valuation.payoffs import payoff
from tests.builders.inputs import AS_OF, EXERCISES, cap, hull_white, market, option_book, request, swap, swaption, value
from tests.builders.resolved import resolved

OPTIONS = [
    *option_book(),
    *(cap(f"C{strike}", start="2026-05-12", strike=strike, position="short") for strike in (0.02, 0.03)),
    cap("CAPLET", start="2Y", maturity="6M"),
    cap("SOLD-CAPLET", start="2Y", maturity="6M", strike=0.024, position="short"),
    cap("OVERNIGHT", index="EUR-ESTR", start="2026-02-16", frequency="6M", strike=0.023),
    swaption("RECEIVER", direction="receive_fixed", fixed_rate=0.025),
    swaption("SOLD", EXERCISES[1:], position="short"),
    swap("AVERAGED-TOO", index="EUR-ESTR", averaging="arithmetic", start="2025-11-12", direction="receive_fixed"),
]


def cube(simulation, trades, cube_slice):
    on_paths = simulation.model, simulation.paths, stratified_dates(AS_OF)
    return NetValuer(Position(trades), [cube_slice], *on_paths).all_batches()


@pytest.mark.parametrize("at_once", [3, 500])
@pytest.mark.parametrize("cube_slice", [CubeSlice(), CubeSlice(lag=14), CubeSlice(0, 14), CubeSlice(0, 14, True)])
def test_options_and_averages_net_path_by_path(cube_slice, at_once, monkeypatch):
    monkeypatch.setattr(payoff, "_MOST_AT_ONCE", at_once)
    simulation, pairs = resolved(OPTIONS, paths=256)
    netted = cube(simulation, [trade for _, trade in pairs], cube_slice)
    for _, trade in pairs:
        alone = cube(simulation, [trade], cube_slice)
        netted[:, : alone.shape[1]] -= alone
    # Single precision in the series' tail leaves about 1e-10 of the notionals.
    assert abs(netted).max() < 0.02


def test_a_book_of_bought_options_is_never_owed_on():
    book = [cap(f"C{strike}", start="2Y", maturity="6M", strike=strike) for strike in (0.02, 0.03, 0.06)]
    book += [swaption(f"O{rate}", settlement="cash", fixed_rate=rate) for rate in (0.02, 0.05)]
    simulation, pairs = resolved(book, paths=1024)
    valuer = NetValuer(
        Position([trade for _, trade in pairs]),
        [CubeSlice()],
        simulation.model,
        simulation.paths,
        simulation.grid_dates,
    )
    assert valuer.all_batches().min() == 0


@pytest.mark.parametrize("frequency", ["3M", "10Y"])
def test_an_averaged_swap_is_a_martingale_where_its_convexity_is_large(frequency):
    terms = {"index": "EUR-ESTR", "start": "2Y", "floating_frequency": frequency, "fixed_frequency": frequency}
    settings = {"on": market(hull_white(0.01, 0.025)), "grid": ["1Y", "3Y", "7Y", "4380D"], "paths": 32_768}
    averaged = value(request([swap(averaging="arithmetic", **terms)], **settings), "diagnostics")
    without_convexity = value(
        request([swap(averaging="arithmetic", **terms)], on=market(hull_white(0.01, 0)), paths=16)
    )
    test = averaged.diagnostics.forward_values
    assert (abs(np.subtract(test.simulated, averaged.npv)) <= 5 * np.array(test.standard_errors) + 1e-6).all()
    assert without_convexity.npv - averaged.npv > 5 * test.standard_errors[1]
