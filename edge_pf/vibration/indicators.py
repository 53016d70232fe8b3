"""Numbers that describe a waveform, any of which can be trended."""

import math
from collections.abc import Iterable

import numpy as np

from edge_pf.vibration.gears import Gearbox, gear_indicator_names
from edge_pf.vibration.spectrum import Spectrum
from edge_pf.vibration.waveform import Samples

LEVEL_HARMONICS = 3
MESH_HARMONICS = 5
SIDEBANDS = 6  # on either side of each mesh harmonic
FEWEST_CARRIER_TURNS = 8  # to keep neighbouring sidebands apart
FEWEST_SPACINGS = 6  # turns of a gear in the record, to keep its sidebands out of the mesh line

_GEAR_SIDEBANDS = np.array([-3, -2, -1, 1, 2, 3])
_LINE_REACH = 2.5  # the window's main lobe and a little more, in cycles over the record
_LINE_SPREAD = 0.0005  # of its frequency, for what tracking leaves


def statistics(centred: Samples, offset: float) -> dict[str, float | None]:
    """The eight indicators of Teng et al. (Table 4), with peak and crest factor. A flat signal has no ratios."""
    size = np.abs(centred)
    peak, mean_size = float(size.max()), float(size.mean())
    sra = float(np.sqrt(size, out=size).mean()) ** 2
    square = np.square(centred, out=size)
    variance = float(square.mean())
    rms = math.sqrt(variance)

    def ratio(value: float, reference: float) -> float | None:
        return value / reference if reference else None

    return {
        "rms": rms,
        "kurtosis": ratio(float(np.einsum("i,i", square, square)) / len(centred), variance**2),
        "peak": peak,
        "crest_factor": ratio(peak, rms),
        "mean": offset,
        "variance": variance,
        "sra": sra,
        "skewness": ratio(float(np.einsum("i,i", square, centred)) / len(centred), rms**3),
        "waveform_factor": ratio(rms, mean_size),
        "margin_factor": ratio(peak, sra),
    }


def defect_level(envelope: Spectrum, defect_hz: float, slip: float) -> float | None:
    """The envelope's RMS around the first harmonics of a defect. It includes noise, so it is never zero."""
    levels = []
    for harmonic in range(1, LEVEL_HARMONICS + 1):
        centre_hz = harmonic * defect_hz
        reach_hz = max(slip * centre_hz, min(2 / envelope.duration_s, defect_hz / 2))
        levels.append(envelope.band_rms((centre_hz - reach_hz, centre_hz + reach_hz)))
    return None if levels[0] is None else math.hypot(*filter(None, levels))


def gear_indicators(spectrum: Spectrum, shaft_hz: float, gearbox: Gearbox) -> dict[str, float | None]:
    """Each shaft's level, and each mesh's level with the sidebands of its two gears as shares of that."""

    def level(orders: Iterable[float], spacing: float) -> float | None:
        """The RMS of some lines. None if the record cannot tell them from others `spacing` away."""
        spacing_hz = spacing * shaft_hz
        if spacing_hz * spectrum.duration_s < FEWEST_SPACINGS:
            return None
        levels = []
        for hz in (order * shaft_hz for order in orders):
            reach_hz = min(max(_LINE_REACH / spectrum.duration_s, _LINE_SPREAD * hz), spacing_hz / 2)
            levels.append(spectrum.band_rms((max(hz - reach_hz, 0), hz + reach_hz)))
        return None if levels[0] is None else math.hypot(*filter(None, levels))

    values = [level([order], order) for order in gearbox.shaft_orders]
    for mesh in gearbox.meshes:
        harmonics = mesh.order * np.arange(1, LEVEL_HARMONICS + 1)
        values.append(whole := level(harmonics, mesh.order))
        for spacing in (mesh.input_spacing, mesh.output_spacing):
            sidebands = level((harmonics[:, None] + spacing * _GEAR_SIDEBANDS).ravel(), spacing)
            values.append(sidebands / whole if sidebands and whole else None)
    return dict(zip(gear_indicator_names(len(gearbox.meshes)), values, strict=True))


def sideband_ratio(spectrum: Spectrum, carrier_hz: float, ring_teeth: int, planets: int) -> float | None:
    """Chen et al. (25): the share of the mesh sidebands' energy in those that a healthy planetary stage lacks.

    Evenly spaced planets cancel every order of the carrier but the multiples of their number; a crack spoils that.
    """
    spectrum = spectrum.tapered_fully()
    orders = np.unique(ring_teeth * np.arange(1, MESH_HARMONICS + 1)[:, None] + np.arange(-SIDEBANDS, SIDEBANDS + 1))
    carrier_bins = carrier_hz / spectrum.step_hz
    orders = orders[(orders > 0) & (orders * carrier_bins * 1.05 < len(spectrum.bins) - carrier_bins)]
    if spectrum.duration_s * carrier_hz < FEWEST_CARRIER_TURNS or len(orders) <= 2 * SIDEBANDS:
        return None
    energy_below = np.cumsum(np.abs(spectrum.bins) ** 2, dtype=np.float64)
    # The speed is trimmed to fit the lines, by less than would take one sideband of the mesh for the next.
    trims = 1 + np.linspace(-0.4, 0.4, 81)[:, None] / max(ring_teeth, 10)

    def energies(reach: float) -> Samples:
        low, high = (np.rint((orders * trims + side) * carrier_bins).astype(int) for side in (-reach, reach))
        return np.asarray(energy_below[high] - energy_below[low - 1])

    lines = energies(0.25)[np.argmax(energies(0.05).sum(axis=1))]
    return float(lines[orders % planets != 0].sum() / lines.sum()) if lines.any() else None
