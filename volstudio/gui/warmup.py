"""Loads the libraries and compiles the kernels in the background, while the user is still choosing a file."""

import threading
from importlib import import_module

from volstudio.bundled import resource
from volstudio.gui.panels import PANELS
from volstudio.progress import ProgressCallback, report, share

KEY = "warm-up"
TITLE = "Preparing the solvers (slow only on the first start)"
_CORE = ("files.reader", "files.load", "models.fitting", "models.local_vol.calibration")

# Two threads that import packages with cycles in them, such as pandas, can each be handed a half-made module.
_importing = threading.Lock()


def load_libraries(use_3d: bool, *modules: str) -> None:
    """Import the core and the panels that start in front, so that the GUI thread only has to build them."""
    in_front = [entry.module for entry in {entry.place: entry for entry in reversed(PANELS)}.values()]
    view = ["volstudio.gui.surface.view3d"] if use_3d else []
    with _importing:
        for module in (*(f"volstudio.{name}" for name in _CORE), *in_front, *view, *modules):
            import_module(module)


def warm_up(use_3d: bool, progress: ProgressCallback) -> None:
    """Read and fit a sample, which passes through the kernels of the main job."""
    load_libraries(use_3d)
    from volstudio.files.reader import read_quotes
    from volstudio.models.fitting import fit

    report(progress, 0.2)
    _ = fit(read_quotes(resource("samples", "synthetic-chain.xlsx")), progress=share(progress, 0.4, 0.9)).summary
