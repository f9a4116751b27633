"""A funding set's figures, and what changes to some of its netting sets do to them."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from engine.adjustments import funding, funding_set
from engine.adjustments.sums import Adjustment, Summand
from engine.numerics import Arrays, Floats
from engine.pricing.context import LongWorkError, PricingContext
from engine.pricing.xva.changes import current_state, with_credit
from engine.pricing.xva.figures import BatchEstimates, XvaResult
from engine.pricing.xva.netting_set_state import NettingSetState, state_digest
from engine.pricing.xva.parties import changed_digest
from engine.spec import Credit, FundingSet, InputError, NettingSet
from engine.spec.digests import digest
from engine.spec.results.valuation import FundingFigures, FundingSetChange, TransferPrices

KEEPS = ("funding_requirement",)
_SETS_IN_A_PART = 16
"""Parts are cached too, so a booking revalues no more netting sets than this."""
_SUMS = "fca", "fba", "unilateral_cva"


@dataclass(frozen=True)
class BeforeAndAfter:
    """A netting set as the request names it, before and after a change. Both must have kept `KEEPS`."""

    named: str | NettingSet
    before: XvaResult
    after: XvaResult


class FundingSetCalculator:
    """The net funding requirement, path by path, is a stage: a what-if adds only the change in its own set's."""

    def __init__(self, context: PricingContext, named: str | FundingSet) -> None:
        self._context, self._simulation = context, context.simulation
        if isinstance(named, str):
            raise InputError("Ids refer to the service's store. Give the funding set itself.", "funding_set")
        if not self._simulation.market.spec.funding:
            raise InputError("A funding set needs funding in the market. Add that, or remove this.", "funding_set")
        if self._simulation.settings.calibration != "global":
            raise InputError('A funding set needs one model for all its sets. Use "global".', "settings", "calibration")
        self._members = named.netting_sets
        self._digests = [
            context.sources.digest(member, self._pointer(number)) for number, member in enumerate(self._members)
        ]

    def figures(self, counted: Sequence[BeforeAndAfter] = ()) -> FundingFigures:
        return _figures(self._sample(counted, is_after=False))

    def change(self, sets_changed: Sequence[BeforeAndAfter]) -> FundingSetChange:
        before, after = (self._sample(sets_changed, is_after=is_after) for is_after in (False, True))
        moves = (after - before).by_batch
        prices = {
            "fca_fba": moves["unilateral_cva"] + moves["fca"] - moves["fba"],
            "fva_fda": moves["unilateral_cva"] + moves["fva"],
        }
        sample = _sample_of(prices)
        return FundingSetChange(
            before=_figures(before),
            after=_figures(after),
            incremental=_figures(after - before),
            transfer_prices=TransferPrices(**sample.means, standard_errors=sample.errors()),
        )

    def _sample(self, sets_changed: Sequence[BeforeAndAfter], *, is_after: bool) -> BatchEstimates:
        simulation, credit = self._simulation, sets_changed[0].after.state.credit if is_after else {}
        changes: list[tuple[float, XvaResult]] = []
        for both in sets_changed:
            is_listed = self._lists(both)
            if is_after or not is_listed:
                changes.append((1.0, both.after if is_after else both.before))
            if is_after and is_listed:
                changes.append((-1.0, _kept(with_credit(both.before.state, credit)) if credit else both.before))
        whole = self._whole(credit)
        sums = whole["sums"] + sum(sign * _sums_of(priced) for sign, priced in changes)
        means = self._mean_borrowing(whole["requirements"], changes) if changes else whole["means"]

        market, days = simulation.market, simulation.profile_days
        bank = sets_changed[0].after.state.parties.bank if is_after else market.credit(market.spec.bank)
        assert market.spec.funding
        quadrature, spread = simulation.quadrature, market.spec.funding.borrowing_spread
        rates = {
            "fva": funding.running_rates(spread, market.as_of, quadrature, bank.survival),
            "fda": (1 - bank.recovery) * quadrature.split(-np.diff(bank.survival(quadrature.times))),
        }
        by_batch = dict(zip(_SUMS, sums, strict=True))
        for name, rate in rates.items():
            by_batch[name] = Adjustment([Summand("", rate, market.discount(days))]).by_batch({"": means})
        return _sample_of(by_batch | {"rehypothecation_benefit": by_batch["fca"] - by_batch["fva"]})

    def _lists(self, both: BeforeAndAfter) -> bool:
        """Two ids are two netting sets, however alike. One that is given in full is known by its digest."""
        own, is_id = state_digest(both.before.state), isinstance(both.named, str)
        return any(
            member == both.named if is_id and isinstance(member, str) else known == own
            for member, known in zip(self._members, self._digests, strict=True)
        )

    def _whole(self, credit: Mapping[str, Credit]) -> Arrays:
        def build() -> Arrays:
            if self._context.must_be_quick:
                raise LongWorkError
            context = self._context.uncached()
            requirements, sums = self._zeros(), np.zeros((len(_SUMS), self._simulation.batches.count))
            for first in range(0, len(self._members), _SETS_IN_A_PART):
                part = self._part(context, range(first, min(first + _SETS_IN_A_PART, len(self._members))), credit)
                requirements = _long_enough(requirements, part["requirements"].shape[1])
                requirements[:, : part["requirements"].shape[1]] += part["requirements"]
                sums += part["sums"]
            return {"requirements": requirements, "sums": sums, "means": self._mean_borrowing(requirements, [])}

        return self._stage("funding-set", build, self._digests, credit)

    def _part(self, context: PricingContext, numbers: range, credit: Mapping[str, Credit]) -> Arrays:
        def build() -> Arrays:
            requirements, sums = self._zeros(), np.zeros((len(_SUMS), self._simulation.batches.count))
            for number in numbers:
                self._simulation.progress(number / len(self._members))
                book = context.book(self._members[number], self._pointer(number))
                priced = _kept(with_credit(current_state(book), credit))
                requirements = _long_enough(requirements, priced.exposure.kept["funding_requirement"].shape[1])
                own, draws, survival = self._surviving(priced)
                for batch, total in enumerate(requirements):
                    funding_set.add_surviving(total, own[batch], draws[batch], survival, 1.0)
                sums += _sums_of(priced)
            return {"requirements": requirements, "sums": sums}

        return self._stage("funding-set-part", build, self._digests[numbers.start : numbers.stop], credit)

    def _mean_borrowing(self, requirements: Floats, changes: Sequence[tuple[float, XvaResult]]) -> Floats:
        """[batch, date]"""
        simulation, added = self._simulation, [(sign, *self._surviving(priced)) for sign, priced in changes]
        total = np.empty(
            (max(part.shape[1] for part in (requirements, *(own for _, own, _, _ in added))), requirements.shape[2])
        )
        means, deflators = np.zeros((len(requirements), len(simulation.profile_days))), simulation.paths.deflators
        for batch, out in enumerate(means):
            total[: requirements.shape[1]], total[requirements.shape[1] :] = requirements[batch], 0.0
            for sign, own, draws, survival in added:
                funding_set.add_surviving(total, own[batch], draws[batch], survival, sign)
            funding_set.mean_borrowing(total, deflators[batch], out)
        return means

    def _surviving(self, priced: XvaResult) -> tuple[Floats, Floats, Floats]:
        simulation, curve = self._simulation, priced.state.parties.counterparty
        draws = funding_set.default_draws(curve.name, simulation.settings.seed, simulation.batches)
        return priced.exposure.kept["funding_requirement"], draws, curve.survival(simulation.profile_days)

    def _zeros(self) -> Floats:
        return np.zeros((self._simulation.batches.count, 1, self._simulation.batches.size))

    def _stage(
        self, stage: str, build: Callable[[], Arrays], sets: Sequence[str], credit: Mapping[str, Credit]
    ) -> Arrays:
        market = changed_digest(self._simulation, credit)
        return self._simulation.stage(stage, build, market=market, netting_sets=digest(*sets))

    @staticmethod
    def _pointer(number: int) -> tuple[str, str, int]:
        return "funding_set", "netting_sets", number


def _kept(state: NettingSetState) -> XvaResult:
    return XvaResult.of(state, replace(state.wanted, capital=False, keeps=KEEPS))


def _sums_of(priced: XvaResult) -> Floats:
    """[`_SUMS`, batch], on the spreads' curves as FVA is."""
    parties, exposure = priced.state.parties, priced.exposure
    adjustments = [Adjustment(parties.summands(name, exposure)[:1]) for name in ("fca", "fba")]
    adjustments.append(Adjustment([parties.unilateral_cva(exposure)]))
    return np.array([adjustment.by_batch(exposure.expected) for adjustment in adjustments])


def _long_enough(requirements: Floats, dates: int) -> Floats:
    return (
        np.pad(requirements, [(0, 0), (0, dates - requirements.shape[1]), (0, 0)])
        if dates > requirements.shape[1]
        else requirements
    )


def _sample_of(by_batch: dict[str, Floats]) -> BatchEstimates:
    return BatchEstimates(0.0, {name: float(values.mean()) for name, values in by_batch.items()}, by_batch)


def _figures(sample: BatchEstimates) -> FundingFigures:
    return FundingFigures(**sample.means, standard_errors=sample.errors())
