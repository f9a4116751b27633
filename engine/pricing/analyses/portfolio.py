"""Several netting sets together. Nothing nets between them."""

from collections import defaultdict

import numpy as np

from engine import __version__
from engine.exposure.measures import Exposure, RequestedMeasures
from engine.exposure.quantiles import Tail
from engine.numerics import Floats
from engine.pricing.analyses.funding_sets import FundingSetCalculator
from engine.pricing.context import PricingContext
from engine.pricing.reports import exposure_tables
from engine.pricing.reports.valuation import price
from engine.pricing.reports.warnings import warnings
from engine.pricing.xva.changes import current_state
from engine.pricing.xva.figures import BatchEstimates
from engine.pricing.xva.netting_set_state import NettingSetState, state_digest
from engine.pricing.xva.whole_exposure import whole_exposure
from engine.spec import InputError, Notice, Portfolio, PortfolioRequest, Profile, Provenance
from engine.spec.digests import digest
from engine.spec.results.combined import CounterpartyFigures, NettingSetFigures


class _Profile:
    """The sum of one counterparty's exposures, path by path."""

    def __init__(self, context: PricingContext) -> None:
        self._simulation = simulation = context.simulation
        if simulation.settings.calibration != "global":
            raise InputError('A joint profile needs one model for all sets. Use "global".', "settings", "calibration")
        self._expected: dict[str, Floats] = defaultdict(lambda: np.zeros((1, 1)))
        self._positive = np.zeros((simulation.batches.count, len(simulation.profile_days), simulation.batches.size))

    def add(self, state: NettingSetState) -> None:
        exposure = whole_exposure(state, RequestedMeasures(self._simulation.grid_dates, keeps=("positive",)))
        self._positive[:, : exposure.kept["positive"].shape[1]] += exposure.kept["positive"]
        for name in ("positive", "negative"):
            self._expected[name] = self._expected[name] + exposure.expected[name]

    def table(self) -> Profile:
        tail = Tail(self._simulation.settings.pfe_quantile, self._simulation.batches.paths)
        for amounts in self._positive:
            tail.add(amounts)
        potential = tail.quantiles(self._positive.shape[1])
        return exposure_tables.profile(self._simulation, Exposure(self._expected, {"positive": potential}))


def value_portfolio(context: PricingContext, request: PortfolioRequest) -> Portfolio:
    if request.counterparty:
        raise InputError("A name refers to the service's store. Give the netting_sets themselves.", "counterparty")
    funding_set, simulation = (
        FundingSetCalculator(context, request.funding_set) if request.funding_set else None,
        context.simulation,
    )
    members, by_name = list(request.named_netting_sets()), defaultdict(list)
    for position, (pointer, named) in enumerate(members):
        by_name[context.sources.counterparty(named, pointer)].append(position)
    counterparties, samples, notices, digests = [], list[tuple[float, BatchEstimates]](), dict[Notice, None](), {}
    uncached = context.uncached()
    for name, positions in sorted(by_name.items()):
        profile, rows = _Profile(context) if "profile" in request.include else None, []
        for position in positions:
            simulation.progress(len(samples) / len(members))
            pointer, named = members[position]
            priced = price(current_state(uncached.book(named, pointer)), ())
            if profile:
                profile.add(priced.state)
            samples.append((1.0, priced.sample))
            notices |= dict.fromkeys(warnings(priced))
            digests[position] = state_digest(priced.state)
            names = {"id": named if isinstance(named, str) else None, "position": position, "digest": digests[position]}
            rows.append(NettingSetFigures(**priced.sample.fields(), **names, limits=exposure_tables.limits(priced)))
        fields = BatchEstimates.sum(samples[-len(rows) :]).fields()
        counterparties.append(
            CounterpartyFigures(**fields, name=name, netting_sets=rows, profile=profile and profile.table())
        )
    return Portfolio(
        **BatchEstimates.sum(samples).fields(),
        currency=simulation.market.currency,
        counterparties=counterparties,
        funding_set=funding_set.figures() if funding_set else None,
        warnings=list(notices),
        provenance=Provenance(
            engine_version=__version__,
            market=simulation.market_digest,
            netting_set=digest(*(digests[position] for position in sorted(digests))),
            settings=simulation.settings,
        ),
    )
