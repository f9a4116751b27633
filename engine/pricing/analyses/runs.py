"""A whole book, valued in parts that any worker can take, and put together again."""

from collections.abc import Iterable, Sequence

import numpy as np

from engine import __version__
from engine.pricing.context import PricingContext
from engine.pricing.reports import exposure_tables
from engine.pricing.reports.valuation import price
from engine.pricing.reports.warnings import warnings
from engine.pricing.xva.changes import current_state
from engine.pricing.xva.figures import BatchEstimates
from engine.spec import InputError, Provenance, Settings
from engine.spec.base import Result
from engine.spec.digests import digest
from engine.spec.requests.runs import Run, RunRow


class Part(Result):
    """`by_batch` has the sum of the rows that were priced."""

    currency: str
    market: str
    settings: Settings
    rows: list[RunRow]
    by_batch: dict[str, list[float]]


def value_part(context: PricingContext, set_ids: Sequence[str]) -> Part:
    """A fault in one netting set is that set's alone. One that stops the market being simulated is raised."""
    simulation, rows, samples = context.simulation, list[RunRow](), []
    uncached, sources = context.uncached(), context.sources
    for number, set_id in enumerate(set_ids):
        simulation.progress(number / len(set_ids))
        row = RunRow(id=set_id, counterparty=sources.counterparty(set_id, ()), digest=sources.digest(set_id, ()))
        try:
            priced = price(current_state(uncached.book(set_id, ("netting_set",))), ())
            fields = {
                "figures": priced.sample.figures(),
                "limits": exposure_tables.limits(priced),
                "warnings": warnings(priced),
            }
        except InputError as error:
            rows.append(row.model_copy(update={"error": str(error)}))
        else:
            rows.append(row.model_copy(update=fields))
            samples.append((1.0, priced.sample))
    return Part(
        currency=simulation.market.currency,
        market=simulation.market_digest,
        settings=simulation.settings,
        rows=rows,
        by_batch={name: values.tolist() for name, values in BatchEstimates.sum(samples).by_batch.items()},
    )


def collect(parts: Sequence[Part]) -> Run:
    rows = sorted((row for part in parts for row in part.rows), key=lambda row: row.id)
    failed, first = sum(row.error is not None for row in rows), parts[0]
    return Run(
        currency=first.currency,
        total=None if failed else BatchEstimates.sum((1.0, _sample_of(part)) for part in parts).figures(),
        failed_count=failed,
        netting_sets=rows,
        provenance=Provenance(
            engine_version=__version__,
            market=first.market,
            netting_set=digest(*(row.digest for row in rows)),
            settings=first.settings,
        ),
    )


def _sample_of(part: Part) -> BatchEstimates:
    by_batch = {name: np.array(values) for name, values in part.by_batch.items()}
    npvs: Iterable[float] = (row.figures.npv for row in part.rows if row.figures)
    return BatchEstimates(sum(npvs), {name: float(values.mean()) for name, values in by_batch.items()}, by_batch)
