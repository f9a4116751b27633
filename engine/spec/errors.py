"""Faults in a user's input, each tied to the field that holds it."""

from collections.abc import Iterator
from contextlib import contextmanager

from pydantic import ValidationError

Path = tuple[str | int, ...]


def json_pointer(path: Path) -> str:
    """The RFC 6901 pointer to `path`."""
    return "".join("/" + str(step).replace("~", "~0").replace("/", "~1") for step in path)


class InputError(ValueError):
    """An input that cannot be priced. `detail` says what is wrong and how to cure it; `pointer` says where."""

    def __init__(self, detail: str, *path: str | int) -> None:
        super().__init__(detail)
        self.detail = detail
        self.path: Path = path

    @property
    def pointer(self) -> str:
        return json_pointer(self.path)

    @property
    def is_in_market(self) -> bool:
        return self.path[:1] == ("market",)

    def __str__(self) -> str:
        return f"{self.pointer}: {self.detail}" if self.path else self.detail


def first_fault(error: ValidationError) -> InputError:
    first = error.errors()[0]
    own = first.get("ctx", {}).get("error")
    fault = own if isinstance(own, InputError) else InputError(first["msg"])
    return InputError(fault.detail, *(step for step in first["loc"] if not str(step).startswith("<")), *fault.path)


@contextmanager
def within(*path: str | int) -> Iterator[None]:
    """Put any `InputError` raised in the block under `path`.

    The market is built as it is needed, so a fault in it can surface anywhere. Such a one has its path already.
    """
    try:
        yield
    except InputError as error:
        if not error.is_in_market:
            error.path = (*path, *error.path)
        raise
