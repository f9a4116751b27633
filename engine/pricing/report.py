"""From a netting set's exposure to the figures of an answer."""

from dataclasses import dataclass
from datetime import timedelta

import numpy as np

from engine import __version__
from engine.adjustments.credit import loss_weights
from engine.exposure.profile import Exposure
from engine.market.curves import CreditCurve
from engine.numerics import Floats
from engine.pricing.simulation import Simulation
from engine.simulation.random_numbers import standard_errors
from engine.spec import Diagnostics, Increment, Notice, Profile, Provenance, StandardErrors, TradeValue, Valuation

_CHARGE_SIGNS = {"cva": 1.0, "dva": -1.0}


class Parties:
    """The two credit curves of a netting set, and the digest of the market as they leave it."""

    def __init__(
        self, simulation: Simulation, counterparty: CreditCurve, bank: CreditCurve, market_digest: str
    ) -> None:
        self.curves = counterparty, bank
        self.market_digest = market_digest
        days, settings = simulation.profile_days, simulation.settings
        weights = [loss_weights(counterparty, bank, days, settings), loss_weights(bank, counterparty, days, settings)]
        self.weights: Floats = np.array(weights) * simulation.market.discount(days)


@dataclass(frozen=True)
class Priced:
    """A valuation, with each batch's own (cva, dva, charge), from which an increment gets its errors."""

    valuation: Valuation
    by_batch: Floats


def priced(
    simulation: Simulation,
    parties: Parties,
    exposure: Exposure,
    *,
    npv: float,
    netting_set_digest: str,
    npv_adjustment: float,
    trades: list[TradeValue] | None,
    diagnostics: Diagnostics | None,
    warnings: list[Notice],
) -> Priced:
    terms = [*(simulation.settings.charge_terms or _CHARGE_SIGNS)]
    adjustments = (exposure.expected * parties.weights).sum(axis=2)
    signs = [sign if term in terms else 0.0 for term, sign in _CHARGE_SIGNS.items()]
    by_batch = np.column_stack([adjustments, (adjustments * signs).sum(axis=1)])
    cva, dva = adjustments.mean(axis=0).tolist()
    valuation = Valuation(
        npv=npv,
        cva=cva,
        dva=dva,
        charge=signs[0] * cva + signs[1] * dva,
        standard_errors=_standard_errors(by_batch),
        currency=simulation.market.currency,
        charge_terms=terms,
        profile=_profile(simulation, exposure),
        trades=trades,
        diagnostics=diagnostics,
        npv_adjustment=npv_adjustment or None,
        warnings=warnings,
        provenance=Provenance(
            engine_version=__version__,
            market=parties.market_digest,
            netting_set=netting_set_digest,
            settings=simulation.settings,
        ),
    )
    return Priced(valuation, by_batch)


def increment(before: Priced, after: Priced) -> Increment:
    first, last = before.valuation, after.valuation
    return Increment(
        npv=last.npv - first.npv,
        cva=last.cva - first.cva,
        dva=last.dva - first.dva,
        charge=last.charge - first.charge,
        standard_errors=_standard_errors(after.by_batch - before.by_batch),
    )


def _standard_errors(by_batch: Floats) -> StandardErrors:
    cva, dva, charge = standard_errors(by_batch).tolist()
    return StandardErrors(cva=cva, dva=dva, charge=charge)


def _profile(simulation: Simulation, exposure: Exposure) -> Profile | None:
    if exposure.potential is None:
        return None
    days = simulation.profile_days
    positive, negative = exposure.expected.mean(axis=0)
    discounts = simulation.market.discount(days)
    return Profile(
        dates=[simulation.market.as_of + timedelta(day) for day in days.tolist()],
        epe=positive.tolist(),
        ene=negative.tolist(),
        discounted_epe=(positive * discounts).tolist(),
        discounted_ene=(negative * discounts).tolist(),
        pfe=exposure.potential.tolist(),
    )
