"""What turns a netting set's exposure into adjustments: the two credit curves, and the costs of funding and capital."""

from collections.abc import Mapping
from functools import cached_property

import numpy as np

from engine.adjustments import capital, credit, funding
from engine.adjustments.sums import Summand
from engine.exposure.events import given_default
from engine.exposure.profile import Exposure
from engine.market.curves import LogLinearCurve
from engine.numerics import Floats, ratio_or_zero
from engine.pricing.stages.simulation import Simulation
from engine.simulation import copula
from engine.spec import Credit, InputError
from engine.spec.digests import digest
from engine.spec.errors import Path, within


class Parties:
    """`replaced` has credit curves to use in place of the market's, and `market_digest` covers them."""

    def __init__(self, simulation: Simulation, name: str, replaced: Mapping[str, Credit], pointer: Path = ()) -> None:
        market, self._days = simulation.market, simulation.profile_days
        curves = {}
        for each, quotes in replaced.items():
            with within(*pointer, "credit", each):
                market.check_has_credit(each)
                curves[each] = market.build_credit(each, quotes)
        self.counterparty, self.bank = (curves.get(each) or market.credit(each) for each in (name, market.spec.bank))
        self.market_digest = changed_digest(simulation, replaced)
        self.discounts, self._capital = market.discount(self._days), market.spec.capital
        if self._capital:
            capital.risk_class(self._capital, name)

        shocks = (each for each in market.spec.common_shocks if name in each.names and market.spec.bank in each.names)
        together = LogLinearCurve.flat(-sum(each.intensity for each in shocks))
        self.both_survive = self.counterparty.survival.times(self.bank.survival).times(together)
        self._copula_firsts = None
        if given := market.spec.default_copula:
            members = (
                copula.Member(each.survival, given.loadings.get(each.name, 0.0))
                for each in (self.counterparty, self.bank)
            )
            self._copula_firsts = copula.first_defaults(next(members), next(members), self._days)
            left = np.maximum(1 - np.cumsum(np.sum(self._copula_firsts, axis=0)), 1e-15)
            self.both_survive = LogLinearCurve.through([(0, 0.0), *zip(self._days[1:], np.log(left), strict=True)])
        theirs, ours = self.defaults_first if simulation.settings.first_to_default else self.defaults_alone
        survivals = self.both_survive(self._days)[:-1]
        self._years = funding.accrued(1.0, market.as_of, self._days) * survivals
        self._summands = {
            "cva": [credit.default_loss(self.counterparty, "positive", theirs, self.discounts)],
            "dva": [credit.default_loss(self.bank, "negative", ours, self.discounts)],
            **funding.funding_costs(market.spec.funding, market.as_of, self._days, survivals, self.discounts),
        }

    @property
    def nbytes(self) -> int:
        return 16 * self.discounts.nbytes

    @cached_property
    def defaults_alone(self) -> tuple[Floats, Floats]:
        """[period], for the counterparty and for the bank."""
        theirs, ours = self.counterparty.survival, self.bank.survival
        return credit.defaults_alone(theirs, self._days), credit.defaults_alone(ours, self._days)

    @cached_property
    def defaults_first(self) -> tuple[Floats, Floats]:
        theirs, ours, both = self.counterparty.survival, self.bank.survival, self.both_survive
        return self._copula_firsts or (
            credit.defaults_first(theirs, both, self._days),
            credit.defaults_first(ours, both, self._days),
        )

    @cached_property
    def hazards_while_both_survive(self) -> list[Floats]:
        """[period]: the integrals of the counterparty's and of the bank's."""
        either, defaults = -np.diff(self.both_survive.log(self._days)), -np.diff(self.both_survive(self._days))
        return [either * ratio_or_zero(firsts, defaults) for firsts in self.defaults_first]

    def unilateral_cva(self, exposure: Exposure) -> Summand:
        found = credit.default_loss(self.counterparty, "positive", self.defaults_alone[0], self.discounts)
        return _given_default(found, exposure)

    def capital_per_exposure(self, exposure: Exposure) -> Floats:
        assert self._capital and exposure.maturities is not None
        return capital.capital_per_exposure(self._capital, self.counterparty.name, exposure.maturities)

    def summands(self, name: str, exposure: Exposure, *, is_independent: bool = False) -> list[Summand]:
        if name == "kva" and self._capital:
            scales = self.discounts * self.capital_per_exposure(exposure)
            return [Summand("at_default", self._capital.hurdle_rate * self._years, scales)]
        found = [summand for summand in self._summands[name] if summand.measure in exposure.expected]
        return found if is_independent else [_given_default(summand, exposure) for summand in found]


def _given_default(summand: Summand, exposure: Exposure) -> Summand:
    measure = given_default(summand.measure)
    return summand._replace(measure=measure) if measure in exposure.expected else summand


def changed_digest(simulation: Simulation, replaced: Mapping[str, Credit]) -> str:
    changes = (name + quotes.canonical_json() for name, quotes in replaced.items())
    return digest(simulation.market_digest, *changes) if replaced else simulation.market_digest


def parties_of(simulation: Simulation, name: str, pointer: Path) -> Parties:
    """With the market's own curves. `pointer` is the netting set's."""
    with within(*pointer, "counterparty"):
        if name == simulation.market.spec.bank:
            raise InputError(f"{name} is the market's bank. Name the other party.")
        simulation.market.check_has_credit(name)
    return simulation.stage("default-probabilities", lambda: Parties(simulation, name, {}), counterparty=name)
