"""The Celery application, its two queues, and the messages that travel on them."""

from typing import Any, Literal

from celery import Celery, group
from kombu.exceptions import OperationalError
from redis import RedisError

from workers.servers import connection_options

Queue = Literal["quick", "long"]
QUEUES: tuple[Queue, ...] = ("quick", "long")

PRICE, WARM_MARKET, WARM_NETTING_SET = "xva.price", "xva.warm_market", "xva.warm_netting_set"
PARTS, WARMING = 6, 9
"""Priorities on the long queue, where whole jobs have 0 and go first."""
UNAVAILABLE = RedisError, OperationalError
_BROKER_PREFIX = "xva:celery:"
_QUIETLY = {"argsrepr": "(message)", "ignore_result": True}
"""Without `argsrepr`, Celery would write the client's trades into a header and into its logs."""


def presence_channel(redis: Any, queue: Queue) -> str:
    """Each process that is ready to work on `queue` listens here. Channels span a server, so it names the database."""
    return f"xva:{redis.connection_pool.connection_kwargs.get('db', 0)}:workers:{queue}"


def create_celery(redis_url: str, *, tracks_deliveries: bool = True, is_patient: bool = True) -> Celery:
    """Tracking a delivery, so that it can be made again after a crash, costs a worker two writes to disk.

    A gateway is not patient: a request is waiting, so a failed send is tried once more, at once.
    """
    celery = Celery("xva", broker=_address(redis_url), set_as_current=False)
    transport = {"redis_url": redis_url, "global_keyprefix": _BROKER_PREFIX, "ack_emulation": tracks_deliveries}
    if not is_patient:
        transport |= {"socket_timeout": 30, "socket_connect_timeout": 2, "max_retries": 0}
        celery.conf.task_publish_retry_policy = {"max_retries": 1, "interval_start": 0, "interval_step": 0}
    celery.conf.update(
        accept_content=["json"],
        broker_connection_retry_on_startup=True,
        broker_connection_max_retries=None,
        # A server that is out of disk or memory refuses commands, and a worker outlasts that.
        broker_channel_error_retry=True,
        broker_transport="workers.jobs.broker:Transport",
        broker_transport_options=transport,
        task_ignore_result=True,
        # Together these make a worker take a job only for a free process.
        task_acks_late=True,
        worker_prefetch_multiplier=1,
        worker_enable_remote_control=False,
        worker_cancel_long_running_tasks_on_connection_loss=False,
    )
    return celery


def send_job(celery: Celery, job_id: str, message: str, queue: Queue, priority: int = 0) -> None:
    celery.send_task(PRICE, (message,), task_id=job_id, queue=queue, priority=priority, **_QUIETLY)


def send_parts(celery: Celery, messages: dict[str, str]) -> None:
    options = {"queue": "long", "priority": PARTS, **_QUIETLY}
    group(
        [celery.signature(PRICE, (message,), task_id=part_id, **options) for part_id, message in messages.items()],
        app=celery,
    ).apply_async()


def broker_list(queue: Queue, priority: int = 0) -> str:
    """The key under which Kombu keeps the messages that are waiting."""
    return _BROKER_PREFIX + (f"{queue}\x06\x16{priority}" if priority else queue)


def send_warming(celery: Celery, task: str, *arguments: str) -> None:
    celery.send_task(task, arguments, queue="long", priority=WARMING, ignore_result=True)


def _address(redis_url: str) -> str:
    """Only for Celery's log. `workers.jobs.broker` connects by the URL itself."""
    options = connection_options(redis_url)
    host = options.get("host", "localhost")
    return f"redis://{f'[{host}]' if ':' in host else host}:{options.get('port', 6379)}"
