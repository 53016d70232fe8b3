"""The runs of equal values that a sensor gives, which tell a stuck one from a coarse one."""

from libc.math cimport fabs, fmin, INFINITY

cdef double STUCK_RUNS = 20, LONGEST_RUN = 144  # a coarse sensor repeats itself, so a run is judged by those before it
cdef double FINE_STEPS = 50  # a value of so many of the sensor's smallest steps does not repeat by itself


cdef class Repeats:
    cdef public object value
    cdef public double run, runs, mean_run, resolution
    STORED = {"value": "value", "run": "run", "runs": "runs", "mean_run": "mean_run", "resolution": "resolution"}

    def __init__(self):
        self.resolution = INFINITY

    @property
    def is_stuck(self):
        is_known = self.runs >= STUCK_RUNS / 2
        return self.run >= fmin(STUCK_RUNS * self.mean_run if is_known else INFINITY, LONGEST_RUN)

    @property
    def has_changed(self):
        return self.runs > 0 or self.resolution < INFINITY

    @property
    def is_fine(self):
        return self.value >= FINE_STEPS * self.resolution

    def add(self, value):
        """Whether it repeats the last value."""
        if value == self.value:
            self.run += 1
            return True
        if self.value is not None:
            self.resolution = fmin(self.resolution, fabs(value - self.value))
            if self.run == 1 or not self.is_stuck:
                self.runs += 1
                self.mean_run += (self.run - self.mean_run) / fmin(self.runs, LONGEST_RUN)
        self.value, self.run = value, 1
        return False
