"""Whose trades a file holds, and which stored or new netting set each owner's go to."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Mapping
from functools import lru_cache
from typing import NamedTuple

from app.files.headers import tidy
from engine.spec.base import NAME_PATTERN, label_fault

_LONGEST_ID = 64


class Owner(NamedTuple):
    """As the file has them. A counterparty may go by several `names`, of which the first is the best."""

    netting_set: str | None
    names: tuple[str, ...]


@lru_cache(maxsize=4096)
def name_key(name: str) -> str:
    """Without case, spacing or punctuation, but Fund 1-2 stays apart from Fund 12."""
    parts = re.findall(r"[^\W_]+", str(tidy(name)).casefold())
    return "".join(
        f" {part}" if before[-1:].isdigit() and part[0].isdigit() else part
        for before, part in zip(["", *parts], parts, strict=False)
    )


def id_from(name: str) -> str:
    """Each run of what an id cannot have becomes a dash. The result may still be too long, or empty."""
    if re.fullmatch(NAME_PATTERN, name):
        return name
    plain = "".join(letter for letter in unicodedata.normalize("NFKD", name) if not unicodedata.combining(letter))
    return re.sub(r"[^A-Za-z0-9._-]+", "-", plain).strip("._-")


class Directory:
    """`counterparties` is by netting set, and gains the `new` ones."""

    def __init__(self, counterparties: Mapping[str, str]) -> None:
        self.counterparties, self.new = dict(counterparties), set[str]()
        self._by_id, self._by_name = defaultdict[str, list[str]](list), defaultdict[str, list[str]](list)
        self._spellings: dict[str, str] = {}
        for set_id, counterparty in counterparties.items():
            self._by_id[set_id.casefold()].append(set_id)
            self._by_name[name_key(counterparty)].append(set_id)

    def set_of(self, owner: Owner, may_create: bool = True) -> str | None:
        """None if there is none, and none may be made. A ValueError says what is unclear."""
        set_id = self._named(owner.netting_set) if owner.netting_set else self._only_set_of(owner.names)
        if set_id is None:
            return self._create(owner) if may_create else None
        if owner.names and name_key(self.counterparties[set_id]) not in map(name_key, owner.names):
            raise ValueError(
                f"{set_id} is with {self.counterparties[set_id]}, not {owner.names[0][:128]}. "
                "Correct the file, or translate the name in a column mapping."
            )
        return set_id

    def _named(self, text: str) -> str | None:
        wanted = id_from(text)
        alike = [wanted] if wanted in self.counterparties else self._by_id.get(wanted.casefold(), [])
        if len(alike) > 1:
            raise ValueError(f"{text[:128]} could be {' or '.join(alike)}. Write it as it is stored.")
        if alike and name_key(other := self._spellings.setdefault(alike[0], text)) != name_key(text):
            raise ValueError(f"{text[:128]} and {other[:128]} would both be the netting set {alike[0]}. Rename one.")
        return alike[0] if alike else None

    def _only_set_of(self, names: tuple[str, ...]) -> str | None:
        if not names:
            raise ValueError("It names no counterparty and no netting set. Give one.")
        alike = list(dict.fromkeys(set_id for name in names for set_id in self._by_name.get(name_key(name), ())))
        sets = [set_id for set_id in alike if self.counterparties[set_id] in names] or alike
        if len(sets) > 1:
            raise ValueError(
                f"{names[0][:128]} has the netting sets {', '.join(sets[:10])}. Name the one that it is in, "
                "or import the file into that set alone."
            )
        return sets[0] if sets else None

    def _create(self, owner: Owner) -> str:
        if not owner.names:
            raise ValueError(f"There is no netting set {str(owner.netting_set)[:128]}. Give its counterparty too.")
        known = next((sets[0] for name in owner.names if (sets := self._by_name.get(name_key(name)))), None)
        counterparty = self.counterparties[known] if known else owner.names[0]
        if cure := label_fault(counterparty):
            raise ValueError(f"{counterparty[:128]!r} cannot be a counterparty's name. {cure}")
        set_id = id_from(text := owner.netting_set or counterparty)
        if not 0 < len(set_id) <= _LONGEST_ID or set_id.casefold() in self._by_id:
            raise ValueError(f"No new netting set can be named after {text[:128]}. Name one, or store it first.")
        self.counterparties[set_id], self._spellings[set_id] = counterparty, text
        self._by_id[set_id.casefold()].append(set_id)
        self._by_name[name_key(counterparty)].append(set_id)
        self.new.add(set_id)
        return set_id
