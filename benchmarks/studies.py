"""A 5-knot fit of a small and of a full day, and the knot study on one worker and on two."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

import volstudio as vs
from benchmarks.measure import market_file, print_table, timed
from volstudio.files.history import read_history
from volstudio.models.targets import Targets
from volstudio.studies.knots import knot_study
from volstudio.studies.processes import process_pool


def thinned(quotes: Any, count: int) -> Any:
    """Evenly spaced over all expiries, so that the solver's grid stays as large as the full chain's."""
    rows = Targets.from_quotes(quotes).rows
    return replace(quotes, table=quotes.table.iloc[rows[np.linspace(0, rows.size - 1, count).astype(int)]])


def main() -> None:
    history = read_history(market_file("panels/spx_2019"))
    full = history.days[0].read()
    rows = []
    for quotes, target in ((thinned(full, 100), 20), (full, 150)):
        for settings in ({"weights": "equal", "robust": False}, {}):
            seconds, fit = timed(partial(vs.fit, quotes, knots="5-1", **settings), 21)
            name = f"5-1 on {fit.summary['quotes_used']:,} quotes, {'as in a study' if settings else 'default weights'}"
            rows.append((name, f"{1000 * seconds:.1f} ms", f"{target} ms", f"RMSE {fit.summary['rmse_price']:.2f}"))

    study = partial(knot_study, history, resume=False)
    alone, expected = timed(partial(study, workers=1), 3)
    rows.append((f"Knot study, {len(history.days)} days by 9 presets, one worker", f"{alone:.1f} s", "", ""))
    with process_pool(2) as pool:
        started = timed(partial(study, workers=pool), 3)
    fresh = timed(partial(study, workers=2), 3, warm_up=False)
    for name, (seconds, report) in (("Two workers, running", started), ("Two workers, with their start", fresh)):
        same = "same errors" if report["daily"]["rmse"].equals(expected["daily"]["rmse"]) else "ERRORS DIFFER"
        rows.append((name, f"{seconds:.1f} s, {alone / seconds:.2f} times as fast", "1.7 times", same))
    print_table(("Case", "Median", "Target", "Check"), rows)


if __name__ == "__main__":
    main()
