"""The exposure of the trades that are simulated. Only those that come or go are valued, on the book's paths."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

from engine.exposure import sa_ccr
from engine.exposure.blocks import expose_in_blocks
from engine.exposure.cubes.group import ChangeValuer, Group
from engine.exposure.cubes.slices import CubeSlice, Roles
from engine.exposure.measures import RequestedMeasures
from engine.exposure.profile import Exposure, NetValues, expose
from engine.numerics import Arrays
from engine.pricing.stages.simulation import Simulation
from engine.pricing.xva import checks
from engine.pricing.xva.netting_set_state import NettingSetState, underlyings_of_terms
from engine.spec import Csa


def simulated_exposure(
    state: NettingSetState, wanted: RequestedMeasures, with_block: Callable[[Simulation | None], None] = lambda _: None
) -> Exposure:
    """With no trade changed it is the same for any question, and is a stage too."""
    checks.check_reach(state.simulation, *state.longest)
    simulation, market = state.simulation, state.simulation.market.spec
    inputs = simulation.inputs_of(
        "exposure",
        book=state.book.key,
        terms=(state.terms.netting, *state.terms.csas().items()),
        terms_inputs=simulation.fitted.inputs_digest(underlyings_of_terms(state.terms)),
        measures=wanted,
        asset_classes=market.capital and market.capital.classes_of_assets(),
        wrong_way=state.wrong_way.key if state.events else None,
    )

    def blocks() -> Iterator[NetValues]:
        for block in simulation.blocks():
            yield net_values(state, wanted, block)
            with_block(block)

    def build() -> Exposure:
        if simulation.goes_in_blocks and not wanted.keeps:
            return expose_in_blocks(blocks(), wanted, simulation.batches.paths)
        return expose(net_values(state, wanted), wanted, simulation.cache.peek("exposure", **inputs))

    return build() if state.change else simulation.stage("exposure", build, **inputs)


def net_values(
    state: NettingSetState, wanted: RequestedMeasures, block: Simulation | None = None, more: Sequence[CubeSlice] = ()
) -> NetValues:
    simulation, csas = block or state.simulation, state.terms.csas()
    groups = [_group(state, name, csa, wanted, block, more) for name, csa in csas.items()]
    add_ons = [sa_ccr.add_ons(add_on_sums(state, name)) for name in csas if wanted.capital]
    on_paths = simulation.model, simulation.paths, simulation.grid
    events = state.wrong_way.weighed(simulation) if state.events else ()
    values = NetValues(groups, state.terms.netting, state.longest[0], add_ons, *on_paths, events)
    moves = simulation.funding_moves(1 + values.dates) if wanted.funding else None
    return replace(values, funding_moves=moves) if moves else values


def add_on_sums(state: NettingSetState, group: str) -> Arrays:
    changes = [(1.0, *pair) for pair in state.added]
    return state.book.tally(
        changes + [(-1.0, *pair) for pair in state.unwound.values()], group, state.book.add_on_sums(group)
    )


def _group(
    state: NettingSetState,
    name: str,
    csa: Csa | None,
    wanted: RequestedMeasures,
    block: Simulation | None,
    more: Sequence[CubeSlice],
) -> Group:
    simulation, needs_value = block or state.simulation, wanted.funding or wanted.capital or wanted.tables
    roles = Roles.of(csa, funding=needs_value, nets=state.terms.netting == "enforceable")
    at_events = (view for event in state.events for view in event.roles(roles, csa))
    views = list(dict.fromkeys([*roles, *at_events, *more]))
    days, change = simulation.grid_dates, state.change and state.change.in_group(name)
    return Group(
        csa,
        roles,
        *state.group_npvs[name],
        state.book.valuations.group_npvs().get(name, (0.0,))[0],
        {view: view.dates_alive(days, state.longest[0]) for view in views},
        {view: state.book.values(name, view, block) for view in views},
        ChangeValuer(change, views, simulation.model, simulation.paths, days) if change and change.books else None,
    )
