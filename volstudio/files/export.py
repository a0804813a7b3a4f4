"""Writes a fit as an Excel workbook."""

import os
from pathlib import Path
from typing import Any

from volstudio.errors import VolstudioError
from volstudio.files.workbook import quote_sheets, round_trip, surface_sheets
from volstudio.files.workbook.report import Report
from volstudio.files.workbook.summary_sheet import add_summary
from volstudio.models.fit import Fit
from volstudio.progress import ProgressCallback, report, share


def export(fit: Fit, path: str | os.PathLike[str], book: Any = None, progress: ProgressCallback | None = None) -> None:
    """Write the workbook that `load` opens again. `book` is a path or a DataFrame, as `price` takes it."""
    if not isinstance(fit, Fit):
        raise VolstudioError(f"export takes the result of fit or load, not a {type(fit).__name__}.")
    if Path(path).suffix.lower() != ".xlsx":
        raise VolstudioError(f"Cannot write {path}: a fit is exported as an Excel workbook. End the name with .xlsx.")
    workbook = Report()
    for step, add in enumerate(
        (
            add_summary,
            round_trip.add_knots,
            quote_sheets.add_prices,
            quote_sheets.add_smiles,
            surface_sheets.add_vol_grids,
            surface_sheets.add_forwards,
            quote_sheets.add_excluded,
            round_trip.add_state,
        )
    ):
        report(progress, 0.05 * step, "Laying out the sheets")
        add(workbook, fit)
    workbook.save(path, share(progress, 0.5, 1.0))
