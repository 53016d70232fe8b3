"""From a waveform to its indicators and its defect."""

from dataclasses import dataclass, replace
from typing import Any

from edge_pf.errors import InputError
from edge_pf.readings import Defect, Reading
from edge_pf.vibration.diagnosis import Finding, can_resolve, diagnose
from edge_pf.vibration.indicators import defect_level, sideband_ratio, statistics
from edge_pf.vibration.settings import VibrationSettings
from edge_pf.vibration.spectrum import Spectrum
from edge_pf.vibration.units import M_PER_S2, MM_PER_S, find_unit
from edge_pf.vibration.waveform import Waveform, find_flaws

INDICATORS = (
    *("rms", "kurtosis", "peak", "crest_factor", "mean", "variance", "sra", "skewness", "waveform_factor"),
    *("margin_factor", "band_rms", "velocity_rms", "sideband_ratio"),
    *("outer_level", "inner_level", "ball_level", "cage_level"),
)
_FLAWS = {"short": "too short", "flat": "flat", "clipped": "clipped"}


@dataclass(frozen=True, slots=True, eq=False)
class Analysis:
    waveform: Waveform  # as measured: offset removed, in the output unit, with the rate and speed that were used
    indicators: dict[str, float | None]  # all of INDICATORS; None for one that needs what is not known
    flags: tuple[str, ...]  # flaws that make the indicators unfit to trend
    finding: Finding | None = None
    undiagnosed: str | None = None  # why some defect was not sought, so that no finding is not a clean bill

    @property
    def defect(self) -> Defect | None:
        return self.finding.defect if self.finding else None

    @property
    def problem(self) -> str | None:
        return "the waveform is " + " and ".join(_FLAWS[flag] for flag in self.flags) if self.flags else None

    def reading(self, indicator: str, time_s: float | None) -> Reading:
        """What a monitor takes. A flawed waveform gives a reading that it skips."""
        value = None if self.flags else self.indicators[indicator]
        problem = self.problem or (None if value is not None else f"{indicator} needs {_needs(indicator)}")
        return Reading(time_s, value, rpm=self.waveform.rpm, defect=self.defect, problem=problem)

    def as_dict(self) -> dict[str, Any]:
        """The line of `edge-pf features --json`, but for the file's name and time."""
        waveform, finding = self.waveform, self.finding
        return {
            "signal": waveform.name,
            "samples": len(waveform.samples),
            "rate_hz": waveform.rate_hz,
            "rpm": waveform.rpm,
            "unit": waveform.unit,
            **self.indicators,
            "defect": self.defect,
            "defect_hz": finding and finding.frequency_hz,
            "defect_band_hz": finding and list(finding.band_hz),
            "defect_evidence": finding and round(finding.evidence, 1),
            "undiagnosed": self.undiagnosed,
            "flags": list(self.flags),
        }


def analyse(waveform: Waveform, settings: VibrationSettings) -> Analysis:
    """Everything that can be measured with what the waveform and the settings tell."""
    flags = find_flaws(waveform.samples)
    waveform, offset = _calibrate(waveform, settings)
    indicators = dict.fromkeys(INDICATORS) | statistics(waveform.samples, offset)
    rate_hz, shaft_hz, orders = waveform.rate_hz, (waveform.rpm or 0.0) / 60, settings.orders
    if rate_hz is None or "short" in flags or not indicators["rms"]:
        return Analysis(waveform, indicators, flags, None, _obstacle(waveform, settings, flags))
    spectrum = Spectrum.of(waveform.samples, rate_hz)
    indicators |= _band_levels(spectrum, waveform.unit, settings)
    if shaft_hz and settings.ring_teeth and settings.planets:
        carrier_hz = shaft_hz * settings.carrier_order
        ratio = sideband_ratio(waveform.samples, rate_hz, carrier_hz, settings.ring_teeth, settings.planets)
        indicators["sideband_ratio"] = ratio
    if obstacle := _obstacle(waveform, settings, flags):
        return Analysis(waveform, indicators, flags, None, obstacle)
    unresolved = [defect for defect, order in orders.items() if not can_resolve(spectrum, order * shaft_hz)]
    if envelope := spectrum.envelope(settings.envelope_band_hz):
        for defect in orders.keys() - unresolved:
            indicators[f"{defect}_level"] = defect_level(envelope, orders[defect] * shaft_hz, settings.slip)
    undiagnosed = f"the record is too short or too coarse to show {' or '.join(unresolved)}" if unresolved else None
    return Analysis(waveform, indicators, flags, diagnose(spectrum, shaft_hz, settings), undiagnosed)


def _calibrate(waveform: Waveform, settings: VibrationSettings) -> tuple[Waveform, float]:
    """The waveform about its mean, and that mean."""
    unit_name = settings.unit or (waveform.unit if settings.scale == 1 else None)
    unit, output, factor = find_unit(unit_name), find_unit(settings.output_unit), settings.scale
    if output:
        if unit is None:
            raise InputError(f"to convert to {output.name}, give the signal's own unit with --unit (unit in a config)")
        if unit.is_velocity != output.is_velocity:
            instead = "velocity_rms" if output.is_velocity else "band_rms"
            raise InputError(f"{unit.name} converts to {output.name} only within a band: use the indicator {instead}")
        factor, unit = factor * unit.si / output.si, output
    centred = waveform.samples - waveform.samples[0]  # first, so that a constant comes out as exactly zero
    offset = float(centred.mean())
    centred -= offset
    if factor != 1:
        centred *= factor
    calibrated = replace(
        waveform,
        samples=centred,
        rate_hz=settings.rate_hz or waveform.rate_hz,
        rpm=settings.rpm or waveform.rpm,
        unit=unit.name if unit else unit_name,
    )
    return calibrated, (float(waveform.samples[0]) + offset) * factor


def _band_levels(spectrum: Spectrum, unit_name: str | None, settings: VibrationSettings) -> dict[str, float | None]:
    """Acceleration in the signal's unit, or in m/s² from a velocity; velocity always in mm/s."""
    unit = find_unit(unit_name)
    if unit is None:
        return {"band_rms": spectrum.band_rms(settings.band_hz)}
    acceleration = spectrum.band_rms(settings.band_hz, derivative=1 if unit.is_velocity else 0)
    velocity = spectrum.band_rms(settings.velocity_band_hz, derivative=0 if unit.is_velocity else -1)
    return {
        "band_rms": acceleration and acceleration * (unit.si / M_PER_S2.si if unit.is_velocity else 1),
        "velocity_rms": velocity and velocity * unit.si / MM_PER_S.si,
    }


def _obstacle(waveform: Waveform, settings: VibrationSettings, flags: tuple[str, ...]) -> str | None:
    """What keeps every defect from being sought. Clipping does not: it leaves the impacts' rhythm as it is."""
    if not settings.orders:
        return "neither defect orders nor the bearing's geometry are given"
    if waveform.rate_hz is None:
        return "the sample rate is not known"
    if not waveform.rpm:
        return "the speed is not known" if waveform.rpm is None else "the shaft stands still"
    return next((f"the waveform is {_FLAWS[flag]}" for flag in flags if flag != "clipped"), None)


def _needs(indicator: str) -> str:
    if indicator.endswith("_level"):
        return "the sample rate, the speed, the defect's order, and ten of its impacts in the record"
    if indicator == "sideband_ratio":
        return "the sample rate, the speed, ring_teeth, planets, and eight turns of the carrier in the record"
    return "a sample rate that reaches its band" + (", and the unit" if indicator == "velocity_rms" else "")
