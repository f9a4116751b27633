"""MkDocs hooks. They put the manual's scripts and fonts in the site, so that it needs no network."""

from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.exceptions import PluginError
from mkdocs.structure.files import File, Files

_PACKAGES = Path(__file__).parents[2] / "build/node_modules"
_WANTED = {
    "katex": ("dist", ["katex.min.js", "katex.min.css", "fonts/*.woff2", "../LICENSE"]),
    # A page that is opened from disk may not start a web worker, which the search runs in. This stands in for one.
    "iframe-worker": ("shim", ["index.js", "../LICENSE"]),
}


def on_files(files: Files, config: MkDocsConfig) -> Files:
    for package, (folder, patterns) in _WANTED.items():
        root = _PACKAGES / package / folder
        for pattern in patterns:
            if not (paths := sorted(root.glob(pattern))):
                raise PluginError(f"There is no {root / pattern}. Build the manual with `make docs`.")
            for path in paths:
                name = path.relative_to(root).as_posix().removeprefix("../")
                files.append(File.generated(config, f"assets/vendor/{package}/{name}", abs_src_path=str(path)))
    return files
