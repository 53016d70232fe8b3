# What a sound bearing reads in given conditions. A subclass turns the conditions into the terms of a regression.

from edge_pf._native._regression cimport MOST_TERMS, Regression

cdef enum:
    CONSTANT = 1  # the term that is always 1

cdef enum Condition:
    OF_SPEED, OF_POWER, OF_AMBIENT, CONDITIONS


cdef struct Experience:
    double readings  # that it has learned from
    double reference[MOST_TERMS]  # their mean terms
    double spreads[<int>CONDITIONS]  # the variance over them of what each condition explains


cdef class Normal:
    cdef Regression regression
    cdef Experience experience
    cdef double terms[MOST_TERMS]  # of the present conditions
    cdef Condition conditions[MOST_TERMS]  # that each term stands for
    cdef bint is_missing[<int>CONDITIONS]  # its terms are then the usual ones
    cdef readonly double weight  # how far the terms can be trusted, from 0 to 1
    # Of the level last compared:
    cdef readonly double expected, residual
    cdef readonly double doubt  # standard error of `expected`: large in conditions not met before

    cdef double missing_spread(self) noexcept nogil
    cdef double healthy_level(self) noexcept nogil
    cdef double noise_variance(self, double noise) noexcept nogil
