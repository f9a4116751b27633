"""From a netting set's exposure to its adjustments, kept by batch so that any sum or difference has its error."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from engine.adjustments import payment_timing
from engine.adjustments.sums import CHARGE_SIGNS, Adjustment
from engine.exposure.events import given_default
from engine.exposure.measures import RequestedMeasures
from engine.exposure.profile import Exposure
from engine.numerics import Floats
from engine.pricing.xva.netting_set_state import NettingSetState
from engine.pricing.xva.nonlinear import Solver, Total
from engine.pricing.xva.whole_exposure import whole_exposure
from engine.simulation.random_numbers import standard_errors
from engine.spec import InputError, Nonlinear, StandardErrors
from engine.spec.results.valuation import Figures, Independent

_NEEDS = {"fca": "funding", "fba": "funding", "mva": "funding", "kva": "capital"}
_PARTS = {"nonlinear": Nonlinear, "independent": Independent}
"""A sample names their figures as "nonlinear.tva"."""
_INDEPENDENT = {"independent.cva": "cva", "independent.dva": "dva"}
_AT_DEFAULT = {given_default("positive"), given_default("negative")}


@dataclass(frozen=True)
class BatchEstimates:
    """Each figure by name, `charge` too: its mean, and [batch] its value in each batch."""

    npv: float
    means: dict[str, float]
    by_batch: dict[str, Floats]

    @classmethod
    def sum(cls, signed: Iterable[tuple[float, "BatchEstimates"]]) -> "BatchEstimates":
        npv, means, by_batch = 0.0, dict[str, float](), dict[str, Floats]()
        terms = list(signed)
        names = dict.fromkeys(name for _, sample in terms for name in sample.means)
        for sign, sample in terms:
            npv += sign * sample.npv
            for name in names:
                if (own := name if name in sample.means else _INDEPENDENT.get(name, name)) in sample.means:
                    means[name] = means.get(name, 0.0) + sign * sample.means[own]
                    by_batch[name] = by_batch.get(name, 0.0) + sign * sample.by_batch[own]
        # The orders of an expansion add up only if every set was solved by one.
        for name in names:
            if name.endswith("_order") and not all(name in sample.means for _, sample in terms):
                del means[name], by_batch[name]
        return cls(npv, means, by_batch)

    def __sub__(self, other: "BatchEstimates") -> "BatchEstimates":
        if self.means.keys() != other.means.keys():
            return BatchEstimates.sum([(1.0, self), (-1.0, other)])
        return BatchEstimates(
            self.npv - other.npv,
            {name: mean - other.means[name] for name, mean in self.means.items()},
            {name: values - other.by_batch[name] for name, values in self.by_batch.items()},
        )

    def errors(self) -> dict[str, float]:
        errors = standard_errors(np.array(list(self.by_batch.values())).T)
        return dict(zip(self.by_batch, errors.tolist(), strict=True))

    def fields(self) -> dict[str, Any]:
        fields: dict[str, Any] = dict(self.means)
        errors = self.errors()
        for part, kind in _PARTS.items():
            if names := [name.partition(".")[2] for name in fields if name.startswith(f"{part}.")]:
                means, own_errors = ({name: each.pop(f"{part}.{name}") for name in names} for each in (fields, errors))
                fields[part] = kind(**means, standard_errors=own_errors)
        return {"npv": self.npv, **fields, "standard_errors": StandardErrors(**errors)}

    def figures(self) -> Figures:
        return Figures(**self.fields())


@dataclass(frozen=True)
class XvaResult:
    state: NettingSetState
    exposure: Exposure
    total: Total | None

    @classmethod
    def of(cls, state: NettingSetState, wanted: RequestedMeasures | None = None) -> "XvaResult":
        settings, wanted = state.simulation.settings, wanted or state.wanted
        if settings.method == "linear":
            return cls(state, whole_exposure(state, wanted), None)
        shares = (
            None if any(csa and csa.margin_period_days for csa in state.terms.csas().values()) else _end_shares(state)
        )
        solver = Solver(state, settings.exposure_weight if shares is None else shares)
        return cls(state, whole_exposure(state, wanted, solver.solve_block), solver.total())

    @cached_property
    def end_shares(self) -> Floats | None:
        return _end_shares(self.state)

    @cached_property
    def charge_terms(self) -> list[str]:
        market, csas = self.state.simulation.market.spec, [csa for csa in self.state.terms.csas().values() if csa]
        if (chosen := self.state.simulation.settings.charge_terms) is None:
            allowed = {
                "fca": market.funding,
                "colva": any(csa.has_spreads for csa in csas),
                "mva": market.funding and any(csa.initial_margin for csa in csas),
                "kva": market.capital,
            }
            return ["cva", "dva", *(name for name, is_allowed in allowed.items() if is_allowed)]
        for number, name in enumerate(chosen):
            if name in _NEEDS and not getattr(market, _NEEDS[name]):
                detail = f"{name} needs {_NEEDS[name]} in the market. Add that, or leave the term out."
                raise InputError(detail, "settings", "charge_terms", number)
        return [*chosen]

    @cached_property
    def adjustments(self) -> dict[str, Adjustment]:
        names = {*self.charge_terms, "cva", "dva"}
        if self.state.wanted.funding:
            names.add("colva")
        names.update(name for name, part in _NEEDS.items() if getattr(self.state.simulation.market.spec, part))
        parties, exposure = self.state.parties, self.exposure
        found = {name: self.summed(name, parties.summands(name, exposure)) for name in CHARGE_SIGNS if name in names}
        if "mva" in found and found["mva"].summands and found["mva"].by_batch(exposure.expected).sum() < 0:
            found["mva"] = found["mva"]._replace(summands=[])
        return found

    def summed(self, name: str, summands: Sequence[Any]) -> Adjustment:
        plain = Adjustment(summands, self.state.simulation.settings.exposure_weight)
        # Under a CSA, only the exposure at a default has one jump for each payment.
        if self.end_shares is None or not summands or (self.state.terms.csa and name not in ("cva", "dva")):
            return plain
        return payment_timing.corrected(plain, self.end_shares, self.exposure.expected)

    def timing_corrections(self) -> dict[str, float]:
        """For the adjustments that are not the plain sums, the difference."""
        return {
            name: self.sample.means[name] - float(each._replace(end_shares=0.5).by_batch(self.exposure.expected).mean())
            for name, each in self.adjustments.items()
            if isinstance(each.end_shares, np.ndarray)
        }

    @cached_property
    def sample(self) -> BatchEstimates:
        by_batch = {name: each.by_batch(self.exposure.expected) for name, each in self.adjustments.items()}
        is_dependent = not _AT_DEFAULT.isdisjoint(self.exposure.expected)
        for name, plain in _INDEPENDENT.items() if is_dependent else ():
            summands = self.state.parties.summands(plain, self.exposure, is_independent=True)
            by_batch[name] = self.summed(plain, summands).by_batch(self.exposure.expected)
        if self.total:
            by_batch |= {f"nonlinear.{name}": values for name, values in self.total.by_batch.items()}
        means = {name: float(values.sum()) / len(values) for name, values in by_batch.items()}
        return BatchEstimates(
            self.state.npv, means | {"charge": self.charge(means)}, by_batch | {"charge": self.charge(by_batch)}
        )

    def charge(self, figures: dict[str, Any]) -> Any:
        terms = self.charge_terms
        return sum(figures["nonlinear.tva"] if name == "tva" else CHARGE_SIGNS[name] * figures[name] for name in terms)


def _end_shares(state: NettingSetState) -> Floats | None:
    simulation, csa = state.simulation, state.terms.csa
    if not simulation.grid.is_default or simulation.settings.exposure_weight != 0.5:
        return None
    if csa and csa.margin_period_days and csa.flows_in_margin_period != "unpaid":
        return None
    payments = [state.book.valuations.payment_sizes()]
    if state.change:
        payments.append(payment_timing.payment_sizes(state.change, simulation.model))
    return payment_timing.end_shares(payments, csa.margin_period_days if csa else 0, simulation.profile_days)
