"""The arithmetic that every reading and every report needs several times, where Python's would be most of the work."""

from libc.math cimport fabs, floor, isfinite, log10, rint

cdef enum:
    EXACT_POWERS = 22  # of ten, in a double

cdef double POWERS[EXACT_POWERS + 1]
POWERS[:] = [float(f"1e{exponent}") for exponent in range(EXACT_POWERS + 1)]


cpdef double significant(double value, int figures) except? -1:
    """The float that `f"{value:.{figures}g}"` stands for, but for the rounding of near ties."""
    cdef double decimals = figures - 1 - floor(log10(fabs(value)))
    if not fabs(decimals) <= EXACT_POWERS:
        return float(f"{value:.{figures}g}")
    cdef double scale = POWERS[<int>fabs(decimals)]
    return rint(value * scale) / scale if decimals >= 0 else rint(value / scale) * scale


def are_finite(numbers):
    """Whether each is None or a finite `float`."""
    for number in numbers:
        if number is not None and not (type(number) is float and isfinite(number)):
            return False
    return True
