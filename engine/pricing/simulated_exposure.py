"""The exposure of the trades that are simulated. Only those that come or go are valued, on the book's paths."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

from engine.exposure import sa_ccr
from engine.exposure.blocks import expose_in_blocks
from engine.exposure.group import ChangeValuer, Group
from engine.exposure.measures import Wanted
from engine.exposure.profile import Exposure, NetValues, expose
from engine.exposure.views import Roles, View
from engine.numerics import Arrays
from engine.pricing import checks
from engine.pricing.simulation import Simulation
from engine.pricing.standing import Standing
from engine.spec import Csa


def simulated_exposure(
    standing: Standing, wanted: Wanted, with_block: Callable[[Simulation | None], None] = lambda _: None
) -> Exposure:
    """With no trade changed it is the same for any question, and is a stage too."""
    checks.check_reach(standing.simulation, *standing.longest)
    simulation, terms = standing.simulation, (standing.terms.netting, *standing.terms.csas().items())
    classes = simulation.market.spec.capital and simulation.market.spec.capital.classes_of_assets()
    weights = standing.dependence.key if standing.events else None
    key = simulation.key, simulation.grid.is_default, standing.book.key, terms, wanted, classes, weights

    def blocks() -> Iterator[NetValues]:
        for block in simulation.blocks():
            yield net_values(standing, wanted, block)
            with_block(block)

    def build() -> Exposure:
        if simulation.goes_in_blocks and not wanted.keeps:
            return expose_in_blocks(blocks(), wanted, simulation.batches.paths)
        return expose(net_values(standing, wanted), wanted, simulation.cache.peek("exposure", key))

    return build() if standing.change else simulation.cache.in_memory("exposure", key, build, lambda each: each.nbytes)


def net_values(
    standing: Standing, wanted: Wanted, block: Simulation | None = None, more: Sequence[View] = ()
) -> NetValues:
    simulation, csas = block or standing.simulation, standing.terms.csas()
    groups = [_group(standing, name, csa, wanted, block, more) for name, csa in csas.items()]
    add_ons = [sa_ccr.add_ons(add_on_sums(standing, name)) for name in csas if wanted.capital]
    on_paths = simulation.model, simulation.paths, simulation.grid
    events = standing.dependence.weighed(simulation) if standing.events else ()
    values = NetValues(groups, standing.terms.netting, standing.longest[0], add_ons, *on_paths, events)
    moves = simulation.funding_moves(1 + values.dates) if wanted.funding else None
    return replace(values, funding_moves=moves) if moves else values


def add_on_sums(standing: Standing, group: str) -> Arrays:
    changes = [(1.0, *pair) for pair in zip(standing.add, standing.added, strict=True)]
    return standing.book.tally(
        changes + [(-1.0, *pair) for pair in standing.given_up], group, standing.book.add_on_sums(group)
    )


def _group(
    standing: Standing, name: str, csa: Csa | None, wanted: Wanted, block: Simulation | None, more: Sequence[View]
) -> Group:
    simulation, needs_value = block or standing.simulation, wanted.funding or wanted.capital or wanted.tables
    roles = Roles.of(csa, funding=needs_value, nets=standing.terms.netting == "enforceable")
    at_events = (view for event in standing.events for view in event.roles(roles, csa))
    views = list(dict.fromkeys([*roles, *at_events, *more]))
    days, change = simulation.grid.days, standing.change and standing.change.in_group(name)
    return Group(
        csa,
        roles,
        *standing.group_npvs[name],
        standing.book.ledger.group_npvs().get(name, (0.0,))[0],
        {view: view.dates_alive(days, standing.longest[0]) for view in views},
        {view: standing.book.values(name, view, block) for view in views},
        ChangeValuer(change, views, simulation.model, simulation.paths, days) if change and change.books else None,
    )
