"""Today's figures for each trade of a book, as arrays that can be cached."""

import math
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from engine.exposure.cubes.netting import Position
from engine.numerics import Arrays, Integers
from engine.products.resolved import ProxyTerms, ResolvedTrade
from engine.spec import Notice, Trade, TradeValue
from engine.spec.results.valuation import Adjustment


@dataclass(frozen=True)
class TradeValuations:
    """Most arrays are [trade], in the book's order."""

    arrays: Arrays

    @classmethod
    def of(cls, trades: Sequence[Trade], position: Position) -> "TradeValuations":
        resolved, groups = position.held, defaultdict(list)
        for trade in resolved:
            groups[trade.group].append(trade.npv)
        ids = text_array(trade.id for trade in trades)
        last_days = np.array([trade.last_day for trade in resolved], np.int64)
        uses = Counter(factor for trade in resolved for factor in sorted(trade.factors))
        proxies = {position: trade.proxy for position, trade in enumerate(resolved) if trade.proxy}
        return cls(
            {
                "ids": ids,
                "npvs": np.array([trade.npv for trade in resolved], np.float64),
                "remarks": np.array([_remarks(trade) for trade in resolved], np.float64).reshape(-1, 5),
                "last_days": last_days,
                "factors": text_array(uses),
                "factor_uses": np.array(list(uses.values()), np.int64),
                "by_id": np.argsort(ids),
                "longest_first": np.argsort(-last_days, kind="stable"),
                "groups": text_array(groups),
                "group_npvs": np.array(
                    [(math.fsum(npvs), math.fsum(max(npv, 0.0) for npv in npvs)) for npvs in groups.values()]
                ),
                "proxy_positions": np.array(list(proxies), np.int64),
                "proxy_groups": text_array(proxy.group for proxy in proxies.values()),
                "proxy_terms": np.array([proxy[1:] for proxy in proxies.values()], np.float64),
                "replicated": np.flatnonzero([trade.type == "replicated" for trade in trades]),
                "payment_days": payment_days(position),
                "npv_adjustment": np.array([npv_adjustment(resolved)]),
                "adjusted": np.array([sum(trade.adjustment is not None for trade in resolved)]),
                **_warning_arrays(resolved),
            }
        )

    def __len__(self) -> int:
        return len(self.arrays["ids"])

    def group_npvs(self) -> dict[str, tuple[float, float]]:
        """By collateral group: today's value, and that of the trades that are assets."""
        pairs = zip(self.arrays["groups"].tolist(), self.arrays["group_npvs"].tolist(), strict=True)
        return {name.decode(): (net, gross) for name, (net, gross) in pairs}

    def has_group(self, name: str) -> bool:
        return name in self.group_npvs()

    def proxies(self, without: Collection[int]) -> dict[str, ProxyTerms]:
        columns = (self.arrays[name].tolist() for name in ("proxy_positions", "proxy_groups", "proxy_terms"))
        return {
            self.arrays["ids"][position].decode(): ProxyTerms(group.decode(), *terms)
            for position, group, terms in zip(*columns, strict=True)
            if position not in without
        }

    def replicated(self, without: Collection[int]) -> dict[str, int]:
        """Their positions, by id."""
        return {self.arrays["ids"][at].decode(): at for at in self.arrays["replicated"].tolist() if at not in without}

    def warnings(self, without: Collection[int], added: Iterable[tuple[str, ResolvedTrade]]) -> list[Notice]:
        """One of each kind. It names an added trade, or else the book's first, and counts the others."""
        firsts, counts = dict[str, str](), Counter[str]()
        for trade_id, trade in added:
            for code, detail in {notice.code: notice.detail for notice in trade.warnings}.items():
                firsts.setdefault(code, f"Trade {trade_id}: {detail}")
                counts[code] += 1
        for code in map(bytes.decode, self.arrays["warning_codes"].tolist()):
            positions, details = self.arrays[f"{code} positions"], self.arrays[f"{code} details"]
            gone = {int(at) for position in without for at in range(*positions.searchsorted([position, position + 1]))}
            if (first := next((at for at in range(len(positions)) if at not in gone), None)) is not None:
                trade_id = self.arrays["ids"][positions[first]].decode()
                firsts.setdefault(code, f"Trade {trade_id}: {details[first].decode()}")
                counts[code] += len(positions) - len(gone)
        others = {code: f" Other trades with this warning: {count - 1}." for code, count in counts.items() if count > 1}
        return [Notice(code=code, detail=detail + others.get(code, "")) for code, detail in firsts.items()]

    def npv_adjustment(self, without: Sequence[ResolvedTrade] = ()) -> float:
        if self.arrays["adjusted"][0] == sum(trade.adjustment is not None for trade in without):
            return 0.0
        return float(self.arrays["npv_adjustment"][0]) - npv_adjustment(without)

    def factors(self, without: Sequence[ResolvedTrade] = ()) -> set[str]:
        gone = [factor for trade in without for factor in trade.factors]
        uses = zip(self.arrays["factors"].tolist(), self.arrays["factor_uses"].tolist(), strict=True)
        return {factor.decode() for factor, count in uses if count > gone.count(factor.decode())}

    def position_of(self, trade_id: str) -> int | None:
        ids, by_id, wanted = self.arrays["ids"], self.arrays["by_id"], trade_id.encode()
        rank = int(ids.searchsorted(wanted, sorter=by_id))
        return int(by_id[rank]) if rank < len(ids) and ids[by_id[rank]] == wanted else None

    def longest(self, without: Collection[int] = ()) -> tuple[int, str]:
        """The day of the last flow, and whose it is."""
        for position in self.arrays["longest_first"]:
            if position not in without:
                return int(self.arrays["last_days"][position]), self.arrays["ids"][position].decode()
        return 0, ""

    def trade_value(self, position: int) -> TradeValue:
        trade_id, npv, remarks = (self.arrays[name][position].tolist() for name in ("ids", "npvs", "remarks"))
        return _trade_value(trade_id.decode(), npv, remarks)

    def trade_values(self, without: Collection[int] = ()) -> list[TradeValue]:
        rows = zip(*(self.arrays[name].tolist() for name in ("ids", "npvs", "remarks")), strict=True)
        return [
            _trade_value(trade_id.decode(), npv, remarks)
            for position, (trade_id, npv, remarks) in enumerate(rows)
            if position not in without
        ]


def text_array(texts: Iterable[str]) -> NDArray[np.bytes_]:
    """In UTF-8, and as wide as the longest, so none is cut short."""
    return np.array([text.encode() for text in texts], np.bytes_)


def payment_days(position: Position) -> Integers:
    """On which anything may be paid, in order."""
    books = position.books.values()
    payoffs = (payoff for book in books for _, payoff in book.payoffs)
    days = [*(book.flows.payment_days() for book in books), *(payoff.scheduled_days() for payoff in payoffs)]
    return np.unique(np.concatenate([np.empty(0, np.int64), *days]))


def trade_value(trade_id: str, trade: ResolvedTrade) -> TradeValue:
    return TradeValue(id=trade_id, npv=trade.npv, adjustment=trade.adjustment, **trade.par)


def npv_adjustment(trades: Sequence[ResolvedTrade]) -> float:
    return math.fsum(trade.adjustment.amount for trade in trades if trade.adjustment)


def _warning_arrays(trades: Sequence[ResolvedTrade]) -> Arrays:
    """For each code, the rising positions of the trades that have it, and their details."""
    details: dict[str, dict[int, bytes]] = defaultdict(dict)
    for position, trade in enumerate(trades):
        for notice in trade.warnings:
            details[notice.code][position] = notice.detail.encode()
    arrays: Arrays = {"warning_codes": text_array(details)}
    for code, by_position in details.items():
        arrays[f"{code} positions"] = np.array(list(by_position))
        arrays[f"{code} details"] = np.array(list(by_position.values()))
    return arrays


def _remarks(trade: ResolvedTrade) -> tuple[float | None, ...]:
    """What is only reported. In an array, None becomes NaN."""
    made = trade.adjustment
    return (
        trade.par.get("fixed_rate"),
        trade.par.get("spread"),
        *((made.model_npv, made.amount, made.factor) if made else (None,) * 3),
    )


def _trade_value(trade_id: str, npv: float, remarks: list[float]) -> TradeValue:
    rate, spread, model_npv, amount, factor = (None if math.isnan(remark) else remark for remark in remarks)
    adjustment = None
    if model_npv is not None and amount is not None:
        adjustment = Adjustment(
            method="scaled" if factor else "running_amount", model_npv=model_npv, amount=amount, factor=factor
        )
    return TradeValue(id=trade_id, npv=npv, fixed_rate=rate, spread=spread, adjustment=adjustment)
