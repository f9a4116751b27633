"""ORE's fastest way to reprice a netting set with one more swap, once the set has been valued."""

import statistics
import time
from datetime import date, timedelta

import ORE

from benchmarks.books import INDEX, Json
from benchmarks.ore.engine import Cubes, Run, run
from benchmarks.ore.market import days_to, translate_market
from benchmarks.ore.portfolio import NETTING_SET_ID, translate_trades

_REPEATS = 5


def add_swap(request: Json, swap: Json) -> dict[str, float]:
    """The CVA without and with `swap`, and the median time to get the second.

    The book is simulated once, untimed, and kept as a single netted row of values. Each repeat then simulates only the
    new swap, on the same paths, and aggregates the two rows.
    """
    market = translate_market(request)
    book = translate_trades(request, request["netting_set"]["trades"])
    before = run(market, book, "CubeGeneration", ("EXPOSURE", "XVA"))
    netted_values = ORE.asXvaAnalytic(before.application.getAnalytic("XVA")).postProcess().netCube()

    swap_alone = translate_trades(request, [swap])
    both_rows = translate_trades(request, [_stand_in_for_book(request), swap])
    timings = []
    for _ in range(_REPEATS):
        simulated = run(market, swap_alone, "CubeGeneration", ("EXPOSURE",))
        started = time.perf_counter()
        cubes = Cubes(
            values=ORE.JointNPVCube(netted_values, simulated.application.getCube("cube")),
            scenarios=simulated.application.getMarketCube("scenariodata"),
        )
        joining = time.perf_counter() - started
        after = run(market, both_rows, "CubeGeneration", ("XVA",), cubes)
        timings.append(simulated.seconds + joining + after.seconds)
    return {"before": _cva(before), "after": _cva(after), "seconds": statistics.median(timings)}


def _stand_in_for_book(request: Json) -> Json:
    """ORE matches each row of a cube to a trade by id. This one is never simulated, but must outlive the grid."""
    as_of = request["market"]["as_of"]
    horizon = days_to(as_of, request["settings"]["grid"][-1])
    start = date.fromisoformat(as_of) + timedelta(days=horizon)
    return {
        "id": NETTING_SET_ID,
        "type": "swap",
        "index": INDEX,
        "direction": "pay_fixed",
        "notional": 1,
        "fixed_rate": 0,
        "start": start.isoformat(),
        "maturity": (start + timedelta(days=365)).isoformat(),
    }


def _cva(result: Run) -> float:
    return result.numbers("xva", "CVA")[0]  # the netting set's row comes before its trades'
