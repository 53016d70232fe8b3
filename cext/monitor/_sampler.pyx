"""Readings averaged into observations for the filter.

A bearing in service declines over weeks, so a few observations a day lose nothing. They come sooner on a young record,
and in a rise.
"""

from libc.math cimport exp, fabs, fmax, fmin, INFINITY, log, sqrt

cdef double HOUR_S = 3600, LONGEST_SPAN_S = 6 * HOUR_S
cdef double FEWEST_OBSERVATIONS = 100  # in a record
cdef double LEAST_MOVE = 0.05
cdef double LARGEST_LEVEL = 25  # keeps the filters' arithmetic finite


cdef class Sampler:
    cdef public long count
    cdef public double ended_s, usual_s  # the bearing's age at the last observation, and the usual time between two
    cdef public object unit  # the level that the filter calls 1; None before the first observation
    cdef public long readings  # since the last observation
    cdef public double total_excess, recent_excess  # the second is smoothed over a few readings
    STORED = {
        "count": "count", "ended": "ended_s", "usual": "usual_s", "unit": "unit", "readings": "readings",
        "total_excess": "total_excess", "recent_excess": "recent_excess",
    }

    def add(self, double excess):
        self.readings += 1
        self.total_excess += excess
        self.recent_excess += (excess - self.recent_excess) / 3

    cpdef void restart(self, double age_s) noexcept:
        self.ended_s, self.readings, self.total_excess = age_s, 0, 0

    def is_due(self, double age_s, double raised_days=INFINITY):
        """Whether the next observation is due. A rise that is a few days old is observed every few hours."""
        cdef double span_s = age_s - self.ended_s
        return span_s >= fmin(LONGEST_SPAN_S, HOUR_S * fmax(raised_days, 2)) or span_s * FEWEST_OBSERVATIONS >= age_s

    def observe(self, double age_s, double healthy, double noise, double residual_sd):
        """End the present observation. Returns its level, its noise, and the time that it spans."""
        cdef double step_s = fmax(age_s - self.ended_s, 1e-3), excess = self.total_excess / self.readings
        self.count += 1
        self.usual_s += (step_s - self.usual_s) / fmin(self.count, FEWEST_OBSERVATIONS / 2)
        if self.readings > 1:
            if fabs(self.recent_excess - excess) > fmax(LEAST_MOVE, 2 * noise):  # the mean is out of date
                excess = self.recent_excess
            noise = fmax(noise / sqrt(self.readings), residual_sd * fmin(step_s / LONGEST_SPAN_S, 1) / 2)
        self.restart(age_s)
        self.unit = healthy if self.unit is None else self.unit
        return self.in_units(healthy + excess), noise, step_s

    cpdef double in_units(self, double level):
        """A level on the filter's scale."""
        return exp(fmin(fmax(level - (self.unit or 0.0), -LARGEST_LEVEL), LARGEST_LEVEL))

    def from_units(self, double level):
        return log(level) + (self.unit or 0.0)
