"""The bank of four filters: a frame in, a `Finding` out.

The healthy filter is in competition with one for each kind of fault. A fault is detected when the evidence for it,
a log likelihood ratio summed since its onset, passes the threshold; the filter with the most evidence isolates it.
"""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from edge_pf._native._dfig_bank import DfigBank
from edge_pf.generator import hypotheses
from edge_pf.generator.frames import Frame, Span, gamma_scales
from edge_pf.generator.hypotheses import (
    HANDICAPS,
    HYPOTHESES,
    MEMBERS,
    PARAMETERS,
    PARTICLE_SITES,
    Estimate,
    estimate_fault,
)
from edge_pf.generator.machine import Machine
from edge_pf.generator.noise import NOISE_MEMORY_FRAMES, build_steps, measure_noise

LEAST_THRESHOLD = 10.0  # in nats: odds of 22,000 to 1
LEAST_DOUBT = 0.1  # in nats a frame
HEAD_START = 15.0
MISFIT_MEMORY_FRAMES = 40
PARAMETER_MEMORY_S = 1800.0  # about the windings' thermal time constant
SENSOR_DRIFT_PER_ROOT_S = 0.01  # of a fault's own size

LARGEST_RESIDUAL = 2.0  # in standard deviations: beyond this a filter does not explain a frame
LARGEST_MISFIT = 30.0
LARGEST_DEVIATION = 7.0  # of a parameter, in standard deviations of its prior
UNFIT_FRAMES_TO_RELEASE = 4
UNFIT_FRAMES_TO_RESTART = 20

_PARAMETER_SD = np.array(list(hypotheses.PARAMETER_SD.values()))


@dataclass(frozen=True, slots=True)
class Finding:
    """What the bank made of one frame. Tuples are in the order of `HYPOTHESES`."""

    time_s: float
    duration_s: float
    skipped: str | None = None  # why the frame was not used; nothing below is then set
    fits: bool = False  # whether any filter explains the frame
    estimate: Estimate = Estimate("healthy")  # noqa: RUF009  (frozen)
    residuals: tuple[float, ...] = ()  # root mean square, in standard deviations: at most about 1 for a good fit
    evidence: tuple[float, ...] = ()  # in nats; the healthy filter's is the threshold that the others must pass
    rotor_resistance: float = 1.0  # as a share of the data sheet's
    magnetising_current: float = 0.0  # in the stator current's unit
    currents: tuple[float, ...] = ()  # the mean length of the stator's and the rotor's vector, as measured


@dataclass(slots=True)
class Memory:
    """All that the bank remembers besides its particles."""

    level: float = 0.0  # the stator voltage that the priors were scaled to; zero before the first frame
    proven: bool = False  # whether a frame at that level has been explained
    last_s: float = 0.0
    locked: bool = False  # whether the fluxes are those at the start of the next frame
    unfit_frames: int = 0
    leading: str = "healthy"  # the hypothesis that led after the last frame
    misfit: float = 1.0  # how many times larger the leader's mean residuals have lately been than noise makes them
    variances: list[float] = field(default_factory=list)


class Bank:
    def __init__(self, machine: Machine, memory: Memory) -> None:
        self._machine = machine
        self.memory = memory
        self.filters = self._new_filters()

    @property
    def _threshold(self) -> float:
        """Errors that the model lacks look like evidence for any fault, in proportion to the misfit they leave."""
        return LEAST_THRESHOLD * max(self.memory.misfit, 1.0)

    def examine(self, span: Span) -> Finding:
        memory, frame = self.memory, span.frame
        memory.locked &= span.follows_on
        if isinstance(frame, str):
            return self._skip(span, frame)
        level = float(abs(frame.vectors[:, 2].mean()))
        variances = measure_noise(frame)
        if problem := self._not_running(frame, level, variances):
            return self._skip(span, problem)

        if memory.unfit_frames >= UNFIT_FRAMES_TO_RESTART or not memory.level / 2 < level < memory.level * 2:
            self._restart(level)
        elapsed_s = max(span.end_s - memory.last_s, span.duration_s)
        self.filters.age(elapsed_s / PARAMETER_MEMORY_S, SENSOR_DRIFT_PER_ROOT_S * span.duration_s**0.5)
        settling = not memory.locked
        if settling:
            self._guess_fluxes(frame, level)
        usual = np.array(memory.variances) if memory.variances else variances
        memory.variances = (usual + (variances - usual) / NOISE_MEMORY_FRAMES).tolist()
        steps = build_steps(frame, np.maximum(usual, variances / 2), level, self._machine.leakage, settling=settling)
        finding = self._read(span, frame, level, self._weigh(steps))
        self.filters.renew(self._handicaps(finding))

        memory.last_s, memory.leading = span.end_s, finding.estimate.kind
        memory.proven |= finding.fits and not settling
        memory.unfit_frames = 0 if finding.fits else memory.unfit_frames + 1
        memory.locked = finding.fits or memory.unfit_frames % UNFIT_FRAMES_TO_RELEASE != 0
        return finding

    def _skip(self, span: Span, reason: str) -> Finding:
        self.memory.locked = False
        return Finding(span.end_s, span.duration_s, reason)

    def _not_running(self, frame: Frame, level: float, variances: NDArray[np.float64]) -> str | None:
        stator_current, rotor_current, stator_voltage, _ = np.abs(frame.vectors).mean(axis=0)
        if stator_voltage <= max(3 * variances[4] ** 0.5, self.memory.proven * self.memory.level / 2, 1e-9):
            return "the stator has no voltage"
        if level < 0.7 * stator_voltage:
            return "the stator voltage does not turn with the grid: check frame, grid_hz and the order of the phases"
        if self.memory.proven and level <= self.memory.level / 2:
            return "the stator has no voltage"
        if max(stator_current, rotor_current) < 0.2 * level:
            return (
                "no current flows: the machine is off the grid, or the currents' unit does not match the inductances'"
            )
        return None

    def _new_filters(self) -> DfigBank:
        machine = self._machine
        sites = [site.as_row(self.memory.level) for site in hypotheses.SITES]
        return DfigBank(machine.leakage, machine.stator_damping, machine.rotor_damping, _PARAMETER_SD, sites)

    def _restart(self, level: float) -> None:
        memory = self.memory
        memory.level, memory.proven, memory.locked, memory.unfit_frames, memory.misfit = level, False, False, 0, 1.0
        self.filters = self._new_filters()
        self.filters.start()
        self.filters.log_weights[MEMBERS[1][0] :] = -(self._threshold + HANDICAPS[MEMBERS[1][0] :])
        memory.leading = "healthy"

    def _guess_fluxes(self, frame: Frame, level: float) -> None:
        stator = -1j * frame.vectors[0, 2]
        rotor = stator + self._machine.leakage * frame.vectors[0, 1]
        self.filters.release_fluxes((stator.real, stator.imag, rotor.real, rotor.imag), level)

    def _weigh(self, steps: NDArray[np.float64]) -> NDArray[np.float64]:
        """Run the filters, and discount the evidence that a gain draws from the noise.

        A gain scales the predicted noise along with the signal, so it wins or loses a little at every step for the
        noise model's errors alone. That would add up to certainty, in a sensor that carries no current at all.
        """
        weights = self.filters.log_weights
        before = weights.copy()
        tallies = self.filters.run(steps)
        leader = np.argmax(weights)
        lost = weights - before - (weights[leader] - before[leader])
        gains = hypotheses.log_gains(self.filters.filters[-1].particles)
        doubt = np.abs(gains - gains[leader]).sum(axis=1) * np.maximum(tallies[:, 5], tallies[leader, 5]) / 2
        doubt += LEAST_DOUBT
        weights -= np.clip(lost, -doubt, doubt)
        return tallies

    def _handicaps(self, finding: Finding) -> NDArray[np.float64]:
        """How far behind the leader each newborn starts. For a new fault, or a repair, that is the threshold."""
        kind = finding.estimate.kind
        handicaps: NDArray[np.float64] = HANDICAPS + self._threshold
        if kind.startswith("sensor"):
            # Once a sensor is suspect, its fault may grow or turn out to be of the other kind at little cost. The
            # frame in which it began was half sound, so what fitted that frame best must not keep the lead for it.
            lead = max(finding.evidence) - finding.evidence[0]
            head_start = 0.0 if self.memory.leading.startswith("sensor") else min(lead, HEAD_START)
            handicaps[MEMBERS[2][0] :] -= self._threshold - 1 + head_start
        else:
            handicaps[MEMBERS[HYPOTHESES.index(kind)]] = 1
        return handicaps

    def _read(self, span: Span, frame: Frame, level: float, tallies: NDArray[np.float64]) -> Finding:
        weights, steps = self.filters.log_weights, len(frame.vectors) - 1
        best = [int(members[np.argmax(weights[members])]) for members in MEMBERS]
        leader = int(np.argmax(weights))
        site, (state, _) = PARTICLE_SITES[leader], self.filters.belief(leader)
        misfit = float(np.mean(tallies[leader, :4] ** 2)) / steps
        residuals = np.sqrt(tallies[:, 4] / (4 * steps))
        deviation = np.abs(state[PARAMETERS] / _PARAMETER_SD).max()
        fits = bool(residuals[leader] < LARGEST_RESIDUAL and misfit < LARGEST_MISFIT and deviation < LARGEST_DEVIATION)
        finding = Finding(
            span.end_s,
            span.duration_s,
            None,
            fits,
            estimate_fault(site, state, level, knows_phases=frame.knows_phases),
            tuple(residuals[best].tolist()),
            tuple((weights[best] - weights[best[0]] + self._threshold).tolist()),
            float(1 + state[hypotheses.ROTOR_HEAT] - (site.hypothesis == "rotor_short") * state[hypotheses.FAULT]),
            level / self._machine.stator_reactance,
            tuple(np.abs(frame.vectors[:, :2] / gamma_scales(self._machine)[:2]).mean(axis=0).tolist()),
        )
        if fits:
            self.memory.misfit += (misfit - self.memory.misfit) / MISFIT_MEMORY_FRAMES
        return finding
