"""The FastAPI application. It holds no state of its own."""

import gc
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from fastapi import FastAPI
from fastapi_offline import FastAPIOffline

from app import openapi
from app.problems import answer_errors_with_problems
from app.routes import funding_sets, health, jobs, markets, netting_sets, pricing
from engine import __version__
from workers.client import Backend
from workers.config import Config

_DESCRIPTION = """What a proposed trade does to the bank's XVA, given all that is on the books with that client.

Amounts are the bank's view, in the market's base currency. Rates, spreads and volatilities are decimals: 0.025 is 2.5%.
A date is ISO 8601, and a pillar is a date or a tenor such as `3M` or `10Y`. Unknown fields are refused.
"""


def create_gateway(config: Config) -> FastAPI:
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
    for resource in (pricing, markets, netting_sets, funding_sets, jobs, health):
        gateway.include_router(resource.router)
    answer_errors_with_problems(gateway)
    openapi.tidy_when_asked(gateway)
    return gateway
