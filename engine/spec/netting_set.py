"""A netting set, its credit support annexes, and the funding set above it."""

from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from engine.spec.base import (
    BY_ID_OR_INLINE,
    FIRST,
    SECOND,
    Amount,
    Count,
    Currency,
    Flag,
    Name,
    Number,
    SignedAmount,
    Spec,
    Spread,
    decimal_between,
)
from engine.spec.dates import Pillar
from engine.spec.errors import InputError, Path, within
from engine.spec.external import ExternalExposure
from engine.spec.ratings import RatingThreshold, TerminationTriggers
from engine.spec.trades import Trade, check_distinct_ids

STANDARD_MARGIN_PERIOD_DAYS = 14
MOST_TRADES = 100_000
MOST_NETTING_SETS = 5_000

FlowsInMarginPeriod = Literal["unpaid", "paid", "bank_pays"]


class CsaSide(Spec):
    """The terms on which one party posts collateral, in the CSA's currency."""

    threshold: Amount = 0.0
    """What this party may owe before it posts."""
    minimum_transfer: Amount = 0.0
    """The smallest amount that this party delivers or returns."""
    independent_amount: Amount = 0.0
    """What this party has posted to a segregated account, whatever the value."""
    segregated: Flag = False
    """If true, this party's variation margin cannot be reused, and any excess comes back at the other's default."""
    rating_thresholds: Annotated[tuple[RatingThreshold, ...], Field(max_length=30)] = ()
    """Thresholds that take the place of `threshold` as this party's rating falls."""

    @model_validator(mode="after")
    def _has_one_threshold_for_a_rating(self) -> Self:
        with within("rating_thresholds"):
            _check_listed_once([each.rating for each in self.rating_thresholds])
        return self


class InitialMargin(Spec):
    """Segregated margin that covers a quantile of the move over the margin period, given the state of each path."""

    confidence: Annotated[Number, *decimal_between(0.5, 1, ends="[)")] = 0.99
    posted_by: Literal["both", "bank", "counterparty"] = "both"
    """With a CCP only the member posts: `bank`. For a client that the bank clears, `counterparty`."""
    posted_today: Amount | None = None
    """What the bank has in fact posted. Simulated margin is scaled so that the book's starts there."""
    held_today: Amount | None = None
    """What the counterparty has in fact posted, likewise."""
    spread: Spread = 0.0
    """What the bank's margin earns over the discount curve, which lowers MVA."""

    @property
    def is_scaled(self) -> bool:
        return (self.posted_today, self.held_today) != (None, None)

    @model_validator(mode="after")
    def _is_scaled_only_where_posted(self) -> Self:
        for field, other in (("posted_today", "counterparty"), ("held_today", "bank")):
            if getattr(self, field) is not None and self.posted_by == other:
                raise InputError(f"Only the {other} posts initial margin. Remove this, or change posted_by.", field)
        return self


class Csa(Spec):
    """A credit support annex. A side that is left out never posts."""

    counterparty: CsaSide | None = None
    bank: CsaSide | None = None
    margin_period_days: Annotated[Count, Field(ge=0, le=365)] = STANDARD_MARGIN_PERIOD_DAYS
    """Calendar days from the last margin call that was met to the close-out."""
    balance: SignedAmount | None = None
    """Collateral that the bank holds today, negative if it has posted. The default is what is required today."""
    flows_in_margin_period: FlowsInMarginPeriod = "unpaid"
    """Who goes on paying trade flows in the margin period: nobody (`unpaid`), both (`paid`), or the bank alone."""
    currency: Currency | None = None
    """The currency of these amounts and of the collateral itself. The default is the base currency."""
    eligible_currencies: Annotated[tuple[Currency, ...], Field(max_length=10)] = ()
    """Others that may be posted in its place. Trades are then discounted at whichever earns most."""
    follows: Literal["clean", "pre_default"] = "clean"
    """The value that margin calls are based on. `pre_default`, the all-in value, needs the nonlinear method."""
    spread_received: Spread = 0.0
    """What the bank pays on collateral that it holds, over the discount curve."""
    spread_posted: Spread = 0.0
    """What it earns on collateral that it has posted, over the discount curve."""
    initial_margin: InitialMargin | None = None

    @property
    def has_spreads(self) -> bool:
        return bool(self.spread_received or self.spread_posted)

    def without_history(self) -> "Csa":
        """As it would be if the amounts posted today were just those required."""
        margin = self.initial_margin
        if margin and margin.is_scaled:
            unscaled = margin.model_copy(update={"posted_today": None, "held_today": None})
            return self.model_copy(update={"initial_margin": unscaled}).without_history()
        return self if self.balance is None else self.model_copy(update={"balance": None})

    @model_validator(mode="after")
    def _has_a_period_to_cover(self) -> Self:
        if self.initial_margin and not self.margin_period_days:
            raise InputError("Initial margin covers the margin period. Give at least one day.", "margin_period_days")
        return self


class NettingTerms(Spec):
    """A netting set apart from its trades."""

    counterparty: Name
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
    """The most PFE allowed. Each limit holds up to its pillar, and the last goes on."""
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
        """Those of one party that any term depends on, each with its place."""
        found: list[tuple[Path, str]] = []
        for group, csa in self.csas().items():
            place = *(("collateral_groups", group) if group else ("csa",)), side, "rating_thresholds"
            steps = own.rating_thresholds if (own := getattr(csa, side, None)) else ()
            found += (((*place, number, "rating"), each.rating) for number, each in enumerate(steps))
        trigger = getattr(self.termination_triggers, side, None)
        return [*found, (("termination_triggers", side), trigger)] if trigger else found

    @property
    def depends_on_ratings(self) -> bool:
        return bool(self.ratings_named("counterparty") or self.ratings_named("bank"))

    def changed(self, groups: dict[str, Csa | None], csa: Csa | None, place: Path = ()) -> Self:
        """With the set's own CSA and some groups' replaced. `place` is where those are in the request."""
        if self.netting == "none" and (csa or any(groups.values())):
            detail = "A CSA needs netting, and this netting set has none. Store it with netting first."
            raise InputError(detail, *place, "csa" if csa else "collateral_groups")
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


def _check_listed_once(members: list[Any]) -> list[Any]:
    seen: set[str] = set()
    for position, member in enumerate(members):
        if isinstance(member, str):
            if member in seen:
                raise InputError(f"{member} is listed twice. Name it once.", position)
            seen.add(member)
    return members


LISTED_ONCE = AfterValidator(_check_listed_once)
MEMBERS = Field(min_length=1, max_length=MOST_NETTING_SETS), LISTED_ONCE


class FundingSet(Spec):
    """Netting sets among whose hedges variation margin may be reused."""

    netting_sets: Annotated[list[IdOrNettingSet], *MEMBERS]
    """Ids of stored netting sets, or the netting sets themselves."""


class StoredFundingSet(Spec):
    """A funding set as it is stored. It follows its netting sets as they change."""

    netting_sets: Annotated[list[Name], *MEMBERS]
    """Ids of stored netting sets."""
