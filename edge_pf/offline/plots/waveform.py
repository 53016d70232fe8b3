"""The picture of one waveform: its samples, its spectrum, and its envelope spectrum with the defects' orders."""

from pathlib import Path

import numpy as np

from edge_pf.errors import InputError, needs_extra
from edge_pf.offline.plots.files import require_plot_path
from edge_pf.readings import Defect
from edge_pf.vibration import Analysis, VibrationSettings
from edge_pf.vibration.lines import HARMONICS
from edge_pf.vibration.spectrum import Levels, Spectrum

with needs_extra("plot"):
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_INK, _BAND = "#14467a", "#0b8a8f"
_COLOURS: dict[Defect, str] = {"outer": "#c0262d", "inner": "#b86e00", "ball": "#7a3fa0", "cage": "#2e7d32"}
_COLUMNS = 2000


def plot_waveform(analysis: Analysis, settings: VibrationSettings, title: str, path: Path) -> None:
    waveform, finding = analysis.waveform, analysis.finding or analysis.suspected
    require_plot_path(path)
    if waveform.rate_hz is None:
        raise InputError(f"{title} does not say its sample rate, which a plot needs; give --rate")
    unit = (waveform.unit or "as recorded").replace("$", "")
    figure = Figure(figsize=(10, 8.5), layout="constrained")
    verdicts = [analysis.problem, _verdict(analysis)]
    figure.suptitle(f"{title}, {waveform.name}: {'; '.join(filter(None, verdicts))}", parse_math=False)
    top, middle, bottom = figure.subplots(3)

    _draw(top, waveform.samples, 1 / waveform.rate_hz)
    _label(top, "Waveform", "time (s)", unit)

    spectrum = analysis.tracked_spectrum or Spectrum.of(waveform.samples, waveform.rate_hz)
    levels = np.abs(spectrum.bins) * spectrum.rms
    _draw(middle, levels, spectrum.step_hz)
    if levels.any():
        middle.set_yscale("log")
        middle.set_ylim(bottom=max(np.percentile(levels, 5), levels.max() * 1e-6))
    band_hz = finding.band_hz if finding else settings.envelope_band_hz
    middle.axvspan(*band_hz, color=_BAND, alpha=0.15, linewidth=0)
    frequency = "frequency at the mean speed (Hz)" if analysis.speed and analysis.speed.swing else "frequency (Hz)"
    _label(middle, "Spectrum, with the envelope's band shaded", frequency, f"RMS ({unit})")

    shaft_hz = analysis.speed.hz if analysis.speed else (waveform.rpm or 0.0) * settings.speed_ratio / 60
    if envelope := spectrum.envelope(band_hz):
        highest_hz = (HARMONICS + 0.5) * max(settings.orders.values(), default=5) * shaft_hz or 1000.0
        _draw(bottom, np.abs(envelope.bins[envelope.span((0, highest_hz))]) * envelope.rms, envelope.step_hz)
        bottom.set_ylim(bottom=0)
        if shaft_hz:
            _mark_orders(bottom, analysis, settings, shaft_hz)
    _label(bottom, "Envelope spectrum", frequency, f"RMS ({unit})")
    figure.savefig(path, dpi=110)


def _verdict(analysis: Analysis) -> str:
    if finding := analysis.finding or analysis.suspected:
        return (
            f"{finding.defect} {'defect' if analysis.finding else 'only suspected,'} at {finding.frequency_hz:.4g} Hz"
        )
    return "no diagnosis" if analysis.undiagnosed else "no defect found"


def _draw(axes: Axes, values: Levels, step: float) -> None:
    """The least and the greatest of each stretch, which look the same as millions of points would."""
    starts = np.arange(0, len(values), max(1, len(values) // _COLUMNS))
    extremes = np.column_stack([np.minimum.reduceat(values, starts), np.maximum.reduceat(values, starts)])
    axes.plot(np.repeat(starts * step, 2), extremes.ravel(), color=_INK, linewidth=0.6)
    axes.set_xlim(0, len(values) * step)


def _label(axes: Axes, title: str, across: str, up: str) -> None:
    axes.set_title(title, loc="left", fontsize=10)
    axes.set(xlabel=across, ylabel=up)
    axes.spines[["top", "right"]].set_visible(False)


def _mark_orders(axes: Axes, analysis: Analysis, settings: VibrationSettings, shaft_hz: float) -> None:
    """The defect that was found is marked where it was found, and the others where their orders put them."""
    axes.axvline(shaft_hz, color="#6b7580", linestyle=":", linewidth=1, label="shaft", zorder=1)
    found = analysis.finding or analysis.suspected
    for defect, order in settings.orders.items():
        finding = found if found and found.defect == defect else None
        defect_hz = finding.frequency_hz if finding else order * shaft_hz
        axes.vlines(
            defect_hz * np.arange(1, HARMONICS + 1),
            *axes.get_ylim(),
            color=_COLOURS[defect],
            linestyle="-" if finding else "--",
            linewidth=4 if finding else 1,
            alpha=0.3 if finding else 0.7,
            label=f"{defect}, {'found at ' if finding else ''}order {defect_hz / shaft_hz:.3f}",
            zorder=1,
        )
    axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=5, frameon=False, fontsize=8, borderaxespad=0)
