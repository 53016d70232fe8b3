"""A level that follows a fading slope and sometimes jumps, where each particle has a volatility of its own."""

from libc.math cimport floor, log1p

from edge_pf._native._arguments cimport number_within
from edge_pf._native._memory cimport Cloud, padded, row
from edge_pf._native._model cimport Model
from edge_pf._native._random cimport Random, add_normal, fill_normal, next_student, next_uniform


cdef extern from "jump_trend.h" nogil:
    void follow_trend(double*, double*, double*, double dt, double slope_decay, double volatility_decay, Py_ssize_t)
    void scale_shocks(const double* log_volatilities, double*, double level_sd, double*, double slope_sd, Py_ssize_t)
    void add_row(double* values, const double* shocks, Py_ssize_t count)


cdef enum:  # the components of the state
    LEVEL
    SLOPE
    LOG_VOLATILITY

cdef enum:  # the inputs of a step, in the order of `JumpTrendStep`
    DT
    LEVEL_SD
    SLOPE_SD
    SLOPE_DECAY
    VOLATILITY_SD
    VOLATILITY_DECAY
    JUMP_PROBABILITY
    JUMP_SCALE
    INPUT_COUNT


cdef class JumpTrendModel(Model):
    """State [level, slope, log_volatility], inputs a `JumpTrendStep`, and the level is measured:

        volatility = np.exp(log_volatility)
        level += slope * dt + level_sd * volatility * normal()
        level += (uniform() < jump_probability) * jump_scale * student_t(jump_degrees_of_freedom)
        slope = slope * slope_decay + slope_sd * volatility * normal()
        log_volatility = log_volatility * volatility_decay + volatility_sd * normal()
    """

    cdef readonly double jump_degrees_of_freedom

    def __cinit__(self, jump_degrees_of_freedom=3.0):
        self.jump_degrees_of_freedom = number_within(jump_degrees_of_freedom, "jump_degrees_of_freedom", 1, 1e6)
        self.dimension = 3
        self.input_count = INPUT_COUNT
        self.scratch_rows = 2

    cdef int drift(self, Cloud* cloud, const double* inputs) except -1 nogil:
        follow_trend(
            row(cloud, LEVEL), row(cloud, SLOPE), row(cloud, LOG_VOLATILITY),
            inputs[DT], inputs[SLOPE_DECAY], inputs[VOLATILITY_DECAY], padded(cloud.count),
        )
        return 0

    cdef double process_sd(self, Py_ssize_t component, const double* inputs) noexcept nogil:
        """The process noise at a volatility of 1, without jumps."""
        return inputs[LEVEL_SD if component == LEVEL else SLOPE_SD if component == SLOPE else VOLATILITY_SD]

    cdef int propagate(self, Cloud* cloud, const double* inputs, Random* random) except -1 nogil:
        cdef Py_ssize_t count = padded(cloud.count)
        cdef double* level_shocks = cloud.scratch
        cdef double* slope_shocks = cloud.scratch + cloud.stride
        fill_normal(random, level_shocks, count)
        fill_normal(random, slope_shocks, count)
        scale_shocks(
            row(cloud, LOG_VOLATILITY), level_shocks, inputs[LEVEL_SD], slope_shocks, inputs[SLOPE_SD], count
        )
        self.drift(cloud, inputs)
        add_row(row(cloud, LEVEL), level_shocks, count)
        add_row(row(cloud, SLOPE), slope_shocks, count)
        add_normal(random, row(cloud, LOG_VOLATILITY), inputs[VOLATILITY_SD], count)
        if inputs[JUMP_PROBABILITY] > 0:
            self.jump(cloud, min(inputs[JUMP_PROBABILITY], 1.0), inputs[JUMP_SCALE], random)
        return 0

    cdef void jump(self, Cloud* cloud, double probability, double scale, Random* random) noexcept nogil:
        # Jumps are rare, so draw how many particles to pass over until the next, not a coin for each.
        cdef double log_miss = log1p(-probability), place = -1
        while True:
            place += 1 + floor(log1p(-next_uniform(random)) / log_miss)
            if not place < cloud.count:
                return
            row(cloud, LEVEL)[<Py_ssize_t>place] += scale * next_student(random, self.jump_degrees_of_freedom)
