"""The small spectrum that travels with an alarm."""

import numpy as np

from edge_pf.figures import significant
from edge_pf.readings import OrderSpectrum
from edge_pf.vibration.diagnosis import Finding
from edge_pf.vibration.envelope import Envelopes
from edge_pf.vibration.settings import VibrationSettings
from edge_pf.vibration.speed import Speed

_POINTS = 400
_HARMONICS_SHOWN = 3.5
_HIGHEST_DB = 99
_FIRST_BIN = 4  # below this lies the shape of the window


def order_spectrum(
    envelopes: Envelopes, speed: Speed, finding: Finding | None, settings: VibrationSettings
) -> OrderSpectrum:
    """Reduce the envelope spectra to one. Each order comes from its clearest band, so no band's line is hidden."""
    orders = settings.orders | ({finding.defect: finding.frequency_hz / speed.hz} if finding else {})
    step = significant(_HARMONICS_SHOWN * settings.highest_line_order / _POINTS, 3)
    starts = np.rint((np.arange(_POINTS + 1) - 0.5) * step * speed.hz / envelopes.step_hz)
    starts = np.maximum(starts[starts < len(envelopes.clearest)], 0).astype(np.intp)
    highest = np.maximum.reduceat(envelopes.clearest, starts)[:-1]  # so that no line falls between two points
    levels_db = np.minimum(10 * np.log10(np.maximum(highest, 1)), _HIGHEST_DB) * (starts[:-1] >= _FIRST_BIN)
    rounded = {defect: significant(order, 4) for defect, order in orders.items()}
    return OrderSpectrum(None, significant(speed.rpm, 5), rounded, step, np.rint(levels_db).astype(int).tolist())
