"""Sets a netting set out as `kernels.records`, and runs the exposure pass and its reverse sweep a batch at a time."""

import math
from collections.abc import Collection, Hashable, Mapping
from typing import Any, NamedTuple

import numpy as np

from engine.exposure.cubes.group import NO_VALUES, Change, Cube, Group
from engine.exposure.cubes.netting_set import NettingSetCubes
from engine.exposure.cubes.slices import CubeSlice, call_days
from engine.exposure.events import NO_EVENT, Event
from engine.exposure.initial_margin import NODES, MarginRegression
from engine.exposure.kernels import forward, loading, reverse
from engine.exposure.kernels import records as r
from engine.exposure.kernels.margin_calls import call_normals
from engine.exposure.measures import RequestedMeasures, loss_steps
from engine.numerics import Floats, Singles, frozen
from engine.simulation.exponentials import Exponentials
from engine.simulation.jumps import Jump
from engine.spec import Csa, CsaSide

_NETTING = {"enforceable": r.ENFORCEABLE, "unenforceable": r.UNENFORCEABLE, "none": r.NO_NETTING}
_NEVER_POSTS = CsaSide.model_construct(threshold=math.inf)
_NO_CSA = Csa()


def account_of(csa: Csa, **lines: int) -> np.void:
    """The record of a CSA's variation margin. The net independent amount moves both thresholds."""
    theirs, ours, account = csa.counterparty or _NEVER_POSTS, csa.bank or _NEVER_POSTS, np.zeros(1, r.ACCOUNT)[0]
    terms: dict[str, Any] = lines | {
        "their_threshold": theirs.threshold - csa.net_independent_amount,
        "our_threshold": ours.threshold + csa.net_independent_amount,
        "their_minimum": theirs.minimum_transfer,
        "our_minimum": ours.minimum_transfer,
        "opening_balance": math.nan if csa.balance is None else csa.balance,
    }
    for name, value in terms.items():
        account[name] = value
    return account  # type: ignore[no-any-return]


class Slopes(NamedTuple):
    """Of one adjustment in one batch, each [row, path]."""

    in_cubes: dict[tuple[int, CubeSlice], Floats]  # by group and slice
    in_deviations: dict[int, Floats]  # by group: in the deviation that initial margin is a multiple of
    in_add_ons: Floats  # [(margined, unmargined), row]: in the log of SA-CCR's add-on


class ExposurePass:
    """For the usual close-out, or that at one kind of default `event`.

    The lines in `whole` keep all their rows, for `amounts`. With `is_taped` all do, for `sweep_back`. With
    `is_adjusted`, margin is called on the clean value less what the caller has put in `adjustments` [row, path].
    """

    def __init__(
        self,
        cubes: NettingSetCubes,
        wanted: RequestedMeasures,
        margins: Mapping[int, MarginRegression],
        event: Event = NO_EVENT,
        *,
        whole: Collection[int] = (),
        is_taped: bool = False,
        is_adjusted: bool = False,
    ) -> None:
        self.cubes, self._event, self._days = cubes, event, cubes.dates.days[: cubes.rows]
        self._masks, self._accounts = [r.CURRENT_ROW] * r.FIXED_LINES, list[np.void]()
        self._slices, self._deviations = dict[tuple[int, CubeSlice], int](), dict[int, int]()
        self._lines, self._cubes = dict[Hashable, int](), dict[int, Cube]()
        self._exchange_rates: list[tuple[Exponentials, Floats]] = []
        self.adjustments: Floats
        self._funding_moves: Floats | None
        self.adjustments, self._adjustment = self._input() if is_adjusted else (NO_VALUES, r.ZERO)
        has_moves = wanted.funding and cubes.funding_moves
        self._funding_moves, funding_move = self._input() if has_moves else (None, r.ZERO)
        groups = np.array([self._group(number, wanted) for number in range(len(cubes.groups))], r.GROUP)
        has_independent = bool(margins or groups["their_independent"].any() or groups["our_independent"].any())
        pfe = self._cube(cubes.standalone_pfe) if wanted.capital and cubes.standalone_pfe else r.ZERO
        self._options = r.Options(
            _NETTING[cubes.netting],
            *(wanted.funding, wanted.capital, wanted.tables, wanted.squares, has_independent),
            any(group.csa and group.csa.counterparty for group in cubes.groups),
            not (whole or is_taped or has_independent or has_moves) and self._is_plain(wanted, *groups),
            *(pfe, funding_move, *event.kept_by_side),
        )
        self._terms = self._terms_of(groups, wanted, margins)

        self._aliases = {} if has_independent else {r.OUR_EXPOSURE: r.OUR_CLAIM, r.THEIR_EXPOSURE: r.THEIR_CLAIM}
        is_working = {r.ZERO, r.ONE, r.SCRATCH, r.WALK}
        for line in range(len(self._masks)) if is_taped else whole:
            if line not in is_working and self._masks[line] != r.FOUR_ROWS:
                self._masks[self._aliases.get(line, line)] = r.ALL_ROWS
        self._work = r.Workspace.of(self._masks, self._aliases, cubes.rows, cubes.paths.batches.size)
        self._work.rows[self._work.firsts[r.ONE]] = 1.0
        self._ones = frozen(np.ones(cubes.paths.batches.size, np.float32))
        self._normals = call_normals(cubes.paths.origin, cubes.paths.batches)
        first, *others = (part for cube in self._cubes.values() for part in (cube.book, cube.change.values))
        self._cube_list = loading.new_cubes(first)
        for part in others:
            loading.append_cube(self._cube_list, part)

    def blank_means(self) -> r.BatchMeans:
        rows, groups = self.cubes.rows, len(self.cubes.groups)
        return r.BatchMeans(
            np.zeros((len(r.MEASURES), rows)), np.zeros((groups, r.GROUP_MEASURES, rows)), np.zeros(rows), rows
        )

    def run(self, batch: int, means: r.BatchMeans, deflators: Singles | None = None) -> None:
        """`deflators` [row, path] take the place of the paths' own."""
        for group in self.cubes.groups:
            group.value_change(batch)
        for rates, out in self._exchange_rates:
            out.fill(0.0)
            rates.add(batch, out)
        if self._funding_moves is not None and self.cubes.funding_moves:
            self._funding_moves[:] = self.cubes.funding_moves(batch)
        later, today = (self.cubes.deflators[batch], self._ones) if deflators is None else (deflators[1:], deflators[0])
        paths = r.BatchPaths(batch, later, today, self._normals[batch])
        forward.expose_batch(self._terms, self._options, self._cube_list, self._work, paths, means)

    def amounts(self, line: int) -> Floats:
        """[row, path] in the last batch that was run. The next overwrites them."""
        return self._work.whole(line, self.cubes.rows)

    def sweep_back(self, weights: reverse.Weights) -> Slopes:
        """For the last batch that was run."""
        kept, rows = {*self._slices.values(), *self._deviations.values()}, self.cubes.rows
        masks = [r.ALL_ROWS if line in kept else r.CURRENT_ROW for line in range(len(self._masks))]
        slopes = r.Workspace.of(masks, {}, rows, self.cubes.paths.batches.size)
        in_add_ons = reverse.sweep_back(reverse.Sweep(self._terms, self._options, self._work, slopes), weights)
        return Slopes(
            {key: slopes.whole(line, rows) for key, line in self._slices.items()},
            {group: slopes.whole(line, rows) for group, line in self._deviations.items()},
            in_add_ons,
        )

    def _is_plain(self, wanted: RequestedMeasures, group: np.void, *others: np.void) -> bool:
        is_net = self.cubes.netting == "enforceable" and self._event.kept == 1 and group["rate"] == r.ONE
        is_reusable = np.isinf(group["least_balance"]) and np.isinf(group["most_balance"])
        has_more = wanted.squares or any(wanted.recovery_maps) or group["spread_received"] or group["spread_posted"]
        return bool(is_net and is_reusable and not has_more and not others)

    def _new_line(self, mask: int = r.CURRENT_ROW) -> int:
        self._masks.append(mask)
        return len(self._masks) - 1

    def _cube(self, cube: Cube) -> int:
        self._cubes[line := self._new_line()] = cube
        return line

    def _slice(self, number: int, cube_slice: CubeSlice | None) -> int:
        if cube_slice is None:
            return r.ZERO
        if (number, cube_slice) not in self._slices:
            self._slices[number, cube_slice] = self._cube(self.cubes.groups[number].cubes[cube_slice])
        return self._slices[number, cube_slice]

    def _input(self) -> tuple[Floats, int]:
        """A line that is filled for each batch."""
        values = np.zeros((self.cubes.rows, self.cubes.paths.batches.size))
        return values, self._cube(Cube(NO_VALUES, Change.whole(frozen(values[None]))))

    def _rate(self, csa: Csa, lag: int, jump: Jump | None = None) -> int:
        """Collateral keeps its value in the CSA's currency, not in the base."""
        model = self.cubes.model
        if (currency := csa.currency or model.market.base_currency) == model.market.base_currency:
            return r.ONE
        if (key := ("rate", currency, lag, jump)) not in self._lines:
            logs = model.log_fx(currency, model.market.base_currency, days := np.maximum(self._days - lag, 0))
            if jump:
                logs += jump.log_shifts(logs, days, is_spot=True)
            rates, self._lines[key] = self._input()
            self._exchange_rates.append((Exponentials(self.cubes.paths, logs), rates))
        return self._lines[key]

    def _balance(self, number: int, called_on: CubeSlice | None, *, is_same_day: bool = False) -> int:
        group = self.cubes.groups[number]
        if group.csa is None or called_on is None:
            return r.ZERO
        days_between = 0 if is_same_day else call_days(group.csa, self.cubes.grid.is_default)
        if (key := ("balance", number, called_on, days_between)) not in self._lines:
            value, rate = self._slice(number, called_on), self._rate(group.csa, called_on.lag, called_on.jump)
            lines = {"value": value, "rate": rate, "adjustment": self._adjustment, "lag": called_on.lag}
            lines["called_on"] = value if (rate, self._adjustment) == (r.ONE, r.ZERO) else self._new_line()
            lines["balance"] = self._lines[key] = self._new_line(r.TWO_ROWS)
            if days_between:
                self._masks[lines["called_on"]] = r.TWO_ROWS
                lines |= self._move_lines(number, group) | {"call_days": days_between}
            self._accounts.append(account_of(group.csa, **lines))
        return self._lines[key]

    def _move_lines(self, number: int, group: Group) -> dict[str, int]:
        start, end = group.slices.move_start, group.slices.move_end
        assert group.csa and start
        return {
            "move_start": self._slice(number, start),
            "start_rate": self._rate(group.csa, start.lag),
            "move_end": self._slice(number, end),
            "end_rate": self._rate(group.csa, 0),
            "move_days": start.lag,
            "variances": self._new_line(r.FOUR_ROWS),
        }

    def _group(self, number: int, wanted: RequestedMeasures) -> tuple[float, ...]:
        """In the order of `records.GROUP`."""
        group = self.cubes.groups[number]
        slices, csa = self._event.slices(group.slices), group.csa or _NO_CSA
        theirs, ours, needs_clean = csa.counterparty, csa.bank, wanted.funding or wanted.capital or wanted.tables
        if csa.initial_margin:
            self._deviations[number] = self._new_line()
        return (
            self._slice(number, slices.owed),
            self._slice(number, slices.gross),
            self._slice(number, slices.clean if needs_clean else None),
            self._slice(number, slices.clean_gross if wanted.capital else None),
            self._rate(csa, 0, self._event.after),
            self._balance(number, slices.margined),
            self._balance(number, slices.funding_margined if wanted.funding else None),
            self._balance(number, slices.clean if wanted.capital else None, is_same_day=True),
            self._slice(number, slices.move_start if csa.initial_margin else None),
            self._deviations.get(number, r.ZERO),
            theirs.independent_amount if theirs else 0.0,
            ours.independent_amount if ours else 0.0,
            0.0 if ours and ours.segregated else -math.inf,
            0.0 if theirs and theirs.segregated else math.inf,
            csa.spread_received,
            csa.spread_posted,
            theirs.threshold + theirs.minimum_transfer - csa.net_independent_amount if theirs else 0.0,
        )

    def _terms_of(self, groups: Any, wanted: RequestedMeasures, margins: Mapping[int, MarginRegression]) -> r.Terms:
        rows, add_ons = self.cubes.rows, self.cubes.add_ons
        fits, multiples = np.zeros((len(groups), rows if margins else 0, 2, NODES)), np.zeros((len(groups), 2, rows))
        for number, margin in margins.items():
            fits[number], multiples[number] = margin.fit, margin.multiples
        steps = [(side, *step) for side, layers in enumerate(wanted.recovery_maps) for step in loss_steps(layers)]
        return r.Terms(
            np.array([cube.record(line) for line, cube in self._cubes.items()], r.CUBE),
            np.array(self._accounts, r.ACCOUNT),
            groups,
            self._days,
            np.array(steps, np.float64).reshape(-1, 3),
            np.array([add_ons.margined[:rows], add_ons.unmargined[:rows]]) if add_ons else np.zeros((2, rows)),
            fits,
            multiples,
        )
