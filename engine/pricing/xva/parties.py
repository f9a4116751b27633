"""What turns a netting set's exposure into adjustments: the two credit curves, and the costs of funding and capital."""

from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np

from engine.adjustments import capital, credit, funding
from engine.adjustments.sums import Summand
from engine.exposure.events import given_default
from engine.exposure.measures import Exposure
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
        for party, quotes in replaced.items():
            with within(*pointer, "credit", party):
                market.check_has_credit(party)
                curves[party] = market.build_credit(party, quotes)
        self.counterparty, self.bank = (curves.get(party) or market.credit(party) for party in (name, market.spec.bank))
        self.market_digest = changed_digest(simulation, replaced)
        self.discounts, self._capital = market.discount(self._days), market.spec.capital
        self.is_cleared = bool(self._capital and capital.risk_class(self._capital, name).central_counterparty)
        self._quadrature, times = simulation.quadrature, simulation.quadrature.times

        shocks = (shock for shock in market.spec.common_shocks if {name, market.spec.bank}.issubset(shock.names))
        together = LogLinearCurve.flat(-sum(shock.intensity for shock in shocks))
        self.both_survive = self.counterparty.survival.times(self.bank.survival).times(together)
        self._copula_firsts = None
        if given := market.spec.default_copula:
            members = (
                copula.Member(party.survival, given.loadings.get(party.name, 0.0))
                for party in (self.counterparty, self.bank)
            )
            self._copula_firsts = copula.first_defaults(next(members), next(members), times)
            left = np.interp(self._days[1:], times[1:], 1 - np.cumsum(np.sum(self._copula_firsts, axis=0)))
            logs = np.log(np.maximum(left, 1e-15))
            self.both_survive = LogLinearCurve.through([(0, 0.0), *zip(self._days[1:], logs, strict=True)])
        theirs, ours = self.defaults_first if simulation.settings.first_to_default else self.defaults_alone
        accrual = market.as_of, self._quadrature, self.both_survive
        self._years = funding.running_rates(1.0, *accrual)
        self._summands = {
            "cva": [credit.default_loss(self.counterparty, "positive", theirs, self.discounts)],
            "dva": [credit.default_loss(self.bank, "negative", ours, self.discounts)],
            **funding.funding_costs(market.spec.funding, *accrual, self.discounts),
        }

    @property
    def nbytes(self) -> int:
        return 32 * self.discounts.nbytes

    @cached_property
    def defaults_alone(self) -> list[Floats]:
        """For the counterparty and for the bank, as a summand's rates."""
        times = self._quadrature.times
        return [self._quadrature.split(-np.diff(party.survival(times))) for party in (self.counterparty, self.bank)]

    @cached_property
    def defaults_first(self) -> list[Floats]:
        return [self._quadrature.split(firsts) for firsts in self._firsts]

    @cached_property
    def _firsts(self) -> Sequence[Floats]:
        both, times = self.both_survive, self._quadrature.times
        return self._copula_firsts or [
            credit.defaults_first(party.survival, both, times) for party in (self.counterparty, self.bank)
        ]

    @cached_property
    def hazards_while_both_survive(self) -> list[Floats]:
        """[interval]: the integrals of the counterparty's and of the bank's."""
        logs = self.both_survive.log(self._quadrature.times)
        return [-np.diff(logs) * ratio_or_zero(firsts, -np.diff(np.exp(logs))) for firsts in self._firsts]

    def unilateral_cva(self, exposure: Exposure) -> Summand:
        summand = credit.default_loss(self.counterparty, "positive", self.defaults_alone[0], self.discounts)
        return _given_default(summand, exposure)

    def capital_per_exposure(self, maturities: Floats | None) -> Floats:
        assert self._capital and maturities is not None
        return capital.capital_per_exposure(self._capital, self.counterparty.name, maturities)

    def summands(self, name: str, exposure: Exposure, *, is_independent: bool = False) -> list[Summand]:
        if name == "kva" and self._capital:
            scales = self.discounts * self.capital_per_exposure(exposure.maturities)
            return [Summand("at_default", self._capital.hurdle_rate * self._years, scales)]
        summands = [summand for summand in self._summands[name] if summand.measure in exposure.expected]
        return summands if is_independent else [_given_default(summand, exposure) for summand in summands]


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
