"""Runs a page of the manual as its reader would: its `sh` blocks in order, in one shell.

A `text` block straight after an `sh` block is what that prints. When the engine's figures change,
`python -m tests.service.transcripts [PAGE ...]` rewrites those blocks, and the figures that the prose repeats.
"""

import os
import re
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.service import XVA, serving
from tests.service.tools import ROOT

PAGES = [ROOT / "README.md", ROOT / "docs/start/tutorial.md", *sorted((ROOT / "docs/how-to").glob("*.md"))]
STEP = re.compile(r"^```sh\n(?!make )(?P<commands>(?s:.*?))^```\n(?:\n```text\n(?P<printed>(?s:.*?))^```\n)?", re.M)
"""The README's `make` commands are not steps: they would serve for ever, and run the tests again."""
BLOCK = re.compile(r"(^```.*?^```)", re.M | re.S)
NUMBER = re.compile(r"\d+(?:,\d{3})*(?:\.\d+)?")
_CURL = "curl --fail-with-body -H 'Prefer: wait=120' "
"""On a busy machine an answer must not turn into a job."""
_END_OF_STEP = "-- end of step --"


def run(page, url):
    """What each step prints, in a folder that looks like a clone."""
    script = f"\necho '{_END_OF_STEP}'\n".join(step["commands"] for step in STEP.finditer(page.read_text()))
    script = script.replace("http://127.0.0.1:8000", url).replace("curl ", _CURL)
    variables = {"PATH": f"{Path(XVA).parent}:{os.environ['PATH']}", "XVA_URL": url, "NO_PROXY": "127.0.0.1"}
    with TemporaryDirectory() as folder:
        Path(folder, "examples").symlink_to(ROOT / "examples")
        Path(folder, ".venv/bin").mkdir(parents=True)
        Path(folder, ".venv/bin/activate").touch()
        options = {"cwd": folder, "env": os.environ | variables, "capture_output": True, "text": True}
        finished = subprocess.run(["bash", "-e", "-o", "pipefail", "-c", script], timeout=300, **options)
    assert finished.returncode == 0, finished.stdout + finished.stderr
    return finished.stdout.split(f"{_END_OF_STEP}\n") if script else []


def value_of(number):
    return float(number.replace(",", ""))


def is_a_figure(number):
    """As opposed to a count or a round amount, which prose may name without having printed it."""
    return bool(re.search(r",(?!\d00$)\d{3}$|\.\d\d", number))


def rewrite(page, url):
    outputs, renewed = iter(run(page, url)), {}

    def with_output(step):
        output = next(outputs)
        if step["printed"] is None:
            return step[0]
        old, new = NUMBER.findall(step["printed"]), NUMBER.findall(output)
        if len(old) == len(new):
            renewed.update(zip(map(value_of, old), (number.replace(",", "") for number in new), strict=True))
        return f"```sh\n{step['commands']}```\n\n```text\n{output.rstrip()}\n```\n"

    def as_renewed(number):
        new = is_a_figure(number[0]) and renewed.get(value_of(number[0]))
        return (new if "." in new else f"{int(new):,}") if new else number[0]

    parts = BLOCK.split(STEP.sub(with_output, page.read_text()))
    parts[::2] = (NUMBER.sub(as_renewed, prose) for prose in parts[::2])
    page.write_text("".join(parts))


if __name__ == "__main__":
    with serving("--demo", "--workers", "1") as (service, client):
        service.wait_for("To repeat it")
        for each in map(Path, sys.argv[1:] or PAGES):
            rewrite(each, str(client.base_url).rstrip("/"))
