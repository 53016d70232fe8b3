"""Whether the machine is running, by its speed or power."""

from libc.math cimport fmin

from edge_pf._native._timer cimport Timer

from dataclasses import replace
from statistics import median

cdef double IDLE_RPM_SHARE = 0.2, IDLE_POWER_SHARE = 0.02  # of the usual value
cdef int FIRST_READINGS = 9, MEMORY_READINGS = 1000


cdef class Signal:
    """A speed or a power, judged by its usual value when the machine runs."""

    cdef public list first
    cdef public double usual, last_wild
    cdef public Timer wild
    STORED = {"first": "first", "usual": "usual", "last_wild": "last_wild", "wild": "wild"}

    def __init__(self):
        self.first, self.wild = [], Timer()

    cdef is_running(self, double value, double idle_share):
        """None for a value so high that the usual one would be idling. If such values go on and vary, it was."""
        if 0 < self.usual < idle_share * value:
            is_real, self.last_wild = self.wild.hold(value != self.last_wild, 1), value
            if not is_real:
                return None
            self.first, self.usual = [], 0
        self.wild.progress = 0
        if value <= idle_share * self.usual:
            return False
        if self.usual:
            self.usual += (fmin(value, self.usual / IDLE_RPM_SHARE) - self.usual) / MEMORY_READINGS
        else:
            self.first.append(value)
            self.usual = median(self.first) if len(self.first) == FIRST_READINGS else 0
        return True


cdef class Machine:
    cdef public Signal speed, power
    STORED = {"speed": "speed", "power": "power"}

    def __init__(self):
        self.speed, self.power = Signal(), Signal()

    @property
    def is_measured(self):
        """Whether it has ever given its speed or power for long."""
        return self.speed.usual > 0 or self.power.usual > 0

    @property
    def was_idling(self):
        """Whether the last reading showed that the usual speed, or else power, had been that of idling."""
        return len((self.speed if self.speed.first else self.power).first) == 1

    def judge(self, reading):
        """The reading without a speed or power that cannot be true, and whether the machine runs, if that is known."""
        rpm, power, has_load, turns = reading.rpm, reading.power, None, None
        if power is not None:
            has_load = self.power.is_running(power, IDLE_POWER_SHARE)
            reading = replace(reading, power=None) if has_load is None else reading
        if rpm is not None:
            has_dead_tachometer = rpm == 0 and has_load and self.power.usual > 0
            turns = None if has_dead_tachometer else self.speed.is_running(rpm, IDLE_RPM_SHARE)
            reading = replace(reading, rpm=None) if turns is None else reading
        return reading, has_load if turns is None else turns
