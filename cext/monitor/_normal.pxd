from edge_pf._native._regression cimport MOST_TERMS, Regression

cdef enum:
    CONSTANT = 1  # the term that is always 1

cdef enum Condition:
    OF_SPEED, OF_POWER, OF_AMBIENT, CONDITIONS


cdef class Normal:
    cdef public double healthy  # the level of the healthy bearing when the machine works hard
    # Of the level last compared:
    cdef public double expected, residual
    cdef public double uncertainty  # how far `expected` may be too low: far, in conditions not met before
    cdef public double departure  # what the detector judges: the residual, or that of the loud level
    cdef public double explained  # the part of `expected` that is due to reference temperatures
    cdef public double excess  # how far the bearing is above `healthy`, for the filter
    cdef public double weight  # how far these can be trusted, from 0 to 1


cdef class RegressedNormal(Normal):
    cdef public Regression regression
    cdef public double readings  # that it has learned from
    cdef public double mean_terms[MOST_TERMS]  # over those
    cdef public double variances[<int>CONDITIONS]  # over those, of what each condition explains
    cdef public double total_relevance
    cdef double relevance  # the weight of the present reading in `healthy`
    cdef double terms[MOST_TERMS]  # of the present conditions
    cdef Condition conditions[MOST_TERMS]  # that each term stands for
    cdef bint is_missing[<int>CONDITIONS]  # its terms are then the mean ones

    cpdef void compare(self, double level, double days, double residual_sd) noexcept
    cpdef void learn(self, double noise) noexcept
    cdef double missing_sd(self) noexcept nogil
