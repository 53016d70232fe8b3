cpdef double significant(double value, int figures) except? -1
