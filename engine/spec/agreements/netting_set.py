"""A netting set, and the funding set above it."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from engine.spec.agreements.csa import Csa
from engine.spec.agreements.external import ExternalExposure
from engine.spec.base import (
    BY_ID_OR_INLINE,
    FIRST,
    LISTED_ONCE,
    SECOND,
    Amount,
    Label,
    Name,
    Spec,
)
from engine.spec.dates import Pillar
from engine.spec.errors import InputError, Path
from engine.spec.market.ratings import TerminationTriggers
from engine.spec.trades.trade import Trade, check_distinct_ids

MOST_TRADES = 100_000
MOST_NETTING_SETS = 5_000


def csa_pointer(group: str) -> Path:
    """Where a collateral group's CSA is, in a netting set or a change."""
    return ("collateral_groups", group) if group else ("csa",)


class NettingTerms(Spec):
    """A netting set apart from its trades."""

    counterparty: Label
    """A name under the market's `credit`."""
    close_out: Literal["clean", "isda_1992", "pre_default", "set_off"] = "clean"
    """What a default settles at. `clean` is the value with no adjustments, as under `isda_1992`.

    `pre_default` is the all-in value, and `set_off` pays in the defaulter's bonds. Both need the nonlinear method.
    """
    csa: Csa | None = None
    """Covers the trades that name no collateral group. Leave it out if they are uncollateralised."""
    collateral_groups: Annotated[dict[Name, Csa | None], Field(max_length=20)] = Field(default_factory=dict)
    """Further CSAs by name, each margined by itself; `null` for no collateral. All of them net at a default."""
    netting: Literal["enforceable", "unenforceable", "none"] = "enforceable"
    """If `unenforceable`, trades net only at the bank's default. If `none`, they never do, and there is no CSA."""
    pfe_limits: Annotated[dict[Pillar, Amount], Field(min_length=1, max_length=100)] | None = None
    """Limits on potential future exposure. Each holds up to its pillar, and the last also holds after it."""
    termination_triggers: TerminationTriggers | None = None
    external_exposure: ExternalExposure | None = None

    @model_validator(mode="after")
    def _nets_if_it_has_collateral(self) -> Self:
        if self.netting == "none" and any(self.csas().values()):
            raise InputError('A CSA needs netting. Remove it, or set netting to "unenforceable".', "netting")
        return self

    def csas(self) -> dict[str, Csa | None]:
        """By collateral group, with the set's own first, under no name."""
        return {"": self.csa, **self.collateral_groups}

    def ratings_named(self, side: str) -> list[tuple[Path, str]]:
        """Those of one party that any term depends on, each with its pointer."""
        named: list[tuple[Path, str]] = []
        for group, csa in self.csas().items():
            pointer = *csa_pointer(group), side, "rating_thresholds"
            steps = own.rating_thresholds if (own := getattr(csa, side, None)) else ()
            named += (((*pointer, number, "rating"), step.rating) for number, step in enumerate(steps))
        trigger = getattr(self.termination_triggers, side, None)
        return [*named, (("termination_triggers", side), trigger)] if trigger else named

    @property
    def depends_on_ratings(self) -> bool:
        return bool(self.ratings_named("counterparty") or self.ratings_named("bank"))

    @property
    def spike_periods(self) -> list[int]:
        """In days. Collateral that trails a payment by so long leaves a spike of exposure."""
        csas = [csa for csa in self.csas().values() if csa]
        spiking = [csa for csa in csas if csa.flows_in_margin_period != "unpaid" or csa.longest_wait]
        return sorted({days for csa in spiking for days in (csa.margin_period_days, csa.longest_wait)} - {0})

    def changed(self, groups: dict[str, Csa | None], csa: Csa | None, pointer: Path = ()) -> Self:
        """With the set's own CSA and some groups' replaced. `pointer` is where those are in the request."""
        if self.netting == "none" and (csa or any(groups.values())):
            detail = "A CSA needs netting, and this netting set has none. Store it with netting first."
            raise InputError(detail, *pointer, "csa" if csa else "collateral_groups")
        changes: dict[str, Any] = {} if csa is self.csa else {"csa": csa}
        if groups:
            changes["collateral_groups"] = self.collateral_groups | groups
        return self.model_copy(update=changes) if changes else self

    def without_history(self) -> Self:
        csas = {name: csa and csa.without_history() for name, csa in self.csas().items()}
        own = csas.pop("")
        fresh = self.changed(csas, own)
        of_the_book = {field: None for field in ("pfe_limits", "external_exposure") if getattr(self, field)}
        return fresh.model_copy(update=of_the_book) if of_the_book else fresh

    def check_group(self, trade: Trade, *path: str | int) -> None:
        if trade.collateral_group and trade.collateral_group not in self.collateral_groups:
            detail = f"The netting set has no collateral group {trade.collateral_group}. Add it, or name one it has."
            raise InputError(detail, *path, "collateral_group")


class NettingSet(NettingTerms):
    """The trades with one counterparty under one master agreement."""

    trades: Annotated[list[Trade], Field(max_length=MOST_TRADES)] = Field(default_factory=list)

    @model_validator(mode="after")
    def _has_distinct_ids_and_known_groups(self) -> Self:
        check_distinct_ids(self.trades, "trades")
        for position, trade in enumerate(self.trades):
            self.check_group(trade, "trades", position)
        return self

    def terms(self) -> NettingTerms:
        return NettingTerms(**{field: getattr(self, field) for field in self.model_fields_set - {"trades"}})


IdOrNettingSet = Annotated[Annotated[Name, FIRST] | Annotated[NettingSet, SECOND], BY_ID_OR_INLINE]


MEMBERS = Field(min_length=1, max_length=MOST_NETTING_SETS), LISTED_ONCE


class FundingSet(Spec):
    """Netting sets among whose hedges variation margin may be reused."""

    netting_sets: Annotated[list[IdOrNettingSet], *MEMBERS]
    """Ids of stored netting sets, or the netting sets themselves."""


class StoredFundingSet(Spec):
    """A funding set as it is stored. It follows its netting sets as they change."""

    netting_sets: Annotated[list[Name], *MEMBERS]
    """Ids of stored netting sets."""
