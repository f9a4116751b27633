"""Runs ORE on inputs held in memory, and times it."""

import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

import ORE

from benchmarks.ore.market import Market
from benchmarks.ore.portfolio import NETTING_SET_ID
from benchmarks.ore.template import render

# How ORE's AMC-CG engine (American Monte Carlo on a computation graph) works: "Full" regresses the netting set as a
# whole and reports its exposure; "CubeGeneration" regresses each trade and keeps its value on every path and date.
# "Disabled" leaves the work to the plain AMC engine, which is the one used for Bermudan swaptions and for FX.
Mode = Literal["Full", "CubeGeneration", "Disabled"]

_REGRESSION_ORDER = 4
_LOG_ALERTS_ONLY = 1
_SWAP_ENGINE = {"Swap": "DiscountingSwapEngine"}
_FX_ENGINES = {"CrossCurrencySwap": "DiscountingCrossCurrencySwapEngine", "FxForward": "DiscountingFxForwardEngine"}


@dataclass(frozen=True)
class Cubes:
    """Simulated values and the market scenarios that they go with."""

    values: Any
    scenarios: Any


@dataclass(frozen=True)
class Run:
    application: Any
    seconds: float

    def numbers(self, report_name: str, header: str) -> list[float]:
        report = self.application.getReport(report_name)
        for column in range(report.columns()):
            if report.header(column) == header:
                return list(report.dataAsReal(column))
        raise KeyError(f"ORE's {report_name} report has no column {header}")


def run(
    market: Market,
    portfolio: str,
    mode: Mode,
    analytics: tuple[str, ...],
    cubes: Cubes | None = None,
    configure: Callable[[Any], None] = lambda _: None,
) -> Run:
    """The time covers ORE reading its inputs and running `analytics`, and nothing of ours.

    `configure` has the last word on ORE's input parameters.
    """
    netting_sets = render("netting_sets", netting_set=NETTING_SET_ID)
    todays_engines, path_engines, regression_engines = _pricing_engines(market, mode)

    with tempfile.TemporaryDirectory() as directory:
        log = Path(directory) / "ore.log"
        started = time.perf_counter()
        inputs = ORE.InputParameters()
        inputs.setResultsPath(directory)
        inputs.setThreads(1)
        inputs.setObservationModel("Disable")  # ORE's fastest way to propagate market changes
        inputs.setBuildFailedTrades(False)
        inputs.setConventions(market.conventions)
        set_market(inputs, market)
        inputs.setPricingEngine(todays_engines)
        inputs.setPortfolio(portfolio)
        inputs.setNettingSetManager(netting_sets)
        _set_simulation(inputs, market, mode)
        inputs.setSimulationPricingEngine(path_engines)
        inputs.setAmcPricingEngine(regression_engines)
        inputs.setAmcCgPricingEngine(regression_engines)
        _set_aggregation(inputs, market, cubes)
        configure(inputs)
        for analytic in analytics:
            inputs.insertAnalytic(analytic)
        application = ORE.OREApp(inputs, str(log), _LOG_ALERTS_ONLY, False)
        application.run(market.quotes, market.fixings)
        seconds = time.perf_counter() - started

        application.closeLog()
        _raise_alerts(log)
    # Trades are parsed before the log is open, so one that is dropped there leaves no alert.
    if inputs.portfolio().size() != portfolio.count("</Trade>"):
        raise RuntimeError("ORE failed: it could not read every trade")
    return Run(application, seconds)


def _pricing_engines(market: Market, mode: Mode) -> list[str]:
    """The engines for today's values, for values on a path, and for regression."""
    discounting = _FX_ENGINES | _SWAP_ENGINE if market.has_fx else _SWAP_ENGINE
    method = {"engine": "AMC" if mode == "Disabled" else "AMCCG", "paths": market.paths, "order": _REGRESSION_ORDER}
    today = regression = ""
    for product, engine in discounting.items():
        today += render("discounting_engine", product=product, model="DiscountedCashflows", engine=engine)
        regression += render("regression_engine", product=product, model="CrossAssetModel", **method)
    on_path = render("discounting_engine", product="Swap", model="Optimized", engine="Optimized")
    if mode == "Disabled":  # a swaption needs the swap engines too, for its underlying
        today += market.grid_engine
        regression += render("regression_engine", product="BermudanSwaption", model="LGM", **method)
    return [f"<PricingEngines>{products}</PricingEngines>" for products in (today, on_path, regression)]


def set_market(inputs: Any, market: Market) -> None:
    inputs.setAsOfDate(market.as_of)
    inputs.setBaseCurrency("EUR")
    inputs.setCurveConfigs(market.curve_configuration)
    inputs.setTodaysMarketParams(market.todays_market)
    inputs.setEntireMarket(True)
    inputs.setAllFixings(True)


def _set_simulation(inputs: Any, market: Market, mode: Mode) -> None:
    inputs.setExposureBaseCurrency("EUR")
    inputs.setExposureObservationModel("Disable")
    inputs.setScenarioGeneratorData(market.simulation)
    inputs.setCrossAssetModelData(market.simulation)
    inputs.setExposureSimMarketParams(market.simulation)
    inputs.setAmc(True)
    inputs.setParameter("simulation", "amcCg", mode)
    inputs.setParameter("simulation", "amcTradeTypes", "Swap,Swaption,FxForward")
    inputs.setXvaCgRegressionOrder(_REGRESSION_ORDER)
    inputs.setXvaCgTradeLevelBreakdown(mode == "CubeGeneration")
    inputs.setWriteCube(mode == "CubeGeneration")  # makes the cube available in memory


def _set_aggregation(inputs: Any, market: Market, cubes: Cubes | None) -> None:
    inputs.setXvaBaseCurrency("EUR")
    inputs.setCvaAnalytic(True)
    inputs.setDvaAnalytic(True)
    inputs.setDvaName(market.bank)
    inputs.setExposureProfiles(True)
    inputs.setExposureProfilesByTrade(False)
    inputs.setExposureAllocationMethod("None")
    inputs.setCollateralCalculationType("Symmetric")
    if cubes is not None:
        inputs.setCube(cubes.values)
        inputs.setMarketCube(cubes.scenarios)


def _raise_alerts(log: Path) -> None:
    """ORE drops a trade that it cannot price and only logs it, which would pass for a fast, wrong answer."""
    for line in log.read_text(encoding="utf-8").splitlines():
        if line.startswith("ALERT"):
            raise RuntimeError(f"ORE failed: {line}")
