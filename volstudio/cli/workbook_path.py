"""Refuses an output name before the work that would fill it, which may take minutes."""

from collections.abc import Iterable
from pathlib import Path

from volstudio.errors import VolstudioError


def check_workbook_path(name: str, inputs: Iterable[str]) -> None:
    path = Path(name)
    if path.suffix.lower() != ".xlsx":
        raise VolstudioError(f"Cannot write {path}: the result is saved as a workbook. End the name in .xlsx.")
    if not path.parent.is_dir():
        raise VolstudioError(f"Cannot write {path}: the folder {path.parent} does not exist. Choose another.")
    if path.resolve() in {Path(each).resolve() for each in inputs}:
        raise VolstudioError(f"Cannot write {path}: it holds the quotes. Choose another name.")
