"""Loads the libraries and compiles the kernels in the background, while the user is still choosing a file."""

from importlib import import_module

from volstudio.bundled import samples
from volstudio.gui.panels import PANELS
from volstudio.progress import ProgressCallback, report, share

KEY = "warm-up"
TITLE = "Preparing the solvers (slow only on the first start)"


def load_views(use_3d: bool) -> None:
    """Import the panels that are in front, so that the GUI thread only has to build them."""
    for entry in {entry.place: entry for entry in reversed(PANELS)}.values():
        import_module(entry.module)
    if use_3d:
        import_module("volstudio.gui.surface.view3d")


def warm_up(use_3d: bool, progress: ProgressCallback) -> None:
    """Read and fit the smallest sample, which passes through the kernels of the main job."""
    load_views(use_3d)
    from volstudio.files.reader import read_quotes
    from volstudio.models.fitting import fit

    report(progress, 0.2)
    for sample in sorted(samples(), key=lambda path: path.stat().st_size)[:1]:
        result = fit(read_quotes(sample), progress=share(progress, 0.3, 0.9))
        _ = result.summary
