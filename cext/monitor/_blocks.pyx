"""A history in fixed memory: blocks of a mean level and a span of time, newest first, that grow longer with age."""

from libc.math cimport INFINITY


def add_block(double[::1] levels, double[::1] spans_s, double level, double step_s):
    """Put a new block first. To make room, merge the two neighbours that are shortest for their age."""
    cdef Py_ssize_t block, newer = 0
    cdef double ago_s = 0, share, least = INFINITY
    for block in range(spans_s.shape[0] - 1):
        ago_s += spans_s[block]
        share = (spans_s[block] + spans_s[block + 1]) / (ago_s + step_s)
        if share < least:
            newer, least = block, share
    cdef double pair_s = spans_s[newer] + spans_s[newer + 1]
    levels[newer + 1] += (levels[newer] - levels[newer + 1]) * spans_s[newer] / pair_s
    spans_s[newer + 1] = pair_s
    for block in range(newer, 0, -1):
        levels[block], spans_s[block] = levels[block - 1], spans_s[block - 1]
    levels[0], spans_s[0] = level, step_s
