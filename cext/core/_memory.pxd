# Where particles live: buffers that are allocated once, and the layout of a cloud within them.

from libc.stdint cimport int32_t


cdef extern from "simd.h" nogil:
    Py_ssize_t padded(Py_ssize_t count)  # rounded up to whole vectors
    void check_index(Py_ssize_t index, Py_ssize_t count)  # aborts in a checked build, and costs nothing otherwise


cdef enum:
    MOST_PARTICLES = 1_000_000
    MOST_COMPONENTS = 1024  # of a state, a measurement or a step's inputs


# One array, called a row, for each component. Every row has room for padded(count) values, so that a kernel may
# run over whole vectors. What lies beyond `count` means nothing and must not reach a result.
cdef struct Cloud:
    Py_ssize_t count
    Py_ssize_t rows  # the model's components, then any rows that parts keep for each particle
    Py_ssize_t stride  # from one row to the next, in doubles
    double* states
    double* scratch  # the model's `scratch_rows`, at the same stride; any call of the model may overwrite them


cdef inline double* row(const Cloud* cloud, Py_ssize_t index) noexcept nogil:
    check_index(index, cloud.rows)
    return cloud.states + index * cloud.stride


# Owns zeroed, aligned buffers, each padded to whole vectors, and frees them when it dies.
cdef class Memory:
    cdef void** blocks
    cdef Py_ssize_t block_count

    cdef void* take(self, Py_ssize_t count, size_t item_size) except NULL
    cdef double* doubles(self, Py_ssize_t count) except NULL
    cdef int32_t* indices(self, Py_ssize_t count) except NULL
    cdef double* copy_of(self, array) except NULL  # the values of a NumPy array, in C order
    cdef Cloud cloud(self, Py_ssize_t count, Py_ssize_t rows, Py_ssize_t scratch_rows) except *
    # Live, read-only NumPy views, of shape (count,) and (count, rows). They keep this memory alive.
    cdef object view(self, const double* values, Py_ssize_t count)
    cdef object view_rows(self, const double* first_row, Py_ssize_t count, Py_ssize_t rows, Py_ssize_t stride)


# Copies between rows and a NumPy array of shape (count, rows), for models that are written in Python.
cdef object rows_to_array(const double* first_row, Py_ssize_t count, Py_ssize_t rows, Py_ssize_t stride)
cdef int array_to_rows(
    array, str name, double* first_row, Py_ssize_t count, Py_ssize_t rows, Py_ssize_t stride
) except -1
