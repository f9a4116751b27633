"""Every error leaves the gateway as an RFC 9457 problem."""

from collections.abc import Mapping
from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException

from app.bodies import MOST_BODY_BYTES, MOST_FILE_BYTES
from app.faults import faults
from engine.spec import InputError
from workers.problems import Problem, RefusedError

PROBLEM_JSON = "application/problem+json"
_MEANINGS = {
    401: "The key is missing, unknown or revoked.",
    403: "The key lacks the scope or does not own the job; or there are no keys, and the request is not from loopback.",
    404: "No such id.",
    409: "It conflicts with what is stored, or with a request that has not ended.",
    412: "The stored version is not the one in `If-Match`.",
    413: f"The body is over {MOST_BODY_BYTES // 2**20} MiB, or a file to import over {MOST_FILE_BYTES // 2**20} MiB.",
    415: "The body is not sent as `application/json`.",
    422: "Bad input: `errors` points at each fault and gives its cure.",
    429: "The key has made too many requests this minute. Wait for `Retry-After`.",
    503: "The store or the workers cannot be reached, or the disk or the queue is full. Wait for `Retry-After`.",
    504: "The job ran past its time limit.",
}
_HTTP_DETAILS = {
    404: "There is no such route. /docs lists them.",
    405: "This route does not take that method. /docs lists what it takes.",
}


def documented(*statuses: int) -> dict[int | str, dict[str, Any]]:
    """A route's problems, for the OpenAPI spec."""
    return {status: {"model": Problem, "description": _MEANINGS[status]} for status in sorted(statuses)}


def respond(problem: Problem, headers: Mapping[str, str] | None = None) -> Response:
    if problem.status == 503:
        headers = {"Retry-After": "1"}
    return Response(problem.model_dump_json(exclude_none=True), problem.status, headers, PROBLEM_JSON)


async def _handle(request: Request, error: Exception) -> Response:
    return respond_to(error)


def respond_to(error: Exception) -> Response:
    if isinstance(error, RefusedError):
        return respond(error.problem, error.headers)
    if isinstance(error, InputError):
        return respond(Problem.of_input(error))
    if isinstance(error, RequestValidationError):
        return respond(Problem.of_faults(faults(error.errors(), error.body)))
    if isinstance(error, HTTPException):
        return respond(Problem.of(error.status_code, _HTTP_DETAILS.get(error.status_code, error.detail)), error.headers)
    return respond(Problem.of(500, "The gateway failed. Its log has the cause."))


def answer_errors_with_problems(app: FastAPI) -> None:
    for kind in (RefusedError, InputError, RequestValidationError, HTTPException, Exception):
        app.add_exception_handler(kind, _handle)
