"""Order tracking: a record as it would have been at a steady speed, and what that speed is."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from edge_pf.vibration.angle import at_even_angles
from edge_pf.vibration.envelope import Envelopes, envelope_spectra
from edge_pf.vibration.lines import HARMONICS
from edge_pf.vibration.settings import VibrationSettings
from edge_pf.vibration.shaft_lines import SHAFT_HARMONICS, find_shaft_hz
from edge_pf.vibration.spectrum import Spectrum
from edge_pf.vibration.tachometer import tachometer_rpms
from edge_pf.vibration.tracking import track_speed
from edge_pf.vibration.waveform import Samples, Waveform

SpeedOrigin = Literal["tachometer", "lines", "signal", "defect", "stated"]

_SIGNAL_TOLERANCE = 0.02
_MOST_SPEEDS = 16_384
_LEAST_SWING = 1e-4  # less smears no line
_SLOWEST_SHARE = 0.01  # of the mean speed: a stop has no angle to resample by


@dataclass(frozen=True, slots=True)
class Speed:
    """The speed of the bearing's own shaft."""

    rpm: float  # the mean over the record; just as stated, if there is no origin
    origin: SpeedOrigin | None  # what established it
    swing: float  # from the lowest to the highest, as a share of the mean
    ratio: float  # to the speed of the shaft that is measured

    @property
    def hz(self) -> float:
        return self.rpm / 60


@dataclass(frozen=True, slots=True, eq=False)
class Tracked:
    """A record resampled at even steps of the shaft's angle. Frequencies are those at the mean speed."""

    spectrum: Spectrum
    envelopes: Envelopes
    speed: Speed


class Measured(NamedTuple):
    """The measured shaft's speeds in rpm, evenly spread over the record, as far as its file gives them."""

    from_pulses: Samples | None
    from_signal: Samples | None

    @classmethod
    def of(cls, waveform: Waveform, pulses_per_turn: int) -> "Measured":
        pulses = None
        if waveform.tachometer is not None and waveform.rate_hz:
            pulses = tachometer_rpms(waveform.tachometer, len(waveform.samples) / waveform.rate_hz, pulses_per_turn)
        return cls(pulses, _varying(waveform.rpms))


def track(spectrum: Spectrum, rpm: float, measured: Measured, settings: VibrationSettings) -> Tracked:
    """Resample a record by the shaft's angle, and find its mean speed. `rpm` is the stated speed."""
    pulses, signal = measured
    rpm, origin, tolerance = _best_known(rpm, measured, settings.speed_tolerance)
    shaft_hz = rpm * settings.speed_ratio / 60
    speeds = _varying(pulses if pulses is not None else track_speed(spectrum, shaft_hz, signal))
    if speeds is not None:
        spectrum = at_even_angles(spectrum, speeds)
    highest_order = max((HARMONICS + 0.5) * settings.highest_line_order, SHAFT_HARMONICS + 0.5)
    envelopes = envelope_spectra(spectrum, highest_order * (1 + settings.speed_tolerance + settings.slip) * shaft_hz)
    meshes = [mesh.order for mesh in settings.gearbox.meshes]
    if tolerance and (found_hz := find_shaft_hz(spectrum, envelopes, shaft_hz, tolerance, meshes)):
        shaft_hz, origin = found_hz, "lines"
    swing = 0.0 if speeds is None else float(np.ptp(speeds) / speeds.mean())
    return Tracked(spectrum, envelopes, Speed(60 * shaft_hz, origin, swing, settings.speed_ratio))


def _best_known(rpm: float, measured: Measured, tolerance: float) -> tuple[float, SpeedOrigin | None, float]:
    """The mean speed, what establishes it, and how far from it to look for the shaft's lines.

    A measurement that contradicts the stated speed is likely scaled wrongly, so only its changes are used.
    """
    pulses, signal = measured
    if not tolerance:
        return rpm, "stated", 0.0
    if pulses is not None and abs(pulses.mean() / rpm - 1) <= tolerance:
        return float(pulses.mean()), "tachometer", 0.0
    if signal is not None and abs(signal.mean() / rpm - 1) <= tolerance:
        return float(signal.mean()), "signal", _SIGNAL_TOLERANCE
    return rpm, None, tolerance


def _varying(speeds: Samples | None) -> Samples | None:
    """The speeds, made fit for resampling. None for a steady speed, such as a column that repeats an average."""
    if speeds is None or not len(speeds := np.abs(speeds[np.isfinite(speeds)])):
        return None
    if len(speeds) > _MOST_SPEEDS:
        speeds = np.array([part.mean() for part in np.array_split(speeds, _MOST_SPEEDS)])
    mean = speeds.mean()
    return np.maximum(speeds, _SLOWEST_SHARE * mean) if np.ptp(speeds) > _LEAST_SWING * mean else None
