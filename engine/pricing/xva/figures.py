"""From a netting set's exposure to its adjustments, kept by batch so that any sum or difference has its error."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from engine.adjustments.sums import CHARGE_SIGNS, Adjustment
from engine.exposure.events import given_default
from engine.exposure.measures import Exposure, RequestedMeasures
from engine.numerics import Floats
from engine.pricing.xva.netting_set_state import NettingSetState
from engine.pricing.xva.nonlinear import Total, total_adjustment
from engine.pricing.xva.spikes import Pfe, with_spikes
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
                means, own_errors = (
                    {name: table.pop(f"{part}.{name}") for name in names} for table in (fields, errors)
                )
                fields[part] = kind(**means, standard_errors=own_errors)
        return {"npv": self.npv, **fields, "standard_errors": StandardErrors(**errors)}

    def figures(self) -> Figures:
        return Figures(**self.fields())


@dataclass(frozen=True)
class XvaResult:
    """The adjustments are sums over `exposure`. The rest is there only if it was asked for.

    `on_dates` is the exposure on the grid's very dates, which the tables show. `pfe` adds the days of any spikes.
    """

    state: NettingSetState
    exposure: Exposure
    total: Total | None = None
    on_dates: Exposure | None = None
    pfe: Pfe | None = None

    @classmethod
    def of(cls, state: NettingSetState, wanted: RequestedMeasures | None = None) -> "XvaResult":
        simulation, wanted = state.simulation, wanted or state.wanted
        shown = wanted
        if wanted.pfe_quantile and wanted.dates.is_stratified:
            shown = replace(
                wanted, dates=simulation.grid_dates, funding=False, capital=wanted.capital and wanted.tables, keeps=()
            )
            wanted = replace(wanted, tables=False, pfe_quantile=None)
        exposure = whole_exposure(state, wanted)
        total = total_adjustment(state) if simulation.settings.method == "nonlinear" else None
        if not shown.pfe_quantile:
            return cls(state, exposure, total)
        on_dates = exposure if shown is wanted else whole_exposure(state, shown)
        pfe = Pfe(simulation.profile_days, on_dates.potential)
        if wanted.dates.is_stratified and state.terms.spike_periods:
            pfe = with_spikes(state, shown, pfe)
        return cls(state, exposure, total, on_dates, pfe)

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
        return {name: Adjustment(parties.summands(name, exposure)) for name in CHARGE_SIGNS if name in names}

    def timing_corrections(self) -> dict[str, float]:
        """What CVA and DVA have beyond the trapezoid rule on the profile."""
        if self.on_dates is None or self.on_dates is self.exposure:
            return {}
        plain = {
            name: self.adjustments[name].as_trapezoids().by_batch(self.on_dates.expected) for name in ("cva", "dva")
        }
        return {name: self.sample.means[name] - float(by_batch.mean()) for name, by_batch in plain.items()}

    @cached_property
    def sample(self) -> BatchEstimates:
        by_batch = {name: part.by_batch(self.exposure.expected) for name, part in self.adjustments.items()}
        is_dependent = not _AT_DEFAULT.isdisjoint(self.exposure.expected)
        for name, plain in _INDEPENDENT.items() if is_dependent else ():
            summands = self.state.parties.summands(plain, self.exposure, is_independent=True)
            by_batch[name] = Adjustment(summands).by_batch(self.exposure.expected)
        if self.total:
            by_batch |= {f"nonlinear.{name}": values for name, values in self.total.by_batch.items()}
        means = {name: float(values.sum()) / len(values) for name, values in by_batch.items()}
        return BatchEstimates(
            self.state.npv, means | {"charge": self.charge(means)}, by_batch | {"charge": self.charge(by_batch)}
        )

    def charge(self, figures: dict[str, Any]) -> Any:
        terms = self.charge_terms
        return sum(figures["nonlinear.tva"] if name == "tva" else CHARGE_SIGNS[name] * figures[name] for name in terms)
