"""Fills in the XML templates that are kept beside this module."""

from collections.abc import Iterable
from functools import cache
from pathlib import Path
from string import Template


def render(template: str, /, **values: object) -> str:
    return _load(template).substitute(values)


def elements(tag: str, texts: Iterable[str]) -> str:
    return "".join(f"<{tag}>{text}</{tag}>" for text in texts)


@cache
def _load(template: str) -> Template:
    lines = (Path(__file__).parent / "templates" / f"{template}.xml").read_text(encoding="utf-8").splitlines()
    # The indentation is for readers; ORE should not be timed on parsing it.
    return Template(" ".join(line.strip() for line in lines))
