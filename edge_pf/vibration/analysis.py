"""From a waveform to its indicators and its defect."""

from dataclasses import dataclass, replace
from typing import Any

from edge_pf.errors import InputError
from edge_pf.figures import significant
from edge_pf.readings import Defect, OrderSpectrum, Reading, Suspicion
from edge_pf.vibration.diagnosis import Finding, can_resolve
from edge_pf.vibration.gears import GEAR_INDICATORS, gear_indicator_names
from edge_pf.vibration.indicators import FEWEST_SPACINGS, defect_level, gear_indicators, sideband_ratio, statistics
from edge_pf.vibration.order_spectrum import order_spectrum
from edge_pf.vibration.settings import VibrationSettings
from edge_pf.vibration.spectrum import Spectrum
from edge_pf.vibration.speed import Measured, Speed, Tracked, track
from edge_pf.vibration.units import M_PER_S2, MM_PER_S, find_unit
from edge_pf.vibration.verdict import diagnose
from edge_pf.vibration.waveform import Waveform, find_flaws

INDICATORS = (
    *("rms", "kurtosis", "peak", "crest_factor", "mean", "variance", "sra", "skewness", "waveform_factor"),
    *("margin_factor", "band_rms", "velocity_rms", "sideband_ratio"),
    *("outer_level", "inner_level", "ball_level", "cage_level"),
)
ALL_INDICATORS = INDICATORS + GEAR_INDICATORS
_FLAWS = {"short": "too short", "flat": "flat", "clipped": "clipped"}


@dataclass(frozen=True, slots=True, eq=False)
class Analysis:
    waveform: Waveform  # as measured: offset removed, in the output unit, with the rate and speed that were used
    indicators: dict[str, float | None]  # all of INDICATORS, and the gears'; None for one that needs what is not known
    flags: tuple[str, ...]  # flaws that make the indicators unfit to trend
    finding: Finding | None = None
    undiagnosed: str | None = None  # why some defect could not be sought; the bearing may then have it
    suspected: Finding | None = None  # too weak to name a defect
    strength: float = 0.0  # of either finding; 1 is the least for a suspicion
    speed: Speed | None = None  # None if nothing needed it, or none was stated
    shaft_orders: tuple[float, ...] = ()  # of the gearbox's shafts, from the input on
    order_spectrum: OrderSpectrum | None = None
    tracked_spectrum: Spectrum | None = None  # as it would have been at a steady speed

    @property
    def defect(self) -> Defect | None:
        return self.finding.defect if self.finding else None

    @property
    def problem(self) -> str | None:
        return "the waveform is " + " and ".join(_FLAWS[flag] for flag in self.flags) if self.flags else None

    def reading(self, indicator: str, time_s: float | None) -> Reading:
        """One indicator as a reading for a monitor. A flawed waveform gives a reading that the monitor skips."""
        value = None if self.flags else self.indicators[indicator]
        problem = self.problem or (None if value is not None else f"{indicator} needs {_needs(indicator)}")
        suspicion = Suspicion(self.suspected.defect, self.strength) if self.suspected else None
        spectrum = replace(self.order_spectrum, time_s=time_s) if self.order_spectrum else None
        return Reading(
            time_s,
            value,
            rpm=self.speed.rpm / self.speed.ratio if self.speed else self.waveform.rpm,
            defect=self.defect,
            problem=problem,
            suspicion=suspicion,
            spectrum=spectrum,
        )

    def as_dict(self) -> dict[str, Any]:
        """The line of `edge-pf features --json`, but for the file's name and time."""
        waveform, speed = self.waveform, self.speed
        return {
            "signal": waveform.name,
            "samples": len(waveform.samples),
            "rate_hz": waveform.rate_hz,
            "rpm": waveform.rpm,
            "unit": waveform.unit,
            **self.indicators,
            "found_rpm": significant(speed.rpm, 6) if speed and speed.origin else None,
            "speed_from": speed and speed.origin,
            "speed_swing": speed and round(speed.swing, 4),
            "shaft_orders": [significant(order, 6) for order in self.shaft_orders],
            **_finding_fields("defect", self.finding),
            **_finding_fields("suspected", self.suspected),
            "undiagnosed": self.undiagnosed,
            "flags": list(self.flags),
        }


def _finding_fields(name: str, finding: Finding | None) -> dict[str, Any]:
    return {
        name: finding and finding.defect,
        f"{name}_hz": finding and finding.frequency_hz,
        f"{name}_band_hz": finding and list(finding.band_hz),
        f"{name}_evidence": finding and round(finding.evidence, 1),
        f"{name}_depth": finding and round(finding.depth, 3),
    }


def analyse(waveform: Waveform, settings: VibrationSettings) -> Analysis:
    """Measure a waveform and look for a defect, as far as the waveform and the settings allow."""
    flags = find_flaws(waveform.samples)
    waveform, offset = _calibrate(waveform, settings)
    measured = Measured.of(waveform, settings.pulses_per_turn)
    waveform = replace(waveform, rpms=None, tachometer=None)  # each may be as large as the samples
    if waveform.rpm is None and measured.from_pulses is not None:
        waveform = replace(waveform, rpm=float(measured.from_pulses.mean()))
    names = (*INDICATORS, *gear_indicator_names(len(settings.gear_stages)))
    indicators = dict.fromkeys(names) | statistics(waveform.samples, offset)
    obstacle = _obstacle(waveform, settings, flags)
    analysis = Analysis(waveform, indicators, flags, None, obstacle, shaft_orders=settings.gearbox.shaft_orders)
    if waveform.rate_hz is None or "short" in flags or not indicators["rms"]:
        return analysis
    spectrum = Spectrum.of(waveform.samples, waveform.rate_hz)
    indicators |= _band_levels(spectrum, waveform.unit, settings)
    if not (waveform.rpm and settings.needs_speed):
        return analysis
    tracked = track(spectrum, waveform.rpm, measured, settings)
    indicators |= _gear_levels(tracked, settings)
    analysis = replace(analysis, speed=tracked.speed, tracked_spectrum=tracked.spectrum)
    return analysis if obstacle else _with_diagnosis(analysis, tracked, settings)


def _with_diagnosis(analysis: Analysis, tracked: Tracked, settings: VibrationSettings) -> Analysis:
    speed, verdict = tracked.speed, diagnose(tracked, settings)
    named = verdict.finding if verdict and verdict.is_named else None
    lines_hz = {defect: order * speed.hz for defect, order in settings.orders.items()}
    unresolved = [defect for defect, hz in lines_hz.items() if not can_resolve(tracked.spectrum, hz)]
    if named and speed.origin is None:
        speed = replace(speed, rpm=speed.rpm * (1 + named.offset), origin="defect")
        lines_hz = {defect: order * speed.hz for defect, order in settings.orders.items()}
    elif named:
        lines_hz[named.defect] *= 1 + named.offset
    levels = {}
    if envelope := tracked.spectrum.envelope(settings.envelope_band_hz):
        levels = {
            f"{part}_level": defect_level(envelope, lines_hz[part], settings.slip)
            for part in lines_hz.keys() - unresolved
        }
    reasons = [f"the record is too short or too coarse to show {' or '.join(unresolved)}"] if unresolved else []
    if speed.origin is None:
        reasons.append("the speed could not be established from the record; if it is exact, set speed_tolerance to 0")
    return replace(
        analysis,
        indicators=analysis.indicators | levels,
        finding=named,
        undiagnosed=", and ".join(reasons) or None,
        suspected=verdict.finding if verdict and not named else None,
        strength=verdict.strength if verdict else 0.0,
        speed=speed,
        order_spectrum=order_spectrum(tracked.envelopes, speed, verdict.finding if verdict else None, settings),
    )


def _gear_levels(tracked: Tracked, settings: VibrationSettings) -> dict[str, float | None]:
    """The gear indicators. Gears' lines are narrow, so they need a speed that the record confirms."""
    levels = gear_indicators(tracked.spectrum, tracked.speed.hz, settings.gearbox) if tracked.speed.origin else {}
    if settings.ring_teeth and settings.planets:
        carrier_hz = tracked.speed.hz * settings.carrier_order
        levels["sideband_ratio"] = sideband_ratio(tracked.spectrum, carrier_hz, settings.ring_teeth, settings.planets)
    return levels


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
    """Why no defect can be sought, or None. Clipping is no obstacle: it keeps the rhythm of the impacts."""
    if not settings.orders:
        return "neither defect orders nor the bearing's geometry are given"
    if waveform.rate_hz is None:
        return "the sample rate is not known"
    if not waveform.rpm:
        return "the speed is not known" if waveform.rpm is None else "the shaft stands still"
    return next((f"the waveform is {_FLAWS[flag]}" for flag in flags if flag != "clipped"), None)


def _needs(indicator: str) -> str:
    if indicator.startswith(("shaft", "mesh")):
        return (
            f"the sample rate, a speed that the record confirms, and {FEWEST_SPACINGS} turns of its gear in the record"
        )
    if indicator.endswith("_level"):
        return "the sample rate, the speed, the defect's order, and ten of its impacts in the record"
    if indicator == "sideband_ratio":
        return "the sample rate, the speed, ring_teeth, planets, and eight turns of the carrier in the record"
    return "a sample rate that reaches its band" + (", and the unit" if indicator == "velocity_rms" else "")
