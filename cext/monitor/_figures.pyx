"""Rounding to significant figures. Every report does it thrice, and through text it was a tenth of a reading's time."""

from libc.math cimport fabs, floor, log10, pow, rint

cdef int EXACT_POWERS = 22  # of ten, in a double


def significant(double value, int figures):
    """The float that `f"{value:.{figures}g}"` stands for, but for the rounding of near ties."""
    cdef double decimals = figures - 1 - floor(log10(fabs(value)))
    if not fabs(decimals) <= EXACT_POWERS:
        return float(f"{value:.{figures}g}")
    cdef double scale = pow(10, fabs(decimals))
    return rint(value * scale) / scale if decimals >= 0 else rint(value / scale) * scale
