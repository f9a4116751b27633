"""Every name, path and stage on the architecture page is in the code."""

import pkgutil
import re
from pathlib import Path
from xml.etree import ElementTree

import pytest

from engine.pricing.stages.table import STAGES, Kept

ROOT = Path(__file__).parents[1]
PAGE = (ROOT / "docs/development/architecture.md").read_text()
SPANS = set(re.findall(r"`([^`]+)`", PAGE))
NAMES = {span for span in SPANS if re.fullmatch(r"(app|workers|engine)(\.\w+)*", span)}
PATHS = {span for span in SPANS if "/" in span}
TARGETS = {span for span in SPANS if span.startswith("make ")}
NOT_CODE = {"before", "after", "quick", "long", "xva", '"par"', "__pycache__"}


@pytest.mark.parametrize("name", sorted(NAMES))
def test_each_name_can_be_imported(name):
    assert pkgutil.resolve_name(name) is not None


def test_each_path_and_make_target_exists():
    makefile = (ROOT / "Makefile").read_text()
    assert PATHS and not [path for path in PATHS if not (ROOT / path).exists()]
    assert TARGETS and not [target for target in TARGETS if f"\n{target.removeprefix('make ')}:" not in makefile]


def test_nothing_else_is_set_as_code():
    assert SPANS - NAMES - PATHS - TARGETS - STAGES.keys() == NOT_CODE


def test_each_stage_is_kept_where_the_page_says():
    rows = re.findall(r"^\| (`.*?`) \|.*\| (memory|Redis and memory) \|$", PAGE, re.MULTILINE)
    said = {stage: place == "memory" for stages, place in rows for stage in re.findall(r"`(.*?)`", stages)}
    assert said and said == {stage: STAGES[stage].kept is Kept.MEMORY for stage in said}


def test_the_picture_uses_the_pages_names():
    picture = ElementTree.parse(ROOT / "docs/development/what-if.svg")
    labels = [text.text for text in picture.iterfind(".//{*}text[@class='code']")]
    assert labels and not [label for label in labels if not any(name.endswith(f".{label}") for name in NAMES)]
