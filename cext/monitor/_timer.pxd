cdef class Timer:
    cdef public double progress  # from 0 to 1, where the condition has held long enough

    cpdef bint hold(self, bint condition, double share) noexcept
