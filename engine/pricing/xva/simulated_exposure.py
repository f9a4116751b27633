"""The exposure of the trades that are simulated. Only those that come or go are valued, on the book's paths."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from engine.exposure import sa_ccr
from engine.exposure.cubes.group import NO_VALUES, Change, ChangeValuer, Cube, Group
from engine.exposure.cubes.netting_set import NettingSetCubes
from engine.exposure.cubes.slices import PLAIN, CubeSlice, GroupSlices
from engine.exposure.measures import Exposure, RequestedMeasures
from engine.exposure.profile import expose
from engine.numerics import Arrays
from engine.pricing.stages.simulation import Simulation
from engine.pricing.xva import checks
from engine.pricing.xva.netting_set_state import NettingSetState, underlyings_of_terms
from engine.simulation.exposure_dates import ExposureDates


def simulated_exposure(state: NettingSetState, wanted: RequestedMeasures) -> Exposure:
    """With no trade changed it is the same for any question, and is a stage too."""
    checks.check_reach(state.simulation, *state.longest)
    simulation, capital = state.simulation, state.simulation.market.spec.capital
    inputs = simulation.inputs_of(
        "exposure",
        book=state.book.key,
        terms=(state.terms.netting, *state.terms.csas().items()),
        terms_inputs=simulation.fitted.inputs_digest(underlyings_of_terms(state.terms)),
        measures=wanted,
        asset_classes=capital and (capital.classes_of_assets(), state.parties.is_cleared),
        wrong_way=state.wrong_way.key if state.events else None,
    )

    def build() -> Exposure:
        in_blocks = simulation.goes_in_blocks and not wanted.keeps
        blocks = (netting_set_cubes(state, wanted, block) for block in (simulation.blocks() if in_blocks else [None]))
        unchanged = None if in_blocks else simulation.cache.peek("exposure", **inputs)
        return expose(blocks, wanted, simulation.batches.paths, unchanged)

    return build() if state.change else simulation.stage("exposure", build, **inputs)


def netting_set_cubes(
    state: NettingSetState, wanted: RequestedMeasures, block: Simulation | None = None, more: Sequence[CubeSlice] = ()
) -> NettingSetCubes:
    simulation, csas, dates = block or state.simulation, state.terms.csas(), wanted.dates
    cubes = NettingSetCubes(
        [_group(state, name, wanted, block, more) for name in csas],
        state.terms.netting,
        state.longest[0],
        *(simulation.model, simulation.paths, simulation.grid, dates),
        state.wrong_way.default_weights(simulation) if state.events and wanted.at_defaults else (),
        add_ons_of(state, {name: add_on_sums(state, name, dates) for name in csas}) if wanted.capital else None,
        _standalone_pfe(state, dates, block) if wanted.capital and state.terms.netting != "enforceable" else None,
    )
    moves = simulation.funding_moves(cubes.rows) if wanted.funding else None
    return replace(cubes, funding_moves=moves) if moves else cubes


def add_on_sums(state: NettingSetState, group: str, dates: ExposureDates) -> Arrays:
    return sa_ccr.tally(_changed_positions(state, group), dates, state.book.add_on_sums(group, dates))


def add_ons_of(state: NettingSetState, sums: Mapping[str, Arrays]) -> sa_ccr.AddOns:
    groups = [(csa, sums[name]) for name, csa in state.terms.csas().items()]
    return sa_ccr.add_ons(groups, is_cleared=state.parties.is_cleared)


def _changed_positions(state: NettingSetState, group: str | None = None) -> sa_ccr.SignedPositions:
    changes = [*((1.0, *pair) for pair in state.added), *((-1.0, *pair) for pair in state.unwound.values())]
    return state.book.risk_positions(changes, group)


def _standalone_pfe(state: NettingSetState, dates: ExposureDates, block: Simulation | None) -> Cube:
    simulation, positions = block or state.simulation, _changed_positions(state)
    change = sa_ccr.standalone_pfe(positions, simulation.model, simulation.paths, dates) if positions else NO_VALUES
    rows = 1 + PLAIN.dates_alive(dates, state.longest[0])
    return Cube(state.book.standalone_pfe(dates, block), Change.whole(change), rows=rows)


def _group(
    state: NettingSetState, name: str, wanted: RequestedMeasures, block: Simulation | None, more: Sequence[CubeSlice]
) -> Group:
    simulation, csa, dates = block or state.simulation, state.terms.csas()[name], wanted.dates
    nets, events = state.terms.netting == "enforceable", state.events if wanted.at_defaults else ()
    usual = GroupSlices.of(csa, wanted, nets=nets, is_default_grid=simulation.grid.is_default)
    at_events = (cube_slice for event in events for cube_slice in event.slices(usual))
    slices = [cube_slice for cube_slice in dict.fromkeys([*usual, *at_events, *more]) if cube_slice]
    change, (npv, gross_npv) = state.change and state.change.in_group(name), state.group_npvs[name]
    valuer, on_paths = None, (simulation.model, simulation.paths, dates)
    if change and change.books:
        valuer = ChangeValuer(change, slices, on_paths, is_read_twice=usual.first_move_end is not None)
    cubes = {
        cube_slice: Cube(
            state.book.values(name, cube_slice, dates, block),
            valuer.cubes[cube_slice] if valuer else Change(),
            cube_slice.first_row,
            gross_npv if cube_slice.is_gross else npv,
            cube_slice.dates_alive(dates, state.longest[0]),
        )
        for cube_slice in slices
    }
    return Group(csa, usual, cubes, state.book.valuations.group_npvs().get(name, (0.0,))[0], valuer)
