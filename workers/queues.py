"""The Celery application, its two queues, and the messages that travel on them."""

from typing import Any, Literal
from urllib.parse import parse_qs, quote, urlsplit

from celery import Celery

Queue = Literal["quick", "long"]
QUEUES: tuple[Queue, ...] = ("quick", "long")

PRICE, WARM_MARKET, WARM_NETTING_SET = "xva.price", "xva.warm_market", "xva.warm_netting_set"
_LAST_IN_LINE = 9


def presence_channel(redis: Any, queue: Queue) -> str:
    """Each process that is ready to work on `queue` listens here. Channels span a server, so it names the database."""
    return f"xva:{redis.connection_pool.connection_kwargs.get('db', 0)}:workers:{queue}"


def create_celery(redis_url: str, *, tracks_deliveries: bool = True) -> Celery:
    """Tracking a delivery, so that it can be made again after a crash, costs a worker two writes to disk."""
    celery = Celery("xva", broker=_broker_url(redis_url), set_as_current=False)
    celery.conf.update(
        accept_content=["json"],
        broker_connection_retry_on_startup=True,
        broker_connection_max_retries=None,
        broker_transport_options={"global_keyprefix": "xva:celery:", "ack_emulation": tracks_deliveries},
        task_ignore_result=True,
        # Together these make a worker take a job only for a free process.
        task_acks_late=True,
        worker_prefetch_multiplier=1,
        worker_enable_remote_control=False,
        worker_cancel_long_running_tasks_on_connection_loss=False,
    )
    return celery


def send_order(celery: Celery, job_id: str, order: str, queue: Queue) -> None:
    # Without `argsrepr`, Celery would write the client's trades into a header and into its logs.
    celery.send_task(PRICE, (order,), task_id=job_id, queue=queue, argsrepr="(order)", ignore_result=True)


def send_warming(celery: Celery, task: str, *arguments: str) -> None:
    celery.send_task(task, arguments, queue="long", priority=_LAST_IN_LINE, ignore_result=True)


def _broker_url(redis_url: str) -> str:
    """Kombu spells a Unix socket differently from redis-py."""
    parts = urlsplit(redis_url)
    if parts.scheme != "unix":
        return redis_url
    options = {name: values[0] for name, values in parse_qs(parts.query).items()}
    login = f":{quote(options['password'], safe='')}@" if "password" in options else parts.netloc
    return f"redis+socket://{login}{parts.path}?virtual_host={options.get('db', 0)}"
