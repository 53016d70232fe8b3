"""Buffers that are allocated once, and the ways in which Python may see them."""

cimport cython
from cpython.buffer cimport PyBuffer_FillInfo
from libc.stdlib cimport free, realloc
from libc.string cimport memcpy, memset
from posix.stdlib cimport posix_memalign

from edge_pf._native._arguments cimport float_array

import numpy as np

cdef enum:
    CACHE_LINE = 64


@cython.internal
cdef class Window:
    """Lends part of a `Memory` to NumPy, which then cannot be made to write to it."""

    cdef Memory owner
    cdef const double* start
    cdef Py_ssize_t size

    def __getbuffer__(self, Py_buffer* buffer, int flags):
        PyBuffer_FillInfo(buffer, self, <void*>self.start, self.size, True, flags)


cdef class Memory:
    def __dealloc__(self):
        cdef Py_ssize_t i
        for i in range(self.block_count):
            free(self.blocks[i])
        free(self.blocks)

    cdef void* take(self, Py_ssize_t count, size_t item_size) except NULL:
        cdef size_t size = padded(max(count, 1)) * item_size
        cdef void* block
        cdef void** blocks = <void**>realloc(self.blocks, (self.block_count + 1) * sizeof(void*))
        if blocks == NULL:
            raise MemoryError
        self.blocks = blocks
        if posix_memalign(&block, CACHE_LINE, size) != 0:
            raise MemoryError
        self.blocks[self.block_count] = block
        self.block_count += 1
        return memset(block, 0, size)

    cdef double* doubles(self, Py_ssize_t count) except NULL:
        return <double*>self.take(count, sizeof(double))

    cdef int32_t* indices(self, Py_ssize_t count) except NULL:
        return <int32_t*>self.take(count, sizeof(int32_t))

    cdef double* copy_of(self, array) except NULL:
        cdef bytes values = np.asarray(array, np.float64).tobytes()
        return <double*>memcpy(self.doubles(len(values) // sizeof(double)), <const char*>values, len(values))

    cdef Cloud cloud(self, Py_ssize_t count, Py_ssize_t rows, Py_ssize_t scratch_rows) except *:
        cdef Py_ssize_t stride = padded(count)
        return Cloud(count, rows, stride, self.doubles(rows * stride), self.doubles(scratch_rows * stride))

    cdef object view(self, const double* values, Py_ssize_t count):
        cdef Window window = Window()
        window.owner, window.start, window.size = self, values, count * sizeof(double)
        return np.frombuffer(window, np.float64)

    cdef object view_rows(self, const double* first_row, Py_ssize_t count, Py_ssize_t rows, Py_ssize_t stride):
        return self.view(first_row, rows * stride).reshape(rows, stride)[:, :count].T


cdef object rows_to_array(const double* first_row, Py_ssize_t count, Py_ssize_t rows, Py_ssize_t stride):
    array = np.empty((count, rows))
    cdef double[:, ::1] values = array
    cdef Py_ssize_t i, j
    for i in range(count):
        for j in range(rows):
            values[i, j] = first_row[j * stride + i]
    return array


cdef int array_to_rows(
    array, str name, double* first_row, Py_ssize_t count, Py_ssize_t rows, Py_ssize_t stride
) except -1:
    """Copy an array into the rows of a cloud. A single row may also have the shape (count,)."""
    cdef tuple shape = (count, rows)
    if rows == 1 and getattr(array, "ndim", 1) == 1:
        shape = (count,)
    cdef const double[:, ::1] values = float_array(array, name, shape).reshape(count, rows)
    cdef Py_ssize_t i, j
    for i in range(count):
        for j in range(rows):
            first_row[j * stride + i] = values[i, j]
    return 0
