"""Times the calibration of Hull-White to a 10 x 10 grid of swaptions, beside QuantLib's.

Both start from a built curve and the quotes, hold the mean reversion, and run in this process with nothing cached.
QuantLib gets its quickest route: Jamshidian's engine and one constant volatility, where we fit ten steps.
"""

import math
import statistics
import time
from collections.abc import Callable
from dataclasses import dataclass

import QuantLib as ql

from benchmarks import books
from engine.calibration.rates import RateCalibration
from engine.market.quantlib_state import as_handle, evaluated_on
from engine.market.snapshot import Snapshot
from engine.spec import Market

INDEX, MEAN_REVERSION, RUNS = "EUR-EURIBOR-6M", 0.03, 9
QUOTES = {
    f"{expiry}Y": {f"{tenor}Y": 0.009 - 0.00015 * expiry - 0.0001 * tenor for tenor in range(1, 11)}
    for expiry in range(1, 11)
}


@dataclass(frozen=True)
class Run:
    seconds: float
    miss: float


def compare() -> tuple[Run, Run]:
    surface = {"type": "normal", "index": INDEX, "quotes": QUOTES}
    model = {"type": "hull_white", "mean_reversion": MEAN_REVERSION, "swaption_volatilities": surface}
    # Jamshidian's engine knows only one curve.
    market = Market.model_validate(books.market() | {"discounting": {"EUR": INDEX}, "models": {"EUR": model}})
    snapshot = Snapshot(market, lambda _stage, build, /, **_inputs: build())

    def ours() -> Callable[[], list[float]]:
        fitted = RateCalibration.of(snapshot)
        return lambda: [fit.fitted - fit.quoted for fit in fitted.quotes]

    with evaluated_on(market.as_of) as today:
        curve = as_handle(snapshot.discount, today)
        runs = [(_timed(ours), _timed(lambda: _quantlib(curve))) for _ in range(RUNS)]
    first, second = (
        Run(statistics.median(run.seconds for run in side), side[0].miss) for side in zip(*runs, strict=True)
    )
    return first, second


def _timed(calibrate: Callable[[], Callable[[], list[float]]]) -> Run:
    started = time.perf_counter()
    misses = calibrate()
    seconds = time.perf_counter() - started
    return Run(seconds, math.sqrt(statistics.fmean(miss**2 for miss in misses())))


def _quantlib(curve: ql.YieldTermStructureHandle) -> Callable[[], list[float]]:
    model, index = ql.HullWhite(curve, MEAN_REVERSION, 0.008), ql.Euribor6M(curve)
    engine, helpers = ql.JamshidianSwaptionEngine(model), []
    legs = index, ql.Period("1Y"), ql.Thirty360(ql.Thirty360.BondBasis), ql.Actual360(), curve
    for expiry, row in QUOTES.items():
        for tenor, quote in row.items():
            terms = ql.BlackCalibrationHelper.RelativePriceError, ql.nullDouble(), 1.0, ql.Normal
            helpers.append(
                ql.SwaptionHelper(ql.Period(expiry), ql.Period(tenor), ql.makeQuoteHandle(quote), *legs, *terms)
            )
            helpers[-1].setPricingEngine(engine)
    criteria = ql.EndCriteria(200, 20, 1e-8, 1e-8, 1e-8)
    model.calibrate(helpers, ql.LevenbergMarquardt(), criteria, ql.NoConstraint(), [], [True, False])
    return lambda: [
        helper.impliedVolatility(helper.modelValue(), 1e-10, 100, 1e-5, 0.1) - helper.volatility().value()
        for helper in helpers
    ]
