"""Keeps the stages of `table`, each under a key that holds all it reads, so that none can be stale."""

import sys
from collections import Counter, OrderedDict
from collections.abc import Callable, Hashable
from threading import Lock
from typing import Any, Protocol, TypeVar, cast

from engine.numerics import Arrays, frozen
from engine.pricing.stages.table import STAGES, Kept, key_of

_Value = TypeVar("_Value")
_ENTRY_OVERHEAD = 2_000


class SharedArrays(Protocol):
    """A cache that other processes see too. It may lose anything."""

    def load(self, stage: str, key: Hashable) -> Arrays | None: ...

    def load_or_claim(self, stage: str, key: Hashable) -> Arrays | None:
        """Wait for any process that is building it. None means that this one must, and then call `save`."""

    def save(self, stage: str, key: Hashable, arrays: Arrays | None) -> None:
        """None gives up the claim."""


class StageCache:
    """A least-recently-used cache, bounded in bytes, in front of an optional shared one.

    `lookups` counts by stage and by where the entry came from: memory, shared or built.
    """

    def __init__(self, most_bytes: int, shared: SharedArrays | None = None, parent: "StageCache | None" = None) -> None:
        self._most_bytes, self._shared, self._parent = most_bytes, shared, parent
        self._entries: OrderedDict[Hashable, tuple[Any, int]] = OrderedDict()
        self._lock = Lock()
        self.bytes_held = 0
        self.lookups: Counter[tuple[str, str]] = parent.lookups if parent else Counter()

    def scratch(self) -> "StageCache":
        """A cache that finds what this one holds, and adds nothing to it. What it builds goes when it does."""
        return StageCache(self._most_bytes if self._parent else self._most_bytes // 2, self._shared, self)

    def stage(self, stage: str, build: Callable[[], _Value], /, **inputs: Hashable) -> _Value:
        """`build` is called only if the stage is not kept for these inputs. A shared stage's value is `Arrays`."""
        key, kept = key_of(stage, inputs), STAGES[stage].kept
        entry, stays = (stage, key), kept is not Kept.EVICTED_FIRST
        with self._lock:
            if (value := self._in_memory(entry)) is not None:
                self.lookups[stage, "memory"] += 1
                if entry in self._entries:
                    self._entries.move_to_end(entry, last=stays)
                return cast(_Value, value)
        value = self._built(stage, build) if kept is Kept.MEMORY else self._loaded_or_built(stage, key, build)
        needed = _bytes_of([key, value]) + _ENTRY_OVERHEAD
        with self._lock:
            if needed <= self._most_bytes and entry not in self._entries:
                self._entries[entry] = value, needed
                self._entries.move_to_end(entry, last=stays)
                self.bytes_held += needed
                while self.bytes_held > self._most_bytes:
                    self.bytes_held -= self._entries.popitem(last=False)[1][1]
        return cast(_Value, value)

    def peek(self, stage: str, /, **inputs: Hashable) -> Any:
        """What is in memory, or None."""
        return self._in_memory((stage, key_of(stage, inputs)))

    @property
    def builds(self) -> Counter[str]:
        return Counter({stage: count for (stage, outcome), count in self.lookups.items() if outcome == "built"})

    def _in_memory(self, entry: Hashable) -> Any:
        held = self._entries.get(entry)
        return held[0] if held else self._parent and self._parent._in_memory(entry)

    def _built(self, stage: str, build: Callable[[], Any]) -> Any:
        self.lookups[stage, "built"] += 1
        return build()

    def _loaded_or_built(self, stage: str, key: Hashable, build: Callable[[], Any]) -> Arrays:
        arrays = self._shared.load(stage, key) if self._shared is not None else None
        saves_to = None if self._parent else self._shared
        if arrays is None and saves_to is not None:
            arrays = saves_to.load_or_claim(stage, key)
        if arrays is not None:
            self.lookups[stage, "shared"] += 1
            return arrays
        try:
            arrays = {name: frozen(array) for name, array in self._built(stage, build).items()}
        finally:
            if saves_to is not None:
                saves_to.save(stage, key, arrays)
        return arrays


def _bytes_of(value: Any) -> int:
    """An estimate. A value that shares much with others says its own size, as `nbytes`."""
    if hasattr(value, "nbytes"):
        return int(value.nbytes)
    if isinstance(value, list | tuple | frozenset):
        return sum(map(_bytes_of, value))
    fields = value if isinstance(value, dict) else getattr(value, "__dict__", {})
    return sys.getsizeof(value) + sum(map(_bytes_of, fields.values()))
