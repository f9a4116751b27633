"""The simulated states have the model's law, on the grid and between its dates."""

import numpy as np
import pytest
from scipy import stats

from engine.simulation.grid import exposure_grid
from engine.simulation.paths import StateReader
from engine.simulation.random_numbers import POOL_STRIDE, Batches, draw, sobol_cells, sobol_normals
from tests.builders.inputs import AS_OF, hull_white, market
from tests.twins import naive

MODELS = {
    "plain": hull_white(),
    "no reversion": hull_white(0.0),
    "tiny reversion": hull_white(1e-12),
    "negative reversion": hull_white(-0.03),
    "strong reversion": hull_white(1.5, 0.02),
    "steps": hull_white(0.06, {"100D": 0.013, "3Y": 0.004, "4Y": 0.01}),
    "steps with gaps": hull_white(0.03, {"40D": 0.0, "200D": 0.01, "900D": 0.0, "901D": 0.02, "5Y": 0.0}),
}
GRID = ["1Y", "4Y", "1500D"]
VARIABLES = [(day, integral) for day in (1, 45, 46, 201, 365, 500, 901, 1100, 1461, 1490) for integral in (False, True)]


def covariances(law):
    return np.array([[law.covariance(first, second) for second in VARIABLES] for first in VARIABLES])


@pytest.mark.parametrize("name", MODELS)
def test_bridge_weights_give_the_exact_joint_law(name):
    """With no sampling: each state is a linear form in the nodes and in independent normals."""
    given = market(MODELS[name])
    simulation, law = naive.simulation_of(given, grid=GRID, paths=16), naive.Law(given)
    paths, days = simulation.paths, simulation.grid.nodes.tolist()
    nodes = [(day, integral) for integral in (False, True) for day in days]
    on_nodes, on_draws = np.zeros((len(VARIABLES), len(nodes))), np.zeros((len(VARIABLES), paths.between.pool.shape[1]))
    for row, (day, integral) in enumerate(VARIABLES):
        if day in days:
            on_nodes[row, nodes.index((day, integral))] = 1
            continue
        weights = paths.between.weights(np.array([2 * day + integral]))
        np.add.at(on_nodes[row], weights.node_rows[0], weights.node_weights[0])
        np.add.at(on_draws[row], weights.draw_offsets[0], weights.draw_weights[0])
    of_nodes = np.array([[law.covariance(first, second) for second in nodes] for first in nodes])

    expected = covariances(law)
    scale = np.sqrt(np.outer(expected.diagonal(), expected.diagonal()))
    # The weights are in single precision.
    assert (abs(on_nodes @ of_nodes @ on_nodes.T + on_draws @ on_draws.T - expected) <= 1e-4 * scale + 1e-18).all()


@pytest.mark.parametrize("name", MODELS)
def test_sampled_covariances_match_within_five_standard_errors(name):
    given = market(MODELS[name])
    paths = naive.simulation_of(given, grid=GRID, paths=131_072).paths
    states = np.array([naive.read_state(paths, *variable) for variable in VARIABLES]).reshape(len(VARIABLES), 64, -1)
    by_batch = np.einsum("ibp,jbp->bij", states, states) / states.shape[2]
    errors = by_batch.std(axis=0, ddof=1) / 8
    assert (abs(by_batch.mean(axis=0) - covariances(naive.Law(given))) <= 5 * errors + 1e-18).all()


@pytest.mark.parametrize("name", MODELS)
def test_discounting_is_a_martingale_within_five_standard_errors(name):
    by_batch = naive.simulation_of(market(MODELS[name]), grid=["1Y", "10Y", "30Y"]).paths.deflators.mean(2, float)
    assert (abs(by_batch.mean(axis=0) - 1) <= 5 * by_batch.std(axis=0, ddof=1) / 4 + 1e-7).all()


def test_a_state_does_not_depend_on_what_else_is_read():
    paths = naive.simulation_of(market(), grid=GRID, paths=64).paths
    crowd = StateReader(paths, np.arange(2, 2000))
    assert (np.concatenate(crowd.states(0))[crowd.rows[2 * 700 - 2]] == naive.read_state(paths, 700)[:4]).all()


def test_scrambling_keeps_sobol_points_stratified():
    generator = np.random.default_rng(7)
    uniforms = stats.norm.cdf([sobol_normals(sobol_cells([0, 1, 2, 3, 4], 256), 3, generator) for _ in range(16)])
    assert (np.sort(uniforms, axis=2) * 256 - np.arange(256) > -1e-4).all()
    assert (np.sort(uniforms, axis=2) * 256 - np.arange(256) < 1 + 1e-4).all()
    assert (np.histogram2d(*uniforms[0, :2], bins=16, range=[(0, 1), (0, 1)])[0] == 1).all()
    assert stats.kstest(uniforms[:, :, 0].ravel(), "uniform").pvalue > 0.001


def test_no_path_meets_a_pooled_normal_twice():
    pool = draw(0, 7, "sobol", Batches(16, 5), exposure_grid(AS_OF, ("200D",)))["pool"][0]
    for path in range(5):
        assert len(set(abs(pool[POOL_STRIDE * np.arange(2 * 201) + path]))) == 2 * 201
