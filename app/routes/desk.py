"""The desk page and its files. It reaches the service through the public API alone."""

from importlib.util import find_spec
from pathlib import Path

from fastapi import APIRouter
from fastapi.responses import FileResponse

from workers.problems import refused

router = APIRouter(include_in_schema=False)
_FOLDER = Path(__file__).parents[1] / "desk"
_TYPES = {".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml"}
_HEADERS = {
    # The chart library styles its elements inline.
    "Content-Security-Policy": "default-src 'self'; style-src 'self' 'unsafe-inline'; "
    "frame-ancestors 'none'; base-uri 'none'",
    "Cache-Control": "no-cache",
}


def _files() -> dict[str, Path]:
    """Plotly's script comes from its installed package, which is not imported."""
    plotly = find_spec("plotly")
    assert plotly and plotly.origin
    ours = {file.name: file for file in _FOLDER.iterdir() if file.suffix in _TYPES}
    return ours | {"plotly.js": Path(plotly.origin).parent / "package_data" / "plotly.min.js"}


@router.get("/")
async def get_desk() -> FileResponse:
    return FileResponse(_FOLDER / "index.html", headers=_HEADERS)


@router.get("/desk/{name}")
async def get_desk_file(name: str) -> FileResponse:
    if (file := _files().get(name)) is None:
        raise refused(404, "The desk page has no such file.")
    return FileResponse(file, headers=_HEADERS, media_type=_TYPES[file.suffix])
