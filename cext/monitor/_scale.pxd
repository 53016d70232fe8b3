cdef class Scale:
    cdef readonly double degrees_per_level, freezing_point

    cdef double convert(self, double level, double zero, int figures)
