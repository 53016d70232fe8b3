cdef enum:
    RECENT = 5


cdef class SpikeFilter:
    cdef public double readings
    cdef public double recent[RECENT]  # residuals, newest first; before there are enough, the first stands in
    cdef public double median  # of those
    cdef public double noise  # standard deviation from one reading to the next
    cdef readonly bint is_spike  # of the last residual

    cpdef void begin_at(self, double residual) noexcept
    cdef void add(self, double residual) noexcept
    cdef double middle(self) noexcept nogil
