"""A merge sort of indices that allocates nothing, unlike the C library's qsort."""

from libc.string cimport memcpy


cdef void argsort(const double* keys, int32_t* order, int32_t* spare, Py_ssize_t count) noexcept nogil:
    cdef int32_t* runs = order
    cdef int32_t* merged = spare
    cdef Py_ssize_t width = 1, first, i
    for i in range(count):
        order[i] = <int32_t>i
    while width < count:
        first = 0
        while first < count:
            merge(keys, runs, merged, first, min(first + width, count), min(first + 2 * width, count))
            first += 2 * width
        runs, merged = merged, runs
        width *= 2
    if runs != order:
        memcpy(order, runs, count * sizeof(int32_t))


cdef inline void merge(
    const double* keys, const int32_t* runs, int32_t* merged, Py_ssize_t first, Py_ssize_t middle, Py_ssize_t end
) noexcept nogil:
    cdef Py_ssize_t left = first, right = middle, place
    cdef bint from_right
    for place in range(first, end):
        from_right = left == middle or (right < end and keys[runs[right]] < keys[runs[left]])
        merged[place] = runs[right if from_right else left]
        right += from_right
        left += 1 - from_right
