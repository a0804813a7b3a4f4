"""Every model on every published table and every day of the 2019 SPX panel: a finite surface, or a clear refusal.

python -m benchmarks.model_sweep [MODEL...]    exits with 1 if a fit crashes or leaves a value undefined
"""

import sys
import warnings

import numpy as np

import volstudio as vs
from benchmarks.measure import market_file, print_table


def is_defined(fit: vs.Fit) -> bool:
    """At the quotes, and from a tenth of the first expiry to twice the last, from a fifth to five times the forward."""
    surface, expiries = fit.surface, fit.surface.coverage[:, 0]
    t = np.geomspace(0.1 * expiries[0], 2.0 * expiries[-1], 12)[:, None]
    strike = surface.forward(t) * np.geomspace(0.2, 5.0, 41)
    finite = np.isfinite(surface.price(strike, t) + surface.implied_vol(strike, t)).all()
    return bool(finite) and fit.summary["rmse_vol"] is not None and "undefined" not in set(fit.arbitrage["kind"])


def sweep(model: str, chains: dict[str, vs.Quotes], faults: list[str]) -> list[object]:
    summaries, refused = [], 0
    for name, quotes in chains.items():
        try:
            fit = vs.fit(quotes, model)
            if is_defined(fit):
                summaries.append(fit.summary)
            else:
                faults.append(f"{model} on {name}: undefined values")
        except vs.VolstudioError as error:
            refused += 1
            print(f"{model} refused {name}: {error}", file=sys.stderr)
        except Exception as error:
            faults.append(f"{model} on {name}: {error!r}")
    inside = [summary["inside_spread"] for summary in summaries if summary["inside_spread"] is not None] or [np.nan]
    return [
        model,
        f"{len(summaries)} of {len(chains)}",
        refused,
        sum(not summary["converged"] for summary in summaries),
        sum(summary["arbitrage_count"] > 0 for summary in summaries),
        f"{min(inside):.1%}",
        f"{np.median(inside):.1%}",
        f"{max((summary['seconds'] for summary in summaries), default=np.nan):.1f}",
    ]


def main() -> None:
    paths = [path for folder in ("tables", "panels/spx_2019") for path in sorted(market_file(folder).iterdir())]
    chains = {path.name: vs.read_quotes(path) for path in paths}
    warnings.simplefilter("error", RuntimeWarning)
    faults: list[str] = []
    header = [
        "Model",
        "Finite",
        "Refused",
        "Not converged",
        "With arbitrage",
        "Inside, worst day",
        "Inside, median day",
    ]
    print_table([*header, "Slowest, s"], (sweep(model, chains, faults) for model in sys.argv[1:] or vs.model_names()))
    if faults:
        sys.exit("\n".join(faults))


if __name__ == "__main__":
    main()
