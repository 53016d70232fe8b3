"""Scores the generator diagnosis on simulated runs: `python -m edge_pf.offline.evaluation.dfig_trials --help`."""

import argparse
import statistics
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from edge_pf.alarms import Alarm
from edge_pf.generator import Diagnoser
from edge_pf.generator.verdict import FAULTS
from edge_pf.offline.simulation.dfig_plant import PLANTS, Conditions, Fault, simulate

REPORTED_SEED = 20_000  # the method was developed on seeds below this
DURATION_S = 8.0
ONSET_S = (2.0, 5.0)
SIZES = {"rotor_short": (0.2, 0.7), "sensor_bias": (0.05, 2.0), "sensor_gain": (0.1, 1.0)}  # drawn log-uniformly


@dataclass(frozen=True, slots=True)
class Scenario:
    conditions: Conditions = Conditions()  # noqa: RUF009  (frozen)
    onset_s: tuple[float, float] = ONSET_S
    ramp_s: float = 0.0
    sensors: tuple[str, ...] = ("dq", "dq", "a", "b", "c")  # all of a winding's, as in the paper, or one phase's


SCENARIOS = {
    "standard": Scenario(),
    "three-phase, 5 kHz": Scenario(Conditions(three_phase=True, rate_hz=5000), sensors=("a", "b", "c")),
    "one axis, d or q": Scenario(sensors=("d", "q")),
    "250 Hz": Scenario(Conditions(rate_hz=250)),
    "no noise": Scenario(Conditions(current_noise=0, voltage_noise=0, speed_noise=0)),
    "five times the noise": Scenario(Conditions(current_noise=0.05, voltage_noise=0.01, speed_noise=0.0025)),
    "parameters 15 % off": Scenario(Conditions(parameter_error=0.15)),
    "sensors 1 % off": Scenario(Conditions(tolerance=0.01)),
    "steady speed and load": Scenario(Conditions(variation=0)),
    "fault grows over 3 s": Scenario(onset_s=(1.0, 3.0), ramp_s=3.0),
    "fault within 0.5 s": Scenario(onset_s=(0.1, 0.5)),
    "fault from the start": Scenario(onset_s=(0.0, 0.0)),
}


@dataclass(frozen=True, slots=True)
class Trial:
    fault: Fault | None
    alarms: tuple[Alarm, ...]
    open_kinds: tuple[str, ...]  # at the end

    @property
    def false_alarm(self) -> bool:
        """Any alarm while the machine was healthy."""
        return any(self.fault is None or alarm.time_s < self.fault.start_s for alarm in self.alarms)

    @property
    def delay_s(self) -> float | None:
        """From the onset to the first alarm that names a fault; None for a miss."""
        start_s = self.fault.start_s if self.fault else np.inf
        named = (alarm for alarm in self.alarms if alarm.kind in FAULTS and alarm.state == "raised")
        return next((alarm.time_s - start_s for alarm in named if alarm.time_s >= start_s), None)

    @property
    def isolated(self) -> bool:
        """The right fault was named, no other alarm was ever raised, and it is still open."""
        return self.fault is not None and {alarm.kind for alarm in self.alarms} == {*self.open_kinds} == {
            self.fault.kind
        }


def run_trial(seed: int, kind: str | None, scenario: Scenario, size: float | None = None) -> Trial:
    """The seed picks the machine, its errors, the wind and the fault's onset, place and (if not given) size."""
    rng = np.random.default_rng([seed, 1])
    plant = list(PLANTS.values())[rng.integers(len(PLANTS))]
    fault = None if kind is None else _draw_fault(rng, kind, scenario, size)
    diagnoser = Diagnoser(plant.machine)
    alarms = diagnoser.update(simulate(plant, DURATION_S, fault, scenario.conditions, seed)).alarms
    return Trial(fault, alarms, tuple(alarm.kind for alarm in diagnoser.open_alarms))


def run_trials(runs: int, first_seed: int, scenario: Scenario = SCENARIOS["standard"]) -> list[Trial]:
    """A quarter of the runs are healthy throughout, and a quarter have each fault."""
    return [run_trial(first_seed + run, (None, *FAULTS)[run % 4], scenario) for run in range(runs)]


def with_fault(trials: Sequence[Trial], kind: str | None = None) -> list[Trial]:
    return [trial for trial in trials if trial.fault and kind in (None, trial.fault.kind)]


def _draw_fault(rng: np.random.Generator, kind: str, scenario: Scenario, size: float | None) -> Fault:
    drawn = float(np.exp(rng.uniform(*np.log(SIZES[kind]))))
    size = drawn if size is None else size
    if kind != "rotor_short" and rng.random() < 0.5:
        size = -size if kind == "sensor_bias" else 1 / (1 + size) - 1
    fault = Fault(kind, size, rng.uniform(*scenario.onset_s), ramp_s=scenario.ramp_s)
    return replace(
        fault, winding=str(rng.choice(("stator", "rotor", "rotor"))), sensor=str(rng.choice(scenario.sensors))
    )


def _scenario_table(runs: int, seed: int, names: Sequence[str]) -> Iterator[str]:
    yield (
        "| scenario | runs | false alarms | missed | "
        + " | ".join(f"{kind} right" for kind in FAULTS)
        + " | delay, s |"
    )
    yield "|---" * 8 + "|"
    for name in names:
        trials = run_trials(runs, seed, SCENARIOS[name])
        faulty = with_fault(trials)
        delays_s = [trial.delay_s for trial in faulty if trial.delay_s is not None]
        cells = [
            name,
            runs,
            sum(trial.false_alarm for trial in trials),
            f"{len(faulty) - len(delays_s)} of {len(faulty)}",
        ]
        cells += [_count([trial.isolated for trial in with_fault(trials, kind)]) for kind in FAULTS]
        cells += [f"{statistics.median(delays_s):.2f}, at most {max(delays_s):.2f}" if delays_s else "none"]
        yield "| " + " | ".join(map(str, cells)) + " |"


def _size_table(runs: int, seed: int) -> Iterator[str]:
    sizes = {
        "rotor_short": (0.1, 0.12, 0.15),
        "sensor_bias": (0.015, 0.02, 0.03, 0.04),
        "sensor_gain": (0.04, 0.05, 0.07),
    }
    yield "| fault | size | detected | right |"
    yield "|---" * 4 + "|"
    for kind in FAULTS:
        for size in sizes[kind]:
            trials = [run_trial(seed + run, kind, SCENARIOS["standard"], size) for run in range(runs)]
            detected, right = [trial.delay_s is not None for trial in trials], [trial.isolated for trial in trials]
            yield f"| {kind} | {size} | {_count(detected)} | {_count(right)} |"


def _count(outcomes: Sequence[bool]) -> str:
    return f"{sum(outcomes)} of {len(outcomes)}"


def main() -> None:
    parser = argparse.ArgumentParser(description="Print a Markdown table of the diagnosis's results on simulated runs.")
    parser.add_argument("table", choices=("standard", "scenarios", "sizes"))
    parser.add_argument("--runs", type=int, default=200, help="for each row")
    parser.add_argument("--seed", type=int, default=REPORTED_SEED, help="of the first run")
    arguments = parser.parse_args()
    names = list(SCENARIOS)[1:] if arguments.table == "scenarios" else ["standard"]
    sized = arguments.table == "sizes"
    runs, seed = arguments.runs, arguments.seed
    for line in _size_table(runs, seed) if sized else _scenario_table(runs, seed, names):
        print(line, flush=True)


if __name__ == "__main__":
    main()
