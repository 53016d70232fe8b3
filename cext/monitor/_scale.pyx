"""The arithmetic of `edge_pf.prognosis.scales`, which every reading needs several times."""

from libc.float cimport DBL_MAX
from libc.math cimport exp, fmin, log

from edge_pf._native._figures cimport significant


cdef class Scale:
    """A level is the logarithm of a value; or, with `degrees_per_level`, its distance from the freezing point."""

    def __init__(self, double degrees_per_level=0, double freezing_point=0):
        self.degrees_per_level, self.freezing_point = degrees_per_level, freezing_point

    def level(self, double value):
        return (value - self.freezing_point) / self.degrees_per_level if self.degrees_per_level else log(value)

    def value(self, double level, int figures=0):
        """The value at this level, to so many significant figures if they are given."""
        return self.convert(level, self.freezing_point, figures)

    def departure(self, double excess, int figures=0):
        """A difference of levels as a ratio, or in degrees."""
        return self.convert(excess, 0, figures)

    cdef double convert(self, double level, double zero, int figures):
        cdef double value = level * self.degrees_per_level + zero if self.degrees_per_level else exp(level)
        return fmin(significant(value, figures) if figures else value, DBL_MAX)
