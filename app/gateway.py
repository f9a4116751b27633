"""The FastAPI application. It holds no state of its own."""

import gc
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager

from fastapi import FastAPI
from fastapi.middleware.cors import CORSMiddleware
from fastapi_offline import FastAPIOffline

from app import openapi
from app.access import Guard
from app.availability import Availability
from app.idempotency import Idempotency
from app.observing import RequestMetrics
from app.problems import answer_errors_with_problems
from app.routes import (
    answers,
    book_imports,
    changes,
    column_mappings,
    desk,
    exports,
    funding_sets,
    health,
    imports,
    jobs,
    markets,
    metrics,
    netting_sets,
    pricing,
    runs,
)
from engine import __version__
from workers.client import Backend
from workers.config import Config

_DESCRIPTION = """What a proposed trade does to the bank's XVA, given all that is on the books with that client.

Amounts are the bank's view, in the market's base currency. Rates, spreads and volatilities are decimals: 0.025 is 2.5%.
A date is ISO 8601, and a pillar is a date or a tenor such as `3M` or `10Y`. Unknown fields are refused.
"""


def create_gateway(config: Config, is_disk_full: Callable[[], bool] | None = None) -> FastAPI:
    @asynccontextmanager
    async def lifespan(_: FastAPI) -> AsyncIterator[dict[str, Backend]]:
        backend = Backend(config)
        # A full collection over the imported modules would stall a request for tens of milliseconds.
        gc.freeze()
        yield {"backend": backend}
        await backend.close()

    gateway: FastAPI = FastAPIOffline(
        title="whatif-xva",
        version=__version__,
        description=_DESCRIPTION,
        lifespan=lifespan,
        redoc_url=None,
        separate_input_output_schemas=False,
        generate_unique_id_function=lambda route: route.name,
        swagger_ui_parameters={"validatorUrl": None},
    )
    for resource in (
        pricing,
        runs,
        markets,
        netting_sets,
        changes,
        funding_sets,
        imports,
        book_imports,
        column_mappings,
        exports,
        jobs,
        answers,
        health,
        metrics,
        desk,
    ):
        gateway.include_router(resource.router)
    answer_errors_with_problems(gateway)
    # The last to be added is the first to see a request.
    gateway.add_middleware(Idempotency)
    gateway.add_middleware(Guard, config=config)
    gateway.add_middleware(Availability, is_disk_full=is_disk_full or (lambda: False))
    if config.allowed_origins:
        gateway.add_middleware(
            CORSMiddleware,
            allow_origins=config.allowed_origins,
            allow_methods=["GET", "POST", "PUT", "DELETE"],
            allow_headers=["Authorization", "Content-Type", "Idempotency-Key", "If-Match", "Prefer", "X-Request-Id"],
            expose_headers=[
                "Answer-Id",
                "Content-Disposition",
                "ETag",
                "Location",
                "Retry-After",
                "Server-Timing",
                "X-Request-Id",
            ],
        )
    gateway.add_middleware(RequestMetrics)
    openapi.tidy_when_asked(gateway)
    return gateway
