"""A funding set's figures, and what changes to some of its netting sets do to them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from engine.adjustments import funding, funding_set
from engine.adjustments.sums import Adjustment, Summand
from engine.numerics import Arrays, Floats
from engine.pricing.context import PricingContext
from engine.pricing.xva.figures import BatchEstimates, XvaResult
from engine.pricing.xva.netting_set_state import NettingSetState
from engine.pricing.xva.parties import changed_digest
from engine.spec import Credit, FundingSet, InputError, NettingSet
from engine.spec.digests import digest
from engine.spec.results.valuation import FundingFigures, FundingSetChange, TransferPrices

KEEPS = ("need",)
_SETS_IN_A_PART = 16
"""Parts are cached too, so a booking revalues no more netting sets than this."""
_SUMS = "fca", "fba", "unilateral_cva"


@dataclass(frozen=True)
class BeforeAndAfter:
    """A netting set as the request names it, before and after a change. Both must have kept `KEEPS`."""

    given: str | NettingSet
    before: XvaResult
    after: XvaResult


class FundingSetCalculator:
    """The net need of a funding set, path by path, is a stage: a what-if adds only the change in its own set's."""

    def __init__(self, context: PricingContext, given: str | FundingSet) -> None:
        self._context, self._simulation = context, context.simulation
        if isinstance(given, str):
            raise InputError("Ids refer to the service's store. Give the funding set itself.", "funding_set")
        if not self._simulation.market.spec.funding:
            raise InputError("A funding set needs funding in the market. Add that, or remove this.", "funding_set")
        if self._simulation.settings.calibration != "global":
            raise InputError('A funding set needs one model for all its sets. Use "global".', "settings", "calibration")
        self._members = given.netting_sets
        self._digests = [context.digest(member, self._place(number)) for number, member in enumerate(self._members)]

    def figures(self, counted: Sequence[BeforeAndAfter] = ()) -> FundingFigures:
        return _figures(self._sample(counted, is_after=False))

    def change(self, swaps: Sequence[BeforeAndAfter]) -> FundingSetChange:
        before, after = (self._sample(swaps, is_after=is_after) for is_after in (False, True))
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

    def _sample(self, swaps: Sequence[BeforeAndAfter], *, is_after: bool) -> BatchEstimates:
        simulation, credit = self._simulation, swaps[0].after.state.credit if is_after else {}
        changes: list[tuple[float, XvaResult]] = []
        for swap in swaps:
            is_listed = self._lists(swap)
            if is_after or not is_listed:
                changes.append((1.0, swap.after if is_after else swap.before))
            if is_after and is_listed:
                state = swap.before.state
                changes.append((-1.0, _kept(state.with_credit(credit)) if credit else swap.before))
        whole = self._whole(credit)
        sums = whole["sums"] + sum(sign * _sums_of(priced) for sign, priced in changes)
        means = self._mean_borrowing(whole["needs"], changes) if changes else whole["means"]

        market, days = simulation.market, simulation.profile_days
        bank = swaps[0].after.state.parties.bank if is_after else market.credit(market.spec.bank)
        assert market.spec.funding
        survival = bank.survival(days)
        rates = {
            "fva": funding.accrued(market.spec.funding.borrowing_spread, market.as_of, days) * survival[:-1],
            "fda": (1 - bank.recovery) * -np.diff(survival),
        }
        by_batch = dict(zip(_SUMS, sums, strict=True))
        for name, rate in rates.items():
            adjustment = Adjustment([Summand("", rate, market.discount(days))], simulation.settings.exposure_weight)
            by_batch[name] = adjustment.by_batch({"": means})
        return _sample_of(by_batch | {"rehypothecation_benefit": by_batch["fca"] - by_batch["fva"]})

    def _lists(self, swap: BeforeAndAfter) -> bool:
        """Two ids are two netting sets, however alike. One that is given in full is known by its digest."""
        own, is_id = swap.before.state.digest, isinstance(swap.given, str)
        return any(
            member == swap.given if is_id and isinstance(member, str) else each == own
            for member, each in zip(self._members, self._digests, strict=True)
        )

    def _whole(self, credit: Mapping[str, Credit]) -> Arrays:
        def build() -> Arrays:
            self._context.before_long_work()
            needs, sums = self._no_needs(), np.zeros((len(_SUMS), self._simulation.batches.count))
            for first in range(0, len(self._members), _SETS_IN_A_PART):
                part = self._part(range(first, min(first + _SETS_IN_A_PART, len(self._members))), credit)
                needs = _long_enough(needs, part["needs"].shape[1])
                needs[:, : part["needs"].shape[1]] += part["needs"]
                sums += part["sums"]
            return {"needs": needs, "sums": sums, "means": self._mean_borrowing(needs, [])}

        return self._simulation.cache.arrays("funding-set", self._key(self._digests, credit), build)

    def _part(self, numbers: range, credit: Mapping[str, Credit]) -> Arrays:
        def build() -> Arrays:
            needs, sums = self._no_needs(), np.zeros((len(_SUMS), self._simulation.batches.count))
            for number in numbers:
                self._simulation.progress(number / len(self._members))
                book = self._context.passing_book(self._members[number], self._place(number))
                priced = _kept(NettingSetState.of(book).with_credit(credit))
                needs = _long_enough(needs, priced.exposure.kept["need"].shape[1])
                own, draws, survival = self._surviving(priced)
                for batch, total in enumerate(needs):
                    funding_set.add_surviving(total, own[batch], draws[batch], survival, 1.0)
                sums += _sums_of(priced)
            return {"needs": needs, "sums": sums}

        key = self._key(self._digests[numbers.start : numbers.stop], credit)
        return self._simulation.cache.arrays("funding-set-part", key, build, is_scaffolding=True)

    def _mean_borrowing(self, needs: Floats, changes: Sequence[tuple[float, XvaResult]]) -> Floats:
        """[batch, date]"""
        simulation, added = self._simulation, [(sign, *self._surviving(priced)) for sign, priced in changes]
        total = np.empty((max(each.shape[1] for each in (needs, *(own for _, own, _, _ in added))), needs.shape[2]))
        means, deflators = np.zeros((len(needs), len(simulation.profile_days))), simulation.paths.deflators
        for batch, out in enumerate(means):
            total[: needs.shape[1]], total[needs.shape[1] :] = needs[batch], 0.0
            for sign, own, draws, survival in added:
                funding_set.add_surviving(total, own[batch], draws[batch], survival, sign)
            funding_set.mean_borrowing(total, deflators[batch], out)
        return means

    def _surviving(self, priced: XvaResult) -> tuple[Floats, Floats, Floats]:
        simulation, curve = self._simulation, priced.state.parties.counterparty
        draws = funding_set.default_draws(curve.name, simulation.settings.seed, simulation.batches)
        return priced.exposure.kept["need"], draws, curve.survival(simulation.profile_days)

    def _no_needs(self) -> Floats:
        return np.zeros((self._simulation.batches.count, 1, self._simulation.batches.size))

    def _key(self, digests: Sequence[str], credit: Mapping[str, Credit]) -> tuple[object, ...]:
        simulation = self._simulation
        integration = simulation.grid.is_default, simulation.settings.exposure_weight
        return simulation.key, changed_digest(simulation, credit), integration, digest(*digests)

    @staticmethod
    def _place(number: int) -> tuple[str, str, int]:
        return "funding_set", "netting_sets", number


def _kept(state: NettingSetState) -> XvaResult:
    return XvaResult.of(state, replace(state.wanted, capital=False, keeps=KEEPS))


def _sums_of(priced: XvaResult) -> Floats:
    """[`_SUMS`, batch], on the spreads' curves as FVA is."""
    parties, exposure = priced.state.parties, priced.exposure
    adjustments = [priced.summed(name, parties.summands(name, exposure)[:1]) for name in ("fca", "fba")]
    adjustments.append(priced.summed("cva", [parties.unilateral_cva(exposure)]))
    return np.array([adjustment.by_batch(exposure.expected) for adjustment in adjustments])


def _long_enough(needs: Floats, dates: int) -> Floats:
    return np.pad(needs, [(0, 0), (0, dates - needs.shape[1]), (0, 0)]) if dates > needs.shape[1] else needs


def _sample_of(by_batch: dict[str, Floats]) -> BatchEstimates:
    return BatchEstimates(0.0, {name: float(values.mean()) for name, values in by_batch.items()}, by_batch)


def _figures(sample: BatchEstimates) -> FundingFigures:
    return FundingFigures(**sample.means, standard_errors=sample.errors())
