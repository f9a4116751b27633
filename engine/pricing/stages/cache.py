"""Stages of the calculation, each kept under a key that holds all it depends on, so that none can be stale."""

from collections import Counter, OrderedDict
from collections.abc import Callable, Hashable
from threading import Lock
from typing import Any, Protocol, TypeVar, cast

from engine.numerics import Arrays, frozen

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

    def __init__(self, most_bytes: int, shared: SharedArrays | None = None) -> None:
        self._most_bytes = most_bytes
        self._shared = shared
        self._entries: OrderedDict[Hashable, tuple[Any, int]] = OrderedDict()
        self._lock = Lock()
        self._parent: StageCache | None = None
        self._scratch: StageCache | None = None
        self.bytes_held = 0
        self.lookups: Counter[tuple[str, str]] = Counter()

    def scratch(self) -> "StageCache":
        """A cache that finds what this one holds, and adds nothing to it. The one before it is emptied."""
        self.drop_scratch()
        self._scratch = scratch = StageCache(self._most_bytes if self._parent else self._most_bytes // 2, self._shared)
        scratch._parent, scratch.lookups = self, self.lookups
        return scratch

    def drop_scratch(self) -> None:
        """Its users refer to each other, so left alone it would wait for the garbage collector."""
        if scratch := self._scratch:
            scratch.drop_scratch()
            scratch._entries.clear()
            scratch.bytes_held, self._scratch = 0, None

    def peek(self, stage: str, key: Hashable) -> Any:
        """What is in memory, or None."""
        found = self._entries.get((stage, key))
        return found[0] if found else self._parent and self._parent.peek(stage, key)

    def in_memory(
        self, stage: str, key: Hashable, build: Callable[[], _Value], size: Callable[[_Value], int]
    ) -> _Value:
        return self._remembered((stage, key), lambda: self._built(stage, build), size)

    def arrays(self, stage: str, key: Hashable, build: Callable[[], Arrays], *, is_scaffolding: bool = False) -> Arrays:
        """A stage that is kept in the shared cache too. Scaffolding only serves to build others, and goes first."""

        def built() -> Arrays:
            return {name: frozen(array) for name, array in self._built(stage, build).items()}

        def load_or_build() -> Arrays:
            if self._shared is None:
                return built()
            if (arrays := self._shared.load(stage, key)) is None and self._parent is None:
                arrays = self._shared.load_or_claim(stage, key)
            if arrays is not None:
                self.lookups[stage, "shared"] += 1
                return arrays
            try:
                arrays = built()
            finally:
                if self._parent is None:
                    self._shared.save(stage, key, arrays)
            return arrays

        def size(arrays: Arrays) -> int:
            return sum(array.nbytes for array in arrays.values())

        return self._remembered((stage, key), load_or_build, size, is_scaffolding)

    @property
    def builds(self) -> Counter[str]:
        return Counter({stage: count for (stage, outcome), count in self.lookups.items() if outcome == "built"})

    def _built(self, stage: str, build: Callable[[], _Value]) -> _Value:
        self.lookups[stage, "built"] += 1
        return build()

    def _remembered(
        self,
        key: tuple[str, Hashable],
        fetch: Callable[[], _Value],
        size: Callable[[_Value], int],
        goes_first: bool = False,
    ) -> _Value:
        with self._lock:
            if key in self._entries:
                self.lookups[key[0], "memory"] += 1
                self._entries.move_to_end(key, last=not goes_first)
                return cast(_Value, self._entries[key][0])
        if self._parent and (found := self._parent.peek(*key)) is not None:
            self.lookups[key[0], "memory"] += 1
            return cast(_Value, found)
        value = fetch()
        needed = size(value) + _ENTRY_OVERHEAD
        with self._lock:
            if needed <= self._most_bytes and key not in self._entries:
                self._entries[key] = value, needed
                self._entries.move_to_end(key, last=not goes_first)
                self.bytes_held += needed
                while self.bytes_held > self._most_bytes:
                    self.bytes_held -= self._entries.popitem(last=False)[1][1]
        return value
