# Checks on what Python hands to the core. Each raises an InputError that names the argument.

cdef Py_ssize_t whole_number(value, str name, Py_ssize_t least, Py_ssize_t most) except? -1
cdef double finite_number(value, str name) except? -1
cdef double number_within(value, str name, double least, double most) except? -1
# A new C-ordered float64 array. None in `shape` stands for any length.
cdef object float_array(values, str name, tuple shape)
cdef object finite_array(values, str name, tuple shape)
# Read `count` finite numbers from a sequence, or one from a number. Allocates nothing for a tuple or a float.
cdef int read_numbers(values, str name, double* out, Py_ssize_t count) except -1
