"""The bank of four filters: a frame in, a `Finding` out.

The healthy filter competes with one for each kind of fault. A fault is detected when the evidence for it, a log
likelihood ratio summed since its onset, passes the threshold; the filter with the most evidence isolates it.
"""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from edge_pf._native._dfig_bank import DfigBank
from edge_pf.generator import hypotheses
from edge_pf.generator.findings import Finding
from edge_pf.generator.frames import Frame, Span, gamma_scales
from edge_pf.generator.hypotheses import HANDICAPS, MEMBERS, PARTICLE_SITES, SENSOR_FAULTS
from edge_pf.generator.machine import Machine
from edge_pf.generator.noise import NOISE_MEMORY_FRAMES, build_steps, measure_noise
from edge_pf.times import DAY_S

LEAST_THRESHOLD = 10.0  # in nats: odds of 22,000 to 1
MISFIT_MEMORY_FRAMES = 40
LEAST_EVIDENCE = 0.1  # in nats a frame: less than this is no evidence, however long it lasts
HEAD_START = 15.0  # in nats
NEGLIGIBLE_SIZE = 0.02

HEAT_MEMORY_S = 1800.0  # about the windings' thermal time constant; the other parameters are remembered for a day
PHASE_DRIFT_PER_ROOT_S = 0.01  # in radians, of a winding's angle

# Beyond any of these the leader does not explain its frame.
LARGEST_RESIDUAL = 2.0  # in standard deviations
LARGEST_MISFIT = 30.0
LARGEST_DEVIATION = 7.0  # of a parameter, in standard deviations of its prior
UNFIT_FRAMES_TO_RELEASE = 4  # the fluxes
UNFIT_FRAMES_TO_RESTART = 20

_SUMS, _SQUARES, _FREEDOM = slice(4), 4, 5  # a particle's tallies: see dfig.h
_PARAMETER_SD = np.array(list(hypotheses.PARAMETER_SD.values()))
_MEMORIES_S = np.array([HEAT_MEMORY_S if name.endswith("heat") else DAY_S for name in hypotheses.PARAMETER_SD])


@dataclass(slots=True)
class Memory:
    """All that the bank remembers besides its particles."""

    level: float = 0.0  # the stator voltage that the priors were scaled to; zero before the first frame
    proven: bool = False  # whether a frame at that level has been explained
    last_s: float = 0.0
    locked: bool = False  # whether the fluxes are those at the start of the next frame
    unfit_frames: int = 0
    leading: str = "healthy"  # the hypothesis that led after the last frame
    misfit: float = 1.0  # the recent square of the leader's mean residuals, as a multiple of what noise would give
    variances: list[float] = field(default_factory=list)  # of the noise, lately


class Bank:
    def __init__(self, machine: Machine, memory: Memory) -> None:
        self._machine = machine
        self.memory = memory
        self.compiled = self._compile()

    @property
    def _threshold(self) -> float:
        """The evidence that a fault needs. It grows with the misfit, since errors of the model look like evidence."""
        return LEAST_THRESHOLD * max(self.memory.misfit, 1.0)

    def examine(self, span: Span) -> Finding:
        memory, frame = self.memory, span.frame
        if isinstance(frame, str):
            return self._skip(span, frame)
        lengths = np.sort(np.abs(frame.vectors), axis=0)[len(frame.vectors) // 2]  # medians, for spikes to pass by
        level, variances = float(lengths[2]), measure_noise(frame)
        if problem := self._not_running(frame, lengths, variances):
            return self._skip(span, problem)

        first = memory.unfit_frames >= UNFIT_FRAMES_TO_RESTART or not memory.level / 2 <= level <= memory.level * 2
        if first:
            self._restart(level)
        elapsed_s = max(span.end_s - memory.last_s, span.duration_s)
        self.compiled.age(elapsed_s / _MEMORIES_S, PHASE_DRIFT_PER_ROOT_S * span.duration_s**0.5)
        settling = not (memory.locked and span.follows_on)
        if settling:
            self._guess_fluxes(frame, level)
        steps = build_steps(frame, self._usual_noise(variances), level, self._machine.leakage, settling=settling)
        before = self.compiled.log_weights.copy()
        tallies = self.compiled.run(steps)
        if not (np.isfinite(tallies).all() and np.isfinite(self.compiled.log_weights).all()):
            self._restart(level)
            return self._skip(span, "the signals are too far apart in size to compute with")
        if not first:  # the first frame's evidence is about how plausible each filter's parameters are
            self._discount_noise(before, tallies[:, _FREEDOM])

        finding, misfit = self._read(span, frame, level, tallies)
        if finding.fits:
            memory.misfit += (misfit - memory.misfit) / MISFIT_MEMORY_FRAMES
        self.compiled.renew(self._handicaps(finding))
        memory.last_s, memory.leading = span.end_s, finding.estimate.kind
        memory.proven |= finding.fits and not settling
        memory.unfit_frames = 0 if finding.fits else memory.unfit_frames + 1
        memory.locked = finding.fits or memory.unfit_frames % UNFIT_FRAMES_TO_RELEASE != 0
        return finding

    def _skip(self, span: Span, reason: str) -> Finding:
        self.memory.locked = False
        return Finding(span.end_s, span.duration_s, reason)

    def _not_running(self, frame: Frame, lengths: NDArray[np.float64], variances: NDArray[np.float64]) -> str | None:
        stator_current, rotor_current, voltage, _ = lengths
        usual_voltage = self.memory.level if self.memory.proven else 0.0
        if voltage < max(3 * variances[4] ** 0.5, usual_voltage / 2, 1e-9):
            return "the stator has little or no voltage"
        if abs(np.exp(1j * np.angle(frame.vectors[:, 2])).mean()) < 0.7:
            return "the stator voltage does not turn with the grid: check frame, grid_hz and the order of the phases"
        if max(stator_current, rotor_current) < 0.2 * voltage:
            return "no current flows: the machine is off the grid, or the currents' unit does not suit the inductances"
        return None

    def _compile(self) -> DfigBank:
        machine = self._machine
        sites = [site.as_row(self.memory.level) for site in hypotheses.SITES]
        return DfigBank(machine.leakage, machine.stator_damping, machine.rotor_damping, _PARAMETER_SD, sites)

    def _restart(self, level: float) -> None:
        memory = self.memory
        memory.level, memory.proven, memory.locked, memory.unfit_frames = level, False, False, 0
        memory.leading, memory.misfit, memory.variances = "healthy", 1.0, []
        self.compiled = self._compile()
        self.compiled.start()
        self.compiled.log_weights[:] = -(LEAST_THRESHOLD + HANDICAPS)
        self.compiled.log_weights[MEMBERS["healthy"]] = 0

    def _guess_fluxes(self, frame: Frame, level: float) -> None:
        stator = -1j * frame.vectors[0, 2]
        rotor = stator + self._machine.leakage * frame.vectors[0, 1]
        self.compiled.release_fluxes((stator.real, stator.imag, rotor.real, rotor.imag), level)

    def _usual_noise(self, variances: NDArray[np.float64]) -> NDArray[np.float64]:
        """The noise variances, averaged over recent frames. A burst of noise counts at once."""
        usual = np.array(self.memory.variances) if self.memory.variances else variances
        self.memory.variances = (usual + (variances - usual) / NOISE_MEMORY_FRAMES).tolist()
        return np.maximum(usual, variances / 2)

    def _discount_noise(self, before: NDArray[np.float64], freedom: NDArray[np.float64]) -> None:
        """Take back the evidence that a gain may have drawn from the noise.

        A gain scales the predicted noise along with the signal, so a lower one wins a little at every step for the
        noise model's errors alone. That would add up to certainty, even about a sensor that carries no current.
        """
        weights = self.compiled.log_weights
        leader = np.argmax(weights)
        gained = weights - before
        gains = hypotheses.log_gains(self.compiled.filters[-1].particles)
        leverage = (gains - gains[leader]) * np.maximum(freedom, freedom[leader])[:, None] / 2
        unfair_loss, unfair_win = (LEAST_EVIDENCE + np.maximum(sign * leverage, 0).sum(axis=1) for sign in (1, -1))
        weights -= np.clip(gained - gained[leader], -unfair_loss, unfair_win)

    def _handicaps(self, finding: Finding) -> NDArray[np.float64]:
        """How far behind the best particle each new one starts. For a new fault, or a repair, that is the threshold."""
        kind = finding.estimate.kind
        handicaps: NDArray[np.float64] = HANDICAPS + self._threshold
        if kind in SENSOR_FAULTS:
            # Once a sensor is suspect, its fault may grow or turn out to be of the other kind at little cost. The
            # frame in which it began was half healthy, so what fitted that frame best must not keep the lead for it.
            lead = max(finding.evidence) - finding.evidence[0]
            head_start = 0.0 if self.memory.leading in SENSOR_FAULTS else min(lead, HEAD_START)
            for fault in SENSOR_FAULTS:
                handicaps[MEMBERS[fault]] = HANDICAPS[MEMBERS[fault]] + 1 - head_start
        else:
            handicaps[MEMBERS[kind]] = 1
        if kind != "healthy" and abs(finding.estimate.size) < NEGLIGIBLE_SIZE:
            handicaps[MEMBERS["healthy"]] = -1  # so that a repair does not pass for a fault of no size
        return handicaps

    def _read(self, span: Span, frame: Frame, level: float, tallies: NDArray[np.float64]) -> tuple[Finding, float]:
        """The finding, and the leader's misfit."""
        weights, steps = self.compiled.log_weights, len(frame.vectors) - 1
        best = [members[np.argmax(weights[members])] for members in MEMBERS.values()]
        leader = int(np.argmax(weights))
        site, (state, _) = PARTICLE_SITES[leader], self.compiled.belief(leader)
        misfit = float(np.mean(tallies[leader, _SUMS] ** 2)) / steps
        residuals = np.sqrt(tallies[:, _SQUARES] / (4 * steps))
        deviation = np.abs(state[hypotheses.PARAMETERS] / _PARAMETER_SD).max()
        fits = residuals[leader] < LARGEST_RESIDUAL and misfit < LARGEST_MISFIT and deviation < LARGEST_DEVIATION
        finding = Finding(
            span.end_s,
            span.duration_s,
            fits=bool(fits),
            estimate=hypotheses.estimate_fault(site, state, level, knows_phases=frame.knows_phases),
            residuals=tuple(residuals[best].tolist()),
            evidence=tuple((weights[best] - weights[best[0]] + self._threshold).tolist()),
            rotor_resistance=hypotheses.rotor_resistance(site, state),
            magnetising_current=level / self._machine.stator_reactance,
            currents=tuple(np.abs(frame.vectors[:, :2] / gamma_scales(self._machine)[:2]).mean(axis=0).tolist()),
        )
        return finding, misfit
