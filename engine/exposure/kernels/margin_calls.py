"""Variation margin: the one statement of the collateral rule.

With V the value on a call's day, in the CSA's currency, and x+ = max(x, 0):

    required = (V - counterparty's threshold)+ - (-V - bank's threshold)+
    balance  moves to required, if the move is at least the minimum transfer of the party that must pay it

V is simulated only on each exposure date's margin date. Calls on the days between matter only through minimum
transfers, or where the last call is not on the margin date. For those V follows a Brownian bridge between the two
margin dates, at the path's own recent volatility. A step too large for that volatility is a payment, whose time is
spread evenly over the paths.
"""

import math
from functools import lru_cache
from typing import Any

import numpy as np

from engine.exposure.kernels.records import ONE, SCRATCH, WALK, Workspace, line_of
from engine.numerics import Floats, Integers, Singles, frozen, in_place_kernel, inlined, summing_subroutine
from engine.simulation.random_numbers import Batches

_WIDEST_STEP = 2.5
"""In deviations."""
_CALLS_TO_FORGET = 4.0
"""A balance forgets older calls after a few times (minimum transfer / a call's deviation)^2, so those are skipped."""
MOVES_IN_A_BLOCK, _CYCLE_DAYS = 4, 4096
_GOLDEN_RATIO = (5**0.5 - 1) / 2


@lru_cache(maxsize=16)
def call_normals(origin: tuple[int, int], batches: Batches) -> Singles:
    """[batch, draw], for the bridge. `origin` is the seed and the first batch's number."""
    generators = (np.random.default_rng([origin[0], origin[1] + batch, _CYCLE_DAYS]) for batch in range(batches.count))
    return frozen(np.array([draw.standard_normal(_CYCLE_DAYS + batches.size, np.float32) for draw in generators]))


@inlined
def _limits(account: Any) -> tuple[float, float, float, float]:
    return -account["our_threshold"], account["their_threshold"], account["their_minimum"], -account["our_minimum"]


@inlined
def _after_call(value: float, held: float, lowest: float, highest: float, least_in: float, least_out: float) -> float:
    required = value - min(max(value, lowest), highest)
    return required if (required - held >= least_in) | (required - held <= least_out) else held


@in_place_kernel
def call_margin(account: Any, values: Floats, earlier: Floats, balance: Floats) -> None:
    """Updating a balance in place would compile to masked stores, which are very slow on AMD."""
    lowest, highest, least_in, least_out = _limits(account)
    for path in range(len(balance)):
        balance[path] = _after_call(values[path], earlier[path], lowest, highest, least_in, least_out)


@inlined
def _copy(source: Floats, target: Floats) -> None:
    for path in range(len(target)):
        target[path] = source[path]


@summing_subroutine
def _note_move(account: Any, work: Workspace, row: int, day: int) -> None:
    """The paths' mean variance is this row's. Each path's share in it is that of the last two blocks of rows."""
    end, start = line_of(work, account["move_end"], row), line_of(work, account["move_start"], row)
    latest, earlier = line_of(work, account["variances"], 0), line_of(work, account["variances"], 1)
    keep, total = 1.0 * (row > 1 and row % MOVES_IN_A_BLOCK != 2), 0.0
    if account["end_rate"] == ONE:
        for path in range(len(latest)):
            square = (end[path] - start[path]) ** 2
            total += square
            latest[path] = keep * latest[path] + square
    else:
        end_rate, start_rate = line_of(work, account["end_rate"], row), line_of(work, account["start_rate"], row)
        for path in range(len(latest)):
            square = (end[path] / end_rate[path] - start[path] / start_rate[path]) ** 2
            total += square
            latest[path] = keep * latest[path] + square
    line_of(work, account["variances"], 3)[0] = total / (len(latest) * min(account["move_days"], day))
    if row % MOVES_IN_A_BLOCK == 1:
        shares, keep, total = line_of(work, account["variances"], 2), 1.0 * (row > 1), 0.0
        for path in range(len(latest)):
            total += latest[path] + keep * earlier[path]
        scale = len(latest) / max(total, 1e-100)
        for path in range(len(latest)):
            shares[path] = np.sqrt(scale * (latest[path] + keep * earlier[path]))
            earlier[path] = latest[path]


@inlined
def _calls_to_simulate(account: Any, work: Workspace, first_day: int, last_day: int) -> int:
    """Of those after `first_day` and up to `last_day`."""
    minimum, every = max(account["their_minimum"], account["our_minimum"]), account["call_days"]
    variance = every * line_of(work, account["variances"], 3)[0]
    return int(min(last_day // every - first_day // every, 1 + _CALLS_TO_FORGET * minimum**2 / (variance + 1e-200)))


@summing_subroutine
def _call_between(account: Any, work: Workspace, row: int, first_day: int, last_day: int, normals: Singles) -> None:
    """Path p's normal for day d is `normals[d + p]`, with d counted in cycles."""
    start, end = line_of(work, account["called_on"], row - 1), line_of(work, account["called_on"], row)
    held, balance = line_of(work, account["balance"], row - 1), line_of(work, account["balance"], row)
    walk, spare, deviation = line_of(work, WALK, 0), line_of(work, SCRATCH, 0), line_of(work, account["variances"], 2)
    every, calls = account["call_days"], _calls_to_simulate(account, work, first_day, last_day)
    daily = math.sqrt(line_of(work, account["variances"], 3)[0])
    widest, reached = _WIDEST_STEP * daily * math.sqrt(last_day - first_day), first_day
    for path in range(len(walk)):
        change = start[path] - end[path]
        walk[path] = change if abs(change) <= widest * deviation[path] else 0.0
    if not calls:
        _copy(held, balance)
    lowest, highest, least_in, least_out = _limits(account)
    for left in range(calls - 1, -1, -1):
        day, target = (last_day // every - left) * every, spare if left % 2 else balance
        if day == last_day:
            call_margin(account, end, held, target)
            return
        stays, draws = (last_day - day) / (last_day - reached), normals[day % _CYCLE_DAYS :]
        noise, reached = daily * math.sqrt((1 - stays) * (last_day - day)), day
        unpaid = (last_day - day) / (last_day - first_day)
        for path in range(len(walk)):
            walk[path] = away = stays * walk[path] + noise * deviation[path] * draws[path]
            change, most, turn = start[path] - end[path], widest * deviation[path], np.int32(path) * _GOLDEN_RATIO
            away += change if (abs(change) > most) & (turn - np.floor(turn) < unpaid) else 0.0
            target[path] = _after_call(end[path] + away, held[path], lowest, highest, least_in, least_out)
        held = target


@summing_subroutine
def update_balance(account: Any, work: Workspace, row: int, days: Integers, normals: Singles) -> None:
    """It stays at its opening while the margin date is on or before `as_of`."""
    values, balance = line_of(work, account["called_on"], row), line_of(work, account["balance"], row)
    if account["called_on"] != account["value"]:
        clean, less = line_of(work, account["value"], row), line_of(work, account["adjustment"], row)
        rate = line_of(work, account["rate"], row)
        for path in range(len(values)):
            values[path] = (clean[path] - less[path]) / rate[path]
    if not row:
        required = _after_call(values[0], 0.0, -account["our_threshold"], account["their_threshold"], 0.0, 0.0)
        balance.fill(required if math.isnan(account["opening_balance"]) else account["opening_balance"])
        return
    if account["call_days"]:
        _note_move(account, work, row, days[row])
    first_day, last_day = max(days[row - 1] - account["lag"], 0), days[row] - account["lag"]
    if last_day <= 0:
        _copy(line_of(work, account["balance"], row - 1), balance)
    elif account["call_days"] > 1 or (
        account["call_days"] and _calls_to_simulate(account, work, first_day, last_day) > 1
    ):
        _call_between(account, work, row, first_day, last_day, normals)
    else:
        call_margin(account, values, line_of(work, account["balance"], row - 1), balance)


def balances(account: np.void, values: Floats) -> Floats:
    """[row, item] for `values` of that shape, with one call on each row and nothing held at first."""
    held = np.zeros((len(values) + 1, values.shape[1]))
    for row, called_on in enumerate(np.ascontiguousarray(values)):
        call_margin(account, called_on, held[row], held[row + 1])
    return held[1:]
