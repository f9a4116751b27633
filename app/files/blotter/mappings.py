"""A trade system's own headings and words, given once."""

from collections.abc import Callable, Iterable
from functools import cached_property
from typing import Annotated, Literal, Self

from pydantic import Field, StringConstraints, model_validator

from app.files.blotter.columns import BlotterVocabulary, folded
from app.files.cells import text_of
from app.files.headers import tidy
from app.files.table import Row
from engine.spec import InputError
from engine.spec.base import Spec

_Text = Annotated[str, StringConstraints(strict=True, max_length=200)]
Statuses = Annotated[list[_Text], Field(max_length=50)]
_PLAIN = BlotterVocabulary()


def _key(text: str) -> str:
    return folded(str(tidy(text)))


def _check_differ(words: Iterable[str], key: Callable[[str], str | None], *path: str) -> None:
    seen: dict[str | None, str] = {}
    for word in words:
        if (other := seen.setdefault(key(word), word)) != word:
            raise InputError(f"{other!r} is the same. Keep one.", *path, word)


class ColumnMapping(Spec):
    """How to read one system's blotters. Case and spacing do not count. An import's own options come first."""

    columns: Annotated[dict[_Text, _Text | None], Field(max_length=300)] = Field(default_factory=dict)
    """By the file's heading: the field that it holds, with any unit, as in `fixed_rate (%)`; `null` leaves it out."""
    values: Annotated[dict[_Text, Annotated[dict[_Text, _Text], Field(max_length=20_000)]], Field(max_length=300)] = (
        Field(default_factory=dict)
    )
    """By field, then by the file's word: what to read in its place. An empty text is a blank."""
    date_order: Literal["dmy", "mdy"] | None = None
    decimal: Literal["point", "comma"] | None = None
    sheet: _Text | None = None
    type: _Text | None = None
    """The `type` of rows that give none."""
    status: Statuses = Field(default_factory=list)
    """The statuses to take, after `values` is applied."""

    _own_indices: frozenset[str] = frozenset()

    @property
    def own_indices(self) -> frozenset[str]:
        """Names that a market defines itself, which are therefore no synonyms of built-in ones."""
        return self._own_indices

    def knowing(self, own_indices: frozenset[str]) -> Self:
        copy = self.model_copy()
        copy._own_indices = own_indices
        return copy

    @model_validator(mode="after")
    def _names_fields_once(self) -> Self:
        named = [(meant, ("columns", heading)) for heading, meant in self.columns.items() if meant is not None]
        for name, path in (*named, *((name, ("values", name)) for name in self.values)):
            if not (column := _PLAIN.column(name)).field:
                close = _PLAIN.closest(column)
                raise InputError(
                    f"{name!r} is no field. " + (f"Did you mean {close}?" if close else "Name one."), *path
                )
        _check_differ(self.columns, _key, "columns")
        _check_differ(self.values, lambda name: _PLAIN.column(name).field, "values")
        for name, words in self.values.items():
            _check_differ(words, _key, "values", name)
        return self

    def vocabulary(self, ignore_columns: list[str]) -> BlotterVocabulary:
        renamed = {_key(heading): meant for heading, meant in self.columns.items()}
        return BlotterVocabulary(ignore_columns, renamed | dict.fromkeys(map(_key, ignore_columns)))

    @cached_property
    def _words(self) -> dict[str | None, dict[str, str]]:
        return {
            _PLAIN.column(name).field: {_key(word): meant.strip() for word, meant in words.items()}
            for name, words in self.values.items()
        }

    def word(self, field: str, text: str) -> str:
        return self._words[field].get(_key(text), text) if field in self._words else text

    def reword(self, row: Row) -> None:
        for column in list(row.cells) if self.values else ():
            text = text_of(row.cells[column])
            if not (meant := self.word(column.removesuffix("_code"), text)):
                del row.cells[column]
            elif meant != text:
                row.cells[column] = meant
