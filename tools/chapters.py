"""Keep each chapter's executed record in step with its MyST source.

With no arguments, re-execute the chapters whose source has changed. With
names, such as ``01_contract``, re-execute those whatever their state.
"""

import subprocess
import sys
import time
from pathlib import Path

import jupytext
import nbformat
from nbclient import NotebookClient

NOTEBOOKS = Path(__file__).parents[1] / "notebooks"


def content(path: Path) -> list[tuple[str, str, dict[str, object]]]:
    """Return what the two files of a pair must share."""
    cells = jupytext.read(path).cells
    return [(cell.cell_type, cell.source, dict(cell.metadata)) for cell in cells]


def in_step(source: Path) -> bool:
    """Tell whether a source's record exists and has the same cells."""
    record = source.with_suffix(".ipynb")
    return record.exists() and content(source) == content(record)


def _ruff(record: Path, *arguments: str) -> None:
    command = [sys.executable, "-m", "ruff", *arguments, "--quiet", str(record)]
    subprocess.run(command, check=False)


def refresh(source: Path) -> None:
    """Format and execute a source, and write both files of its pair."""
    record = source.with_suffix(".ipynb")
    notebook = jupytext.read(source)
    notebook.nbformat_minor = 5
    for number, cell in enumerate(notebook.cells):
        cell.id = f"cell-{number}"
    started = time.perf_counter()
    NotebookClient(
        notebook,
        timeout=300,
        record_timing=False,
        coalesce_streams=True,
        resources={"metadata": {"path": NOTEBOOKS}},
    ).execute()
    print(f"{source.stem}: {time.perf_counter() - started:.0f} s")
    nbformat.write(notebook, record)
    _ruff(record, "format")
    _ruff(record, "check")
    jupytext.write(nbformat.read(record, 4), source, fmt="md:myst")


def main(names: list[str]) -> None:
    """Refresh the named chapters, or else the stale ones."""
    sources = [NOTEBOOKS / f"{Path(name).stem}.md" for name in names]
    stale = (path for path in sorted(NOTEBOOKS.glob("*.md")) if not in_step(path))
    for source in sources or stale:
        refresh(source)


if __name__ == "__main__":
    main(sys.argv[1:])
