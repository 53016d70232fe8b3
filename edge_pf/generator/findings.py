"""The result of examining a short stretch of a generator's signals."""

from dataclasses import dataclass, field

from edge_pf.generator.hypotheses import Estimate
from edge_pf.generator.stator.baseline import Unbalance


@dataclass(frozen=True, slots=True)
class Finding:
    """The filters' result for 50 ms. Tuples of four are for healthy, rotor_short, sensor_bias and sensor_gain.

    Without a machine it is for 0.2 s of the stator, and has only `fits`, the stator's current and `unbalance`.
    """

    time_s: float  # at the end
    duration_s: float
    skipped: str | None = None  # why the frame was not used; nothing below is then set
    fits: bool = False  # whether any filter explains the frame
    estimate: Estimate = field(default_factory=Estimate)
    residuals: tuple[float, ...] = ()  # root mean square, in standard deviations: at most about 1 for a good fit
    evidence: tuple[float, ...] = ()  # in nats; in the healthy filter's place, the threshold that the others must pass
    rotor_resistance: float = 1.0  # as a share of the data sheet's
    magnetising_current: float = 0.0  # in the stator current's unit
    currents: tuple[float, ...] = ()  # the mean length of the stator's and the rotor's vector, as measured
    unbalance: Unbalance | None = None
    has_two_sensors: bool = False  # so that an error in one of them would look like that unbalance
