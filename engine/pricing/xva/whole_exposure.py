"""A netting set's whole exposure: what is simulated, mixed over ratings, with another system's and its proxies'."""

from dataclasses import replace

import numpy as np

from engine.cashflows.legs import day_of
from engine.exposure import external, proxies
from engine.exposure.measures import Exposure, RequestedMeasures
from engine.pricing.xva.netting_set_state import NettingSetState, proxy_exposures
from engine.pricing.xva.rating_triggers import rated_exposure
from engine.pricing.xva.simulated_exposure import simulated_exposure
from engine.spec import ExternalExposure, InputError, LognormalDefaultRate
from engine.spec.dates import DAYS_PER_YEAR
from engine.spec.errors import within


def whole_exposure(state: NettingSetState, wanted: RequestedMeasures) -> Exposure:
    terms = state.terms
    if terms.external_exposure:
        wanted = replace(wanted, squares=True)
    exposure = rated_exposure(state, wanted) if terms.depends_on_ratings else simulated_exposure(state, wanted)
    if terms.external_exposure:
        with within(*state.book.source.pointer, "external_exposure"):
            exposure = _with_external(state, exposure, wanted, terms.external_exposure)
    return (
        proxies.added_to(exposure, proxy_exposures(state, wanted.dates), wanted.recovery_maps[0])
        if state.proxies
        else exposure
    )


def _with_external(
    state: NettingSetState, ours: Exposure, wanted: RequestedMeasures, given: ExternalExposure
) -> Exposure:
    market, days, drifts = state.simulation.market.spec, wanted.dates.days, None
    if wanted.keeps:
        raise InputError("It has no paths, which a funding set or a joint profile needs. Leave one of the two out.")
    own = [day_of(market.as_of, pillar, "dates", number) for number, pillar in enumerate(given.dates)]
    for number, day in enumerate(own):
        if day <= own[number - 1] if number else day > 0:
            raise InputError("Start the dates on as_of or earlier, and give each later than the last.", "dates", number)
    if given.default_correlation is not None:
        if not isinstance(model := market.credit_models.get(name := state.terms.counterparty), LognormalDefaultRate):
            raise InputError(
                f'This needs a "lognormal" model of {name}. Add one under /credit_models.', "default_correlation"
            )
        drifts = given.default_correlation * model.volatility * np.sqrt(days / DAYS_PER_YEAR)
    theirs = external.Normal.with_exposures(
        *(np.interp(days, own, profile, right=0.0) for profile in (given.epe, given.ene))
    )
    return external.combined(ours, wanted, theirs, given.correlation, drifts)
