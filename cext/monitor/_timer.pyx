"""Whether a condition has held for long enough. Every confirmation in the monitor is one of these."""

from libc.math cimport fmax, fmin

cdef double FEWEST_READINGS = 3  # however far apart they are


cdef class Timer:
    STORED = {"progress": "progress"}

    cpdef bint hold(self, bint condition, double share) noexcept:
        """Take a reading that stands for this share of the time needed. Without the condition, start from zero."""
        self.progress = fmin(fmax(self.progress + fmin(share, 1 / FEWEST_READINGS), 0), 1) if condition else 0
        return self.progress > 1 - 1e-9
