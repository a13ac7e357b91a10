"""A Sphinx extension that loads Plotly only on the pages that have a slider."""

import shutil
from importlib.resources import as_file, files
from pathlib import Path
from typing import Any

from sphinx.application import Sphinx

SCRIPT = "plotly.min.js"


def _add_script(
    app: Sphinx, page: str, template: str, context: dict[str, Any], tree: Any
) -> None:
    if 'class="plotly-graph-div"' in context.get("body", ""):
        app.add_js_file(SCRIPT)


def _copy_script(app: Sphinx) -> None:
    static = Path(app.outdir) / "_static"
    static.mkdir(parents=True, exist_ok=True)
    with as_file(files("plotly") / "package_data" / SCRIPT) as source:
        shutil.copyfile(source, static / SCRIPT)


def setup(app: Sphinx) -> dict[str, bool]:
    """Register the extension."""
    app.connect("builder-inited", _copy_script)
    app.connect("html-page-context", _add_script)
    return {"parallel_read_safe": True}
