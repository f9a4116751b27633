"""Markets and netting sets, as the gateway reads and writes them. Each write is one transaction."""

import asyncio
import json
import time
from collections.abc import Awaitable, Callable, Collection, Sequence
from contextlib import AsyncExitStack
from typing import Any, NamedTuple, TypeVar
from uuid import uuid4
from weakref import WeakValueDictionary

from redis.asyncio import Redis
from redis.asyncio.client import Pipeline

from engine.spec import InputError, Market, NettingSet, Trade
from engine.spec.agreements.netting_set import MOST_TRADES, NettingTerms
from engine.spec.base import label_fault
from engine.spec.digests import digest, trades_digest
from engine.spec.errors import Path
from engine.spec.requests.pricing import Change
from workers.problems import RefusedError, refused
from workers.store import changes, transactions
from workers.store.imports import SetBooking, TradeChanges, replaced
from workers.store.retention import RETIRE, SUPERSEDED_SECONDS
from workers.store.versions import (
    ColumnMappingVersion,
    FundingSetVersion,
    MarketVersion,
    NettingSetVersion,
    VersionRecord,
    superseded,
    underlyings,
)

_MOST_ATTEMPTS = 200
_Version = TypeVar("_Version", bound=VersionRecord)
_Result = TypeVar("_Result")
Expected = Collection[str] | None
"""The digests that a write may replace, with "*" for any. None sets no condition."""


def not_found(kind: type[VersionRecord], resource_id: str, *path: str | int) -> RefusedError:
    name = kind.kind.replace("-", " ")
    return refused(404, f"There is no {name} {resource_id}. Store it with PUT /v1/{kind.kind}s/{resource_id}.", *path)


class AlreadyBookedError(Exception):
    def __init__(self, places: list[tuple[str, int]]) -> None:
        """Each is a netting set's id, and a position among the trades that were to go in it."""
        self.places = places

    @staticmethod
    def detail(trade_id: str) -> str:
        return f"{changes.already_booked(trade_id)} To replace it, cancel it first."


class UnknownGroupError(InputError):
    def __init__(self, set_id: str, error: InputError) -> None:
        super().__init__(error.detail, *error.path)
        self.set_id = set_id


class Booked(NamedTuple):
    """`changes` is there if the set's trades were replaced."""

    version: NettingSetVersion
    is_new: bool
    is_written: bool
    changes: TradeChanges | None


class _Plan(NamedTuple):
    """`trades` are JSON by id: those to append, or if it `rewrites`, all of them."""

    old: NettingSetVersion
    is_new: bool
    terms: str
    trades: dict[str, str]
    rewrites: bool = False
    changes: TradeChanges | None = None
    taken: Sequence[int] = ()


class Store:
    def __init__(self, redis: Redis) -> None:
        self._redis = redis
        self._turns: WeakValueDictionary[str, asyncio.Lock] = WeakValueDictionary()

    async def version(self, kind: type[_Version], resource_id: str) -> _Version:
        if version := await self.version_if_any(kind, resource_id):
            return version
        raise not_found(kind, resource_id)

    async def version_if_any(self, kind: type[_Version], resource_id: str) -> _Version | None:
        stored: Any = await self._redis.get(kind.key(resource_id))
        return None if stored is None else kind.read(stored)

    async def ids(self, kind: type[VersionRecord]) -> list[str]:
        ids: Any = await self._redis.zrange(kind.index_key(), 0, -1)
        return sorted(name.decode() for name in ids)

    async def versions(self, kind: type[_Version]) -> list[_Version]:
        ids = await self.ids(kind)
        stored: Any = await self._redis.mget([kind.key(name) for name in ids]) if ids else []
        return [kind.read(version) for version in stored if version is not None]

    async def versions_at(self, wanted: Sequence[tuple[type[VersionRecord], str, Path]]) -> list[Any]:
        """Each is a kind, an id and its JSON pointer in the request. They are read at one instant."""
        stored: Any = await self._redis.mget([kind.key(name) for kind, name, _ in wanted]) if wanted else []
        for (kind, name, pointer), version in zip(wanted, stored, strict=True):
            if version is None:
                raise not_found(kind, name, *pointer)
        return [kind.read(version) for (kind, _, _), version in zip(wanted, stored, strict=True)]

    async def market_json(self, version: MarketVersion) -> bytes:
        body: Any = await self._redis.get(version.body_key)
        if body is None:
            raise superseded(version)
        return bytes(body)

    async def netting_set_json(self, version: NettingSetVersion) -> bytes:
        trades = await _trades(self._redis, version)
        return f'{version.terms[:-1]},"trades":[{",".join(trades)}]}}'.encode()

    async def held_of(self, version: NettingSetVersion, trade_ids: Sequence[str]) -> list[str]:
        """Those of the ids that the set has."""
        positions: Any = await self._redis.hmget(version.positions_key, list(trade_ids)) if trade_ids else []
        return [trade_id for trade_id, at in zip(trade_ids, positions, strict=True) if at is not None]

    async def put_market(self, market_id: str, market: Market, expected: Expected) -> tuple[MarketVersion, bool]:
        """The new version, and whether the id is new."""
        body = market.canonical_json()
        version = MarketVersion(
            id=market_id, body_digest=digest(body), as_of=market.as_of, base_currency=market.base_currency
        )

        async def write(pipe: Pipeline, old: MarketVersion | None) -> MarketVersion:
            _begin(pipe, retiring=old)
            pipe.set(version.body_key, body)
            return version

        return await self._change(MarketVersion, market_id, expected, write)

    async def put_netting_set(
        self, set_id: str, netting_set: NettingSet, expected: Expected
    ) -> tuple[NettingSetVersion, bool]:
        """The new version, and whether the id is new."""
        ids, trades = (
            [trade.id for trade in netting_set.trades],
            [trade.canonical_json() for trade in netting_set.trades],
        )

        async def write(pipe: Pipeline, old: NettingSetVersion | None) -> NettingSetVersion:
            _begin(pipe, retiring=old)
            return _write_generation(pipe, set_id, netting_set.terms().canonical_json(), ids, trades)

        return await self._change(NettingSetVersion, set_id, expected, write)

    async def put_funding_set(
        self, set_id: str, members: Sequence[str], expected: Expected
    ) -> tuple[FundingSetVersion, bool]:
        """The new version, and whether the id is new."""
        await self.versions_at(
            [(NettingSetVersion, name, ("netting_sets", number)) for number, name in enumerate(members)]
        )

        async def write(pipe: Pipeline, _: FundingSetVersion | None) -> FundingSetVersion:
            _begin(pipe)
            return FundingSetVersion(id=set_id, netting_sets=tuple(members))

        return await self._change(FundingSetVersion, set_id, expected, write)

    async def put_column_mapping(
        self, mapping_id: str, mapping: str, expected: Expected
    ) -> tuple[ColumnMappingVersion, bool]:
        """The new version, and whether the id is new."""

        async def write(pipe: Pipeline, _: ColumnMappingVersion | None) -> ColumnMappingVersion:
            _begin(pipe)
            return ColumnMappingVersion(id=mapping_id, mapping=mapping)

        return await self._change(ColumnMappingVersion, mapping_id, expected, write)

    async def book_trades(
        self, set_id: str, trades: Sequence[Trade], expected: Expected, *, dry_run: bool = False
    ) -> NettingSetVersion:
        return (await self.book_sets([SetBooking(set_id, trades, expected)], dry_run=dry_run))[0].version

    async def book_sets(self, bookings: Sequence[SetBooking], *, dry_run: bool = False) -> list[Booked]:
        """In every one of the netting sets, or in none."""

        async def write(pipe: Pipeline, stored: list[NettingSetVersion | None]) -> list[Booked]:
            plans = [await _plan(pipe, booking, old) for booking, old in zip(bookings, stored, strict=True)]
            if places := [(plan.old.id, position) for plan in plans for position in plan.taken]:
                raise AlreadyBookedError(places)
            _begin(pipe)
            return [_carry_out(pipe, plan) for plan in plans]

        wanted = {booking.set_id: booking.expected for booking in bookings}
        return await self._transact(NettingSetVersion, wanted, write, dry_run) if bookings else []

    async def book_change(
        self, set_id: str, change: Change, expected: Expected, *, dry_run: bool = False
    ) -> NettingSetVersion:
        """New trades, unwinds and CSAs together, in the order that a what-if's `after` has them."""
        ids, bodies = [trade.id for trade in change.add], [trade.canonical_json() for trade in change.add]

        async def write(pipe: Pipeline, old: NettingSetVersion | None) -> NettingSetVersion:
            if old is None:
                raise not_found(NettingSetVersion, set_id)
            terms = changes.terms_after(old.terms, change)
            named = list({*ids, *change.remove})
            positions: Any = await pipe.hmget(old.positions_key, named) if named else []
            changes.check_ids(change, {name for name, at in zip(named, positions, strict=True) if at is not None})
            _check_room(old.trade_count + len(ids) - len(change.remove))
            if not change.remove:
                _begin(pipe)
                return _append(pipe, old, terms, ids, bodies)
            kept = {json.loads(trade)["id"]: trade for trade in await _trades(pipe, old)}
            for trade_id in change.remove:
                kept.pop(trade_id, None)
            _begin(pipe, retiring=old)
            return _write_generation(pipe, set_id, terms, [*kept, *ids], [*kept.values(), *bodies])

        version: NettingSetVersion = (await self._change(NettingSetVersion, set_id, expected, write, dry_run=dry_run))[
            0
        ]
        return version

    async def cancel_trade(self, set_id: str, trade_id: str, expected: Expected) -> NettingSetVersion:
        async def write(pipe: Pipeline, old: NettingSetVersion | None) -> NettingSetVersion:
            if old is None:
                raise not_found(NettingSetVersion, set_id)
            if (position := await pipe.hget(old.positions_key, trade_id)) is None:
                raise refused(404, f"There is no trade {trade_id} in {set_id}. Name one that is there.")
            trades = await _trades(pipe, old)
            trades = trades[: int(position)] + trades[int(position) + 1 :]
            _begin(pipe, retiring=old)
            return _write_generation(pipe, set_id, old.terms, [json.loads(trade)["id"] for trade in trades], trades)

        version: NettingSetVersion = (await self._change(NettingSetVersion, set_id, expected, write))[0]
        return version

    async def delete(self, kind: type[_Version], resource_id: str, expected: Expected) -> None:
        async def write(pipe: Pipeline, old: _Version | None) -> None:
            if old is None:
                raise not_found(kind, resource_id)
            _begin(pipe, retiring=old)

        await self._change(kind, resource_id, expected, write)

    async def _change(
        self,
        kind: type[_Version],
        resource_id: str,
        expected: Expected,
        write: Callable[[Pipeline, _Version | None], Awaitable[Any]],
        *,
        dry_run: bool = False,
    ) -> tuple[Any, bool]:
        """`write` returns the new version, or None to delete. The answer says too whether the id is new."""

        async def write_one(pipe: Pipeline, stored: list[_Version | None]) -> tuple[Any, bool]:
            if version := await write(pipe, stored[0]):
                _point_to(pipe, version)
            else:
                pipe.delete(kind.key(resource_id))
                pipe.zrem(kind.index_key(), resource_id)
            return version, stored[0] is None

        return await self._transact(kind, {resource_id: expected}, write_one, dry_run)

    async def _transact(
        self,
        kind: type[_Version],
        expected: dict[str, Expected],
        write: Callable[[Pipeline, list[_Version | None]], Awaitable[_Result]],
        dry_run: bool,
    ) -> _Result:
        """Run `write` on the versions of these ids, again until no other write comes between."""
        keys = [kind.key(resource_id) for resource_id in expected]
        # This gateway's own writers take turns, or under a burst most of their attempts would be wasted.
        # They wait in one order, so no two wait for each other.
        turns = [self._turns.setdefault(key, asyncio.Lock()) for key in sorted(keys)]
        for _ in range(_MOST_ATTEMPTS):
            async with AsyncExitStack() as held:
                for turn in turns:
                    await held.enter_async_context(turn)
                pipe, receipt = await held.enter_async_context(self._redis.pipeline()), transactions.new_receipt()
                await pipe.watch(*keys, receipt)
                records: Any = await pipe.mget(keys)
                stored = [None if record is None else kind.read(record) for record in records]
                for (resource_id, tags), old in zip(expected.items(), stored, strict=True):
                    if tags is not None and not (old and ("*" in tags or old.digest in tags)):
                        raise refused(412, f"{resource_id} is not the version in If-Match. Read it again, then retry.")
                result = await write(pipe, stored)
                if dry_run or await transactions.commit(self._redis, pipe, receipt):
                    return result
        what = next(iter(expected)) if len(expected) == 1 else "The file"
        raise refused(503, f"{what} could not be written in {_MOST_ATTEMPTS} attempts. Try again shortly.")


async def _plan(pipe: Pipeline, booking: SetBooking, stored: NettingSetVersion | None) -> _Plan:
    """It only reads."""
    old = stored or _empty_set(booking.set_id, booking.counterparty)
    given = NettingTerms.model_validate_json(old.terms)
    if booking.counterparty not in (None, given.counterparty):
        raise refused(409, f"{old.id} is now with {given.counterparty}. Check the file, then send it again.")
    if booking.terms:
        given = given.changed({}, booking.terms["csa"])
    try:
        for position, trade in enumerate(booking.trades):
            given.check_group(trade, "trades", position)
    except InputError as error:
        raise UnknownGroupError(old.id, error) from None
    plan = _Plan(old, stored is None, given.canonical_json() if booking.terms else old.terms, {})
    if booking.replaces:
        trades, changes = await asyncio.to_thread(replaced, await _trades(pipe, old), booking)
        _check_room(len(trades))
        if changes.changed or changes.gone:
            return plan._replace(trades=trades, rewrites=True, changes=changes)
        return plan._replace(trades={name: trades[name] for name in changes.added}, changes=changes)
    trades = {trade.id: trade.canonical_json() for trade in booking.trades}
    booked: Any = await pipe.hmget(old.positions_key, list(trades)) if trades else []
    if taken := [position for position, at in enumerate(booked) if at is not None]:
        return plan._replace(taken=taken)
    _check_room(old.trade_count + len(trades))
    return plan._replace(trades=trades)


def _carry_out(pipe: Pipeline, plan: _Plan) -> Booked:
    ids, trades = list(plan.trades), list(plan.trades.values())
    if plan.rewrites:
        _retire(pipe, plan.old)
        version = _write_generation(pipe, plan.old.id, plan.terms, ids, trades)
    else:
        version = _append(pipe, plan.old, plan.terms, ids, trades)
    if is_written := plan.is_new or version != plan.old:
        _point_to(pipe, version)
    return Booked(version, plan.is_new, is_written, plan.changes)


def _point_to(pipe: Pipeline, version: VersionRecord) -> None:
    pipe.set(version.key(version.id), version.model_dump_json())
    pipe.zadd(version.index_key(), {version.id: time.time()})


async def _trades(redis: Redis, version: NettingSetVersion) -> list[str]:
    stored: Any = await redis.lrange(version.body_key, 0, version.trade_count - 1) if version.trade_count else []
    if len(stored) < version.trade_count:
        raise superseded(version)
    return [trade.decode() for trade in stored]


def _begin(pipe: Pipeline, retiring: VersionRecord | None = None) -> None:
    pipe.multi()  # type: ignore[no-untyped-call]
    if retiring:
        _retire(pipe, retiring)


def _retire(pipe: Pipeline, retiring: VersionRecord) -> None:
    if retiring.body_key:
        pipe.eval(RETIRE, 1, retiring.body_key, SUPERSEDED_SECONDS)
    if isinstance(retiring, NettingSetVersion):
        pipe.delete(retiring.positions_key)


def _check_room(trade_count: int) -> None:
    if trade_count > MOST_TRADES:
        raise refused(409, f"A netting set holds at most {MOST_TRADES} trades. Cancel matured ones first.")


def _append(
    pipe: Pipeline, old: NettingSetVersion, terms: str, ids: Sequence[str], trades: Sequence[str]
) -> NettingSetVersion:
    if ids:
        pipe.rpush(old.body_key, *trades)
        pipe.hset(old.positions_key, mapping={name: position for position, name in enumerate(ids, old.trade_count)})
    longer = {
        "terms": terms,
        "trades_digest": trades_digest(trades, old.trades_digest),
        "trade_count": old.trade_count + len(ids),
        "underlyings": tuple(sorted(underlyings(trades).union(old.underlyings))),
    }
    return old.model_copy(update=longer)


def _write_generation(
    pipe: Pipeline, set_id: str, terms: str, ids: Sequence[str], trades: Sequence[str]
) -> NettingSetVersion:
    version = NettingSetVersion(
        id=set_id,
        terms=terms,
        generation=uuid4().hex,
        trades_digest=trades_digest(trades),
        trade_count=len(trades),
        underlyings=tuple(sorted(underlyings(trades))),
    )
    if trades:
        pipe.rpush(version.body_key, *trades)
        pipe.hset(version.positions_key, mapping={trade_id: position for position, trade_id in enumerate(ids)})
    return version


def _empty_set(set_id: str, counterparty: str | None) -> NettingSetVersion:
    if counterparty is None:
        raise not_found(NettingSetVersion, set_id)
    if label_fault(counterparty):
        raise refused(422, "The counterparty's name is not one that a market can have. Give the option counterparty.")
    terms = NettingTerms(counterparty=counterparty).canonical_json()
    return NettingSetVersion(
        id=set_id, terms=terms, generation=uuid4().hex, trades_digest=trades_digest([]), trade_count=0
    )
