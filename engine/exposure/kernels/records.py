"""A netting set as the exposure pass sees it: tables of plain numbers, and lines of amounts on one batch's paths.

A line is an amount by row and path, where row 0 is today and the others are exposure dates. Fields named below as
lines hold a line's number. Most lines keep only their current row, so that the pass stays in the processor's cache.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from engine.numerics import Floats, Integers, Singles, aligned, inlined

(
    ZERO,
    ONE,
    OUR_CLAIM,  # at the counterparty's default, after variation margin
    THEIR_CLAIM,
    OUR_EXPOSURE,  # the same after independent amounts and initial margin; it may be negative
    THEIR_EXPOSURE,
    MARGIN_HELD,  # initial margin
    MARGIN_POSTED,
    REQUIREMENT,  # for funding; a benefit if negative
    COLLATERAL_COST,
    CAPITAL_CLAIM,  # SA-CCR's V less variation margin
    INDEPENDENT_HELD,  # independent amounts and initial margin
    LEAST_COST,  # SA-CCR's threshold and minimum transfer
    SCRATCH,
    WALK,
    FIXED_LINES,
) = range(16)

MEASURES = (
    *("positive", "negative", "positive_loss", "negative_loss", "square"),
    *("funding_requirement", "funding_benefit", "funding_requirement_times_move", "funding_benefit_times_move"),
    *("collateral_cost", "held", "posted", "initial_held", "flows_due", "flows_owed", "at_default"),
)
POSITIVE, NEGATIVE, LOSS, _, SQUARE, FUNDING, BENEFIT, FUNDING_MOVE, BENEFIT_MOVE, COST = range(10)
HELD, POSTED, INITIAL_HELD, FLOWS_DUE, FLOWS_OWED, AT_DEFAULT = range(10, 16)
DEVIATION, IN_USE, _, GROUP_MEASURES = range(4)
"""By group: the deviation behind initial margin, and for each side its part on paths that would exhaust that margin."""

ENFORCEABLE, UNENFORCEABLE, NO_NETTING = range(3)
CURRENT_ROW, TWO_ROWS, FOUR_ROWS, ALL_ROWS = 0, 1, 3, -1
"""Masks on a row's number, which say how many rows a line keeps."""


def _record(integers: str, floats: str) -> np.dtype[Any]:
    return np.dtype([(name, np.int64) for name in integers.split()] + [(name, np.float64) for name in floats.split()])


CUBE = _record("line first_row book_rows change_start change_rows", "today")
"""A line that is read from a book's cube plus a change's. Both start at `first_row`, and are zero past their rows."""

ACCOUNT = _record(
    "value rate adjustment called_on balance lag call_days move_end end_rate move_start start_rate move_days variances",
    "their_threshold our_threshold their_minimum our_minimum opening_balance",
)
"""Variation margin that is called `lag` days before each date, on `value` less `adjustment`, over the exchange `rate`.

`called_on` and `balance` are lines in the CSA's currency. `call_days` lie between calls, and 0 means one for each date.
Calls between dates take their volatility from the move over `move_days`, whose recent squares are in `variances`:
the latest block of them, the one before, each path's relative deviation, and the daily variance.
An `opening_balance` of NaN is whatever is required today.
"""

GROUP = _record(
    "owed gross clean clean_gross rate balance funding_balance capital_balance regressor deviation",
    "their_independent our_independent least_balance most_balance spread_received spread_posted least_cost",
)
"""A collateral group. Segregated margin comes back to its poster, so a balance counts only between its two bounds."""


class Options(NamedTuple):
    """`standalone_pfe` and `funding_move` are lines. Collateral keeps a share of its value at its poster's default."""

    netting: int
    funding: bool
    capital: bool
    tables: bool
    squares: bool
    has_independent: bool
    is_margined: bool
    is_plain: bool  # each claim is one line less another, and only its mean is wanted, so it need not be stored
    standalone_pfe: int
    funding_move: int
    held_kept: float
    posted_kept: float


class Terms(NamedTuple):
    cubes: NDArray[Any]
    accounts: NDArray[Any]
    groups: NDArray[Any]
    days: Integers  # [row]
    loss_steps: Floats  # [step, (side, claim at which it starts, change in the share that is lost)]
    add_ons: Floats  # [(margined, unmargined), row]
    margins: Floats  # [group, row, (knots, deviations), node] of the regression for initial margin
    multiples: Floats  # [group, (held, posted), row]: initial margin over the deviation


class BatchPaths(NamedTuple):
    batch: int
    deflators: Singles  # [row after today, path]: the discount along each path, over today's discount factor
    today: Singles  # [path]: the same for today
    normals: Singles  # for the calls between dates


class BatchMeans(NamedTuple):
    of_set: Floats  # [measure, row]
    of_groups: Floats  # [group, measure, row]
    fingerprints: Floats  # [row]
    settled_from: int


class Workspace(NamedTuple):
    rows: Floats  # [row of any line, path]
    firsts: Integers  # [line]
    masks: Integers  # [line]

    @classmethod
    def of(cls, masks: list[int], aliases: Mapping[int, int], rows: int, paths: int) -> Self:
        """A line in `aliases` is another's under a second number."""
        sizes = [0 if line in aliases else rows if mask == ALL_ROWS else mask + 1 for line, mask in enumerate(masks)]
        sources = [aliases.get(line, line) for line in range(len(masks))]
        work = cls(aligned((sum(sizes), paths)), (np.cumsum(sizes) - sizes)[sources], np.array(masks)[sources])
        work.rows.fill(0.0)
        return work

    def whole(self, line: int, rows: int) -> Floats:
        """[row, path] of a line that keeps all its rows."""
        return self.rows[self.firsts[line] : self.firsts[line] + rows]


@inlined
def line_of(work: Workspace, line: int, row: int) -> Floats:
    amounts: Floats = work.rows[work.firsts[line] + (row & work.masks[line])]
    return amounts
