"""Writes a table as csv that a spreadsheet opens without running any of it."""

import os
from typing import Any

import numpy as np
import pandas as pd

from volstudio.files.atomic import replacing


def _inert(value: Any) -> Any:
    if isinstance(value, str) and (value.lstrip().startswith(("=", "+", "-", "@")) or value.startswith(("\t", "\r"))):
        return "'" + value
    return value


def write_csv(frame: pd.DataFrame, path: str | os.PathLike[str]) -> None:
    """UTF-8 with the mark that Excel needs. Text that would start a formula gets an apostrophe before it."""
    safe = frame.replace([np.inf, -np.inf], np.nan)
    for place, (_, values) in enumerate(frame.items()):
        if values.dtype.kind == "O":
            safe.isetitem(place, values.astype(object).map(_inert))
    safe.columns = [_inert(name) for name in frame.columns]
    with replacing(path) as stream:
        stream.write(safe.to_csv(index=False).encode("utf-8-sig", errors="replace"))
