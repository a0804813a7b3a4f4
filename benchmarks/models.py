"""Every model on the SPX chain of 2019-06-19 and the DAX table. Run: python -m benchmarks.models [--write] [MODEL ...]

Each model runs in a fresh process, so that its peak memory is its own. --write puts the table into docs/models.md.
"""

import argparse
import multiprocessing
import re
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

import volstudio as vs
from benchmarks.measure import SPX_2019, market_file

DAX = "tables/sepp_dax_2002-07-05.csv"
PAGE = Path(__file__).resolve().parents[1] / "docs" / "models.md"
HEADER = (
    "Model", "Inside bid-ask", "RMSE price", "RMSE vol", "Arbitrage", "Parameters", "Seconds", "Peak MB",
    "DAX RMSE vol", "DAX arbitrage",
)  # fmt: skip
_QUICK = "flat quadratic-spline thin-plate pbs pbs2 svi ssvi fengler andreasen-huge sabr local-vol"
SECONDS = {**dict.fromkeys(_QUICK.split(), 3.0), "heston": 10.0}
OTHER_SECONDS, MEGABYTES, SILENCE = 20.0, 1000.0, 0.2


def peak_megabytes() -> float:
    if sys.platform == "win32":
        return float("nan")
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e6 / 1024)


def measure(model: str) -> tuple[list[str], list[str]]:
    """The model's row, and the limits that it misses. The small fit comes first and loads the kernels."""
    small = vs.fit(vs.read_quotes(market_file(DAX)), model).summary
    quotes, runs = vs.read_quotes(market_file(SPX_2019)), []
    for _ in range(3):
        clock = [time.process_time()]
        fit = vs.fit(quotes, model, progress=lambda step, clock=clock: clock.append(time.process_time()))
        clock.append(time.process_time())
        runs.append((clock[-1] - clock[0], np.diff(clock).max()))
    (seconds, silence), summary, megabytes = np.median(runs, axis=0), fit.summary, peak_megabytes()
    row = [
        f"`{model}`",
        f"{summary['inside_spread']:.1%}",
        f"{summary['rmse_price']:.3f}",
        f"{100.0 * summary['rmse_vol']:.2f}",
        f"{summary['arbitrage_count']:,}",
        f"{summary['parameters']:,}",
        f"{seconds:.2f}",
        f"{megabytes:.0f}",
        f"{100.0 * small['rmse_vol']:.2f}",
        f"{small['arbitrage_count']:,}",
    ]
    limits = {
        "seconds": (seconds, SECONDS.get(model, OTHER_SECONDS)),
        "MB": (megabytes, MEGABYTES),
        "seconds between progress reports": (silence, SILENCE),
    }
    return row, [
        f"{model}: {value:.2f} {unit}, over {most:g}" for unit, (value, most) in limits.items() if value > most
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("models", nargs="*", metavar="MODEL")
    parser.add_argument("--write", action="store_true")
    arguments = parser.parse_args()
    if arguments.write and arguments.models:
        parser.error("--write needs all the models")
    market_file(DAX)
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), max_tasks_per_child=1) as pool:
        results = list(pool.map(measure, arguments.models or vs.model_names()))
    rows = [
        HEADER,
        ["---"] + ["--:"] * (len(HEADER) - 1),
        *sorted((row for row, _ in results), key=lambda r: float(r[2])),
    ]
    table = "".join(f"| {' | '.join(row)} |\n" for row in rows)
    print(table)
    print("\n".join(miss for _, misses in results for miss in misses) or "Every model is within its limits.")
    if arguments.write:
        page = re.sub(r"(?m)^\| Model \| Inside.*\n(\|.*\n)*", table, PAGE.read_text(encoding="utf-8"), count=1)
        PAGE.write_text(page, encoding="utf-8", newline="\n")


if __name__ == "__main__":
    main()
