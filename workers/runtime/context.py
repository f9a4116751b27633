"""What a worker process keeps between jobs."""

from celery import Celery
from redis import Redis
from redis.backoff import ExponentialBackoff, NoBackoff
from redis.retry import Retry

from engine.pricing import Pricer
from workers.cache.arrays import RedisArrays
from workers.cache.warming import Warmer
from workers.config import Config
from workers.jobs.lease import Lease
from workers.jobs.log import JobLog
from workers.jobs.queues import Queue
from workers.store.sources import StoredSources


class WorkerContext:
    """Made before Celery forks. Connections open on first use, so each process gets its own."""

    def __init__(self, config: Config, celery: Celery, queue: Queue) -> None:
        self.celery, self.queue, self.job_seconds = celery, queue, config.job_seconds
        self.lease: Lease | None = None
        patient = Retry(ExponentialBackoff(cap=2, base=0.05), 8)
        self.state_server: Redis = Redis.from_url(config.state_server, socket_timeout=30, retry=patient)
        self.cache_server: Redis = Redis.from_url(
            config.cache_server, socket_timeout=3, socket_connect_timeout=1, retry=Retry(NoBackoff(), 1)
        )
        self.stored = StoredSources(self.state_server)
        self.shared_arrays = RedisArrays(self.cache_server)
        self.jobs = JobLog(self.state_server, celery, config.audit_hours, self.shared_arrays.engine)
        self.pricer = Pricer(memory_bytes=config.worker_memory_mb * 2**20, shared=self.shared_arrays)
        self.warmer = Warmer(self.pricer, self.stored, self.shared_arrays, self.state_server, self.cache_server)
