"""What a change must satisfy to be booked in a stored netting set."""

from collections.abc import Collection

from pydantic import ValidationError

from engine.spec import InputError
from engine.spec.agreements.netting_set import NettingTerms
from engine.spec.requests.pricing import Change
from workers.problems import refused


def terms_after(stored: str, change: Change) -> str:
    """The netting set's terms as JSON, with the change's CSAs."""
    before = NettingTerms.model_validate_json(stored)
    after = before.changed(change.collateral_groups, change.csa if change.replaces_csa else before.csa)
    for number, trade in enumerate(change.add):
        after.check_group(trade, "add", number)
    if after is before:
        return stored
    try:
        return NettingTerms.model_validate_json(after.canonical_json()).canonical_json()
    except ValidationError:
        # Each side was valid alone, so only their number together can be at fault.
        detail = f"The netting set would have {len(after.collateral_groups)} collateral groups. Open fewer."
        raise InputError(detail, "collateral_groups") from None


def already_booked(trade_id: str) -> str:
    """It must not simply advise another id: a client that is repeating a request would book the trade twice."""
    return (
        f"{trade_id} is booked already. If this repeats a request that got no clear answer, that one succeeded. "
        "Only a different trade needs another id."
    )


def check_ids(change: Change, booked: Collection[str]) -> None:
    """`booked` has those of the change's ids that are in the netting set."""
    for number, trade_id in enumerate(change.remove):
        if trade_id not in booked:
            detail = f"There is no trade {trade_id} in the netting set. Name one that is there."
            raise refused(409, detail, "remove", number)
    unwound = set(change.remove)
    for number, trade in enumerate(change.add):
        if trade.id in booked and trade.id not in unwound:
            detail = f"{already_booked(trade.id)} To replace it, remove {trade.id} in the same change."
            raise refused(409, detail, "add", number, "id")
