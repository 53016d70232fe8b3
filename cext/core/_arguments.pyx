"""Checks on what Python hands to the core, so that the code behind them may trust its arguments."""

from libc.math cimport isfinite

from reprlib import repr as brief

import numpy as np

from edge_pf.errors import InputError


cdef Py_ssize_t whole_number(value, str name, Py_ssize_t least, Py_ssize_t most) except? -1:
    cdef Py_ssize_t number
    try:
        number = value if type(value) is int else value.__index__()
        if least <= number <= most:
            return number
    except (AttributeError, OverflowError, TypeError):
        pass
    raise InputError(f"{name} must be a whole number from {least:,} to {most:,}, not {brief(value)}")


cdef double finite_number(value, str name) except? -1:
    cdef double number
    try:
        number = value
        if isfinite(number):
            return number
    except (OverflowError, TypeError, ValueError):
        pass
    raise InputError(f"{name} must be a finite number, not {brief(value)}")


cdef double number_within(value, str name, double least, double most) except? -1:
    cdef double number = finite_number(value, name)
    if not least <= number <= most:
        raise InputError(f"{name} must be from {least:g} to {most:g}, not {number:g}")
    return number


cdef object float_array(values, str name, tuple shape):
    try:
        array = np.asarray(values).astype(np.float64, order="C", casting="same_kind")
    except (OverflowError, TypeError, ValueError):
        raise InputError(f"{name} must be an array of real numbers") from None
    sizes = zip(shape, array.shape)
    if array.ndim != len(shape) or any([wanted is not None and wanted != found for wanted, found in sizes]):
        raise InputError(f"{name} must have the shape {str(shape).replace('None', 'any')}, not {array.shape}")
    return array


cdef object finite_array(values, str name, tuple shape):
    array = float_array(values, name, shape)
    if not np.isfinite(array).all():
        raise InputError(f"{name} must hold only finite numbers")
    return array


cdef int read_numbers(values, str name, double* out, Py_ssize_t count) except -1:
    cdef Py_ssize_t i
    if not isinstance(values, tuple):
        if count == 1 and (isinstance(values, (float, int)) or np.isscalar(values)):
            out[0] = finite_number(values, name)
            return 0
        values = tuple(float_array(values, name, (count,)).tolist())
    if len(<tuple>values) != count:
        raise InputError(f"{name} must hold {count} number{'' if count == 1 else 's'}, not {len(<tuple>values)}")
    for i in range(count):
        out[i] = finite_number((<tuple>values)[i], name)
    return 0
