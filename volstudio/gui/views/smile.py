"""One expiry's smile against its bids and asks."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from volstudio.gui import theme
from volstudio.gui.views.expiries import CORE, ChainView, chain_view
from volstudio.gui.views.expiry_panel import ExpiryPanel, overlays
from volstudio.gui.widgets.controls import Choice, action, tool_button
from volstudio.gui.workspace import Workspace
from volstudio.market.quotes import Quotes
from volstudio.models.surface import Surface
from volstudio.numerics.arrays import Bools, Floats, Ints

AXES = {"Strike": "Strike", "Moneyness": "Strike / forward (%)", "Delta": "Put delta (%, forward)"}
_CURVE_POINTS = 140


@dataclass(frozen=True, eq=False)
class Smile:
    """Quotes (`rows`, at `x`) and model curves (at `curve_x`), with vols in percent. The last curve is the fit's."""

    chain: ChainView
    t: float
    rows: Ints
    x: Floats
    bid: Floats
    mid: Floats
    ask: Floats
    missed: Bools
    curve_x: Floats
    curves: list[Floats]
    extrapolated: Bools
    x_range: tuple[float, float]
    y_range: tuple[float, float]


def smile(quotes: Quotes, t: float, surfaces: list[Surface], axis: str, wings: bool) -> Smile:
    chain = chain_view(quotes)
    expiry, width = chain.expiries[t], float(chain.deviation(t))
    rows = expiry.rows[np.isfinite(chain["implied_vol"][expiry.rows] + chain.k[expiry.rows])]
    rows = rows[chain.used[rows] | ((chain.kind[rows] == "call") == (chain.k[rows] >= 0.0))]
    k, used = chain.k[rows], chain.used[rows]
    framed = k[used] if used.any() else k
    low, high = (framed.min(), framed.max()) if framed.size else (0.0, 0.0)
    if not wings and np.sum((framed >= CORE[0] * width) & (framed <= CORE[1] * width)) >= min(5, framed.size):
        low, high = max(low, CORE[0] * width), min(high, CORE[1] * width)
    margin = max(0.03 * (high - low), 0.5 * (width - (high - low)))
    low, high = low - margin, high + margin
    reach = np.arcsinh(np.array([min(low, k.min(initial=0.0)), max(high, k.max(initial=0.0))]) / width)
    curve_k = np.union1d(width * np.sinh(np.linspace(reach[0], reach[1], _CURVE_POINTS)), [low, high])
    strikes = expiry.forward * np.exp(curve_k)
    bid, mid, ask = (100.0 * chain[name][rows] for name in ("bid_vol", "implied_vol", "ask_vol"))
    curves = [100.0 * surface.implied_vol(strikes, t) for surface in surfaces[:-1]]
    missed, extrapolated = np.zeros(rows.size, dtype=bool), np.zeros(strikes.size, dtype=bool)
    for surface in surfaces[-1:]:
        vols = 100.0 * surface.implied_vol(np.r_[strikes, chain["strike"][rows]], t)
        curves.append(vols[: strikes.size])
        missed = used & ((vols[strikes.size :] < bid) | (vols[strikes.size :] > ask))
        extrapolated = surface.extrapolated(strikes, t)

    def place(k_values: Floats) -> Floats:
        if axis != "Delta":
            return np.exp(k_values) * (expiry.forward if axis == "Strike" else 100.0)
        # At the market's vols, so that the quotes stay put while the surface is edited.
        deviation = np.interp(k_values, k[used], mid[used]) * 0.01 * np.sqrt(t) if used.any() else width
        return 100.0 * ndtr(k_values / deviation - 0.5 * deviation)

    in_view, curve_in_view = (used | ~used.any()) & (k >= low) & (k <= high), (curve_k >= low) & (curve_k <= high)
    seen = np.concatenate([mid[in_view], *(curve[curve_in_view] for curve in curves[-1:])])
    seen = seen[np.isfinite(seen)] if np.isfinite(seen).any() else np.array([100.0 * width / np.sqrt(t)])
    pad = max(0.04 * np.ptp(seen), 0.25)
    ends = place(np.array([low, high]))
    ranges = (float(ends[0]), float(ends[1])), (float(seen.min() - pad), float(seen.max() + pad))
    return Smile(chain, t, rows, place(k), bid, mid, ask, missed, place(curve_k), curves, extrapolated, *ranges)


class SmilePanel(ExpiryPanel):
    delay = 0

    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace)
        self.shown: Smile | None = None
        self.axis = Choice(AXES, "What the horizontal axis shows")
        self.axis.currentIndexChanged.connect(self._start_over)
        self.wings = action(self, "Wings", self._start_over, hint="Show the far wings too")
        self.wings.setCheckable(True)
        for widget in (self.axis, tool_button(self.wings), tool_button(self.toggle_quote)):
            self.bar.addWidget(widget)
        self.plot = self.add_plot("Strike", "Implied vol (%)")
        self.body.addWidget(self.readout)

    def _start_over(self) -> None:
        self.plot.zoomed = False
        self.invalidate()

    def refresh(self) -> None:
        project, t = self.document.project, self.document.selection.t
        quotes, axis, wings = project.quotes, self.axis.currentText(), self.wings.isChecked()
        if quotes is None or t is None:
            self.show_message("Open a file of quotes to see its smiles.")
            return
        lines = overlays(project)
        if project.fit is not None:
            lines.append(("Model", theme.colours().accent, project.fit.surface))
        surfaces = [surface for _, _, surface in lines]
        self.compute(lambda: smile(quotes, t, surfaces, axis, wings), lambda result: self._draw(result, lines, axis))

    def _draw(self, data: Smile, lines: list[tuple[str, str, Surface]], axis: str) -> None:
        plot, colours, used = self.plot, theme.colours(), data.chain.used[data.rows]
        if self.shown is not None and self.shown.t != data.t:
            plot.zoomed = False
        self.shown = data
        expiry, two_sided = data.chain.expiries[data.t], used & np.isfinite(data.bid + data.ask)
        caption = f"Forward {expiry.forward:,.2f}  ·  {expiry.used:,} quotes used"
        if lines and two_sided.any():
            caption += f"  ·  {data.missed.sum():,} outside bid-ask"
        self.show_chain(data.chain, data.t, caption)
        plot.set_labels(AXES[axis], "Implied vol (%)")
        plot.begin()
        for (name, colour, _), curve in zip(lines[:-1], data.curves, strict=False):
            plot.line(data.curve_x, curve, colour, name, width=1.5)
        if lines:
            (name, colour, _), curve, beyond = lines[-1], data.curves[-1], data.extrapolated
            plot.line(data.curve_x, np.where(beyond, np.nan, curve), colour, name)
            joined = beyond | np.r_[beyond[1:], False] | np.r_[False, beyond[:-1]]
            plot.line(data.curve_x, np.where(joined, curve, np.nan), colour, width=1.0, dashed=True)
        size = 3.5 if used.sum() > 60 else 6.0
        for chosen, colour, name in (
            (used & ~data.missed, colours.market, "Bid-ask" if two_sided.any() else "Market"),
            (data.missed, colours.bad, "Outside bid-ask"),
        ):
            plot.bars(data.x[chosen], data.bid[chosen], data.ask[chosen], colour)
            plot.points(data.x[chosen], data.mid[chosen], colour, name, size)
        plot.points(data.x[~used], data.mid[~used], colours.faint, "Left out", 7, "x")
        self.offer_quotes(plot, data.rows, data.x, data.mid)
        plot.end(data.x_range, data.y_range)
