"""What a worker process keeps between jobs."""

from collections.abc import Callable, Iterable

from celery import Celery
from redis import Redis
from redis.backoff import ExponentialBackoff, NoBackoff
from redis.retry import Retry

from engine.pricing.context import PricingContext
from engine.pricing.stages.cache import StageCache
from engine.pricing.stages.simulation import Progress, Simulation
from engine.pricing.stages.sources import MarketSource
from engine.spec import Market, Settings
from workers.array_cache import RedisArrays
from workers.config import Config
from workers.holding import Hold
from workers.job_log import JobLog
from workers.queues import Queue
from workers.records import MarketHead, NettingSetHead
from workers.sources import StoredSources


class WorkerContext:
    """Made before Celery forks. Connections open on first use, so each process gets its own."""

    def __init__(self, config: Config, celery: Celery, queue: Queue) -> None:
        self.celery, self.queue, self.job_seconds = celery, queue, config.job_seconds
        self.hold: Hold | None = None
        patient = Retry(ExponentialBackoff(cap=2, base=0.05), 8)
        self.state_server: Redis = Redis.from_url(config.state_server, socket_timeout=30, retry=patient)
        self.cache_server: Redis = Redis.from_url(
            config.cache_server, socket_timeout=3, socket_connect_timeout=1, retry=Retry(NoBackoff(), 1)
        )
        self.stored = StoredSources(self.state_server)
        self.shared_arrays = RedisArrays(self.cache_server)
        self.jobs = JobLog(self.state_server, celery, config.audit_hours, self.shared_arrays.engine)
        self.stages = StageCache(config.worker_memory_mb * 2**20, self.shared_arrays)

    def market(self, given: MarketHead | Market) -> MarketSource:
        return self.stored.market(given) if isinstance(given, MarketHead) else MarketSource.inline(given)

    def simulation(
        self, market: MarketHead | Market, settings: Settings, progress: Progress = lambda _: None
    ) -> Simulation:
        return Simulation(self.stages, self.market(market), settings, progress)

    def library(
        self,
        simulation: Simulation,
        heads: Iterable[NettingSetHead],
        before_long_work: Callable[[], None],
        most_trades: int,
    ) -> PricingContext:
        """`before_long_work` is called before valuing a funding set, or a book of over `most_trades`."""

        def before_loading(head: NettingSetHead) -> None:
            if head.trade_count > most_trades:
                before_long_work()

        return PricingContext(
            simulation, {head.id: self.stored.netting_set(head, before_loading) for head in heads}, before_long_work
        )
