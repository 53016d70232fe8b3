from libc.stdint cimport int32_t


# `order = np.argsort(keys, kind="stable")` in O(count log count), whatever the ties. `spare` is as long as `order`.
# With a NaN among the keys the result is some permutation.
cdef void argsort(const double* keys, int32_t* order, int32_t* spare, Py_ssize_t count) noexcept nogil
