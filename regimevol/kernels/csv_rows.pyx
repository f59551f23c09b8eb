"""CSV rows from columns. A float gets the very digits of Python's `repr`, about ten times as fast."""

from cpython.bytes cimport PyBytes_AS_STRING, PyBytes_FromStringAndSize
from cpython.conversion cimport PyOS_double_to_string
from cpython.mem cimport PyMem_Free, PyMem_Malloc
from libc.math cimport isfinite
from libc.stdint cimport int64_t, uint64_t
from libc.string cimport memcpy, memset, strlen

cdef extern from "Python.h":
    int Py_DTSF_ADD_DOT_0

cdef enum:
    # Holds any number or date, and its comma.
    CELL = 32
    # Between these binary exponents, the scaled value and its interval are exact in 128 bits.
    LOWEST_EXPONENT = -33
    HIGHEST_EXPONENT = 48

cdef uint64_t[28] FIVES
cdef char[200] PAIRS
FIVES[0] = 1
for _power in range(1, 28):
    FIVES[_power] = 5 * FIVES[_power - 1]
for _pair in range(100):
    PAIRS[2 * _pair], PAIRS[2 * _pair + 1] = 48 + _pair // 10, 48 + _pair % 10


cdef inline uint64_t scaled(uint64_t a, uint64_t b, int shift, bint* exact) noexcept:
    """a·b / 2^shift, rounded down, for a shift from 1 to 63."""
    cdef uint64_t half = 0xFFFFFFFFU
    cdef uint64_t cross = (a >> 32) * (b & half) + (((a & half) * (b & half)) >> 32)
    cdef uint64_t other = (a & half) * (b >> 32) + (cross & half)
    cdef uint64_t high = (a >> 32) * (b >> 32) + (cross >> 32) + (other >> 32), low = a * b
    exact[0] = (low << (64 - shift)) == 0
    return (high << (64 - shift)) | (low >> shift)


cdef inline char* two_digits(char* out, uint64_t value) noexcept:
    memcpy(out, &PAIRS[2 * value], 2)
    return out + 2


cdef inline char* digits_before(char* end, uint64_t value) noexcept:
    """Returns where the digits start."""
    while value >= 100:
        end -= 2
        two_digits(end, value % 100)
        value //= 100
    two_digits(end - 2, value)
    return end - (2 if value >= 10 else 1)


cdef inline char* copied(char* out, const char* text, Py_ssize_t size) noexcept:
    memcpy(out, text, size)
    return out + size


cdef inline uint64_t shortest(uint64_t mantissa, int exponent, int* decimal_exponent) noexcept:
    """Of the decimals that read back as mantissa·2^(exponent − 52), one with fewest digits, and of those the nearest.

    Value and interval are scaled by a power of ten to 18 or 19 digits, and digits are dropped while an integer remains
    in the interval. 17 digits always suffice, so at least one is dropped.
    """
    # 78913 / 2^18 is log10(2). The offset keeps the division's operand positive.
    cdef int scale = 17 - ((exponent * 78913 + (20 << 18)) // (1 << 18) - 20)
    cdef int shift = 54 - exponent - scale
    cdef bint exact, on_edge, even = mantissa % 2 == 0
    cdef uint64_t value = scaled(4 * mantissa, FIVES[scale], shift, &exact), unit = 1
    # Below a power of two, floats lie twice as close. An edge reads back as the even mantissa.
    cdef uint64_t below = 1 if mantissa == (<uint64_t>1) << 52 else 2
    cdef uint64_t lowest = scaled(4 * mantissa - below, FIVES[scale], shift, &on_edge)
    lowest += not (on_edge and even)
    cdef uint64_t highest = scaled(4 * mantissa + 2, FIVES[scale], shift, &on_edge)
    highest -= on_edge and not even
    cdef uint64_t kept = value
    while (lowest + 9) // 10 <= highest // 10:
        lowest, highest, kept, unit, scale = (lowest + 9) // 10, highest // 10, kept // 10, unit * 10, scale - 1
    cdef uint64_t twice_the_rest = 2 * (value - kept * unit)
    kept += twice_the_rest > unit or (twice_the_rest == unit and (not exact or kept % 2 == 1))
    decimal_exponent[0] = -scale
    return min(max(kept, lowest), highest)


cdef char* write_float(char* out, double value) except NULL:
    cdef uint64_t bits
    cdef char[24] buffer
    cdef char* text
    cdef int exponent, count, point
    if not isfinite(value):
        return out
    memcpy(&bits, &value, 8)
    exponent = <int>((bits >> 52) & 0x7FF) - 1023
    if not LOWEST_EXPONENT <= exponent <= HIGHEST_EXPONENT:
        text = PyOS_double_to_string(value, b"r", 0, Py_DTSF_ADD_DOT_0, NULL)
        out = copied(out, text, strlen(text))
        PyMem_Free(text)
        return out
    out[0] = b"-"
    out += bits >> 63
    text = digits_before(&buffer[0] + 24, shortest(((bits << 12) >> 12) | (<uint64_t>1) << 52, exponent, &point))
    count = <int>(&buffer[0] + 24 - text)
    point += count
    if point < -3:
        out = copied(out, text, 1)
        if count > 1:
            out = copied(copied(out, b".", 1), text + 1, count - 1)
        return two_digits(copied(out, b"e-", 2), 1 - point)
    if point <= 0:
        return copied(copied(out, b"0.000", 2 - point), text, count)
    if point < count:
        return copied(copied(copied(out, text, point), b".", 1), text + point, count - point)
    memset(copied(out, text, count), 48, point - count)
    return copied(out + point, b".0", 2)


cdef char* write_integer(char* out, int64_t value) noexcept:
    cdef char[24] buffer
    cdef char* text = digits_before(&buffer[0] + 24, -<uint64_t>value if value < 0 else <uint64_t>value)
    out[0] = b"-"
    return copied(out + (value < 0), text, &buffer[0] + 24 - text)


cdef char* write_date(char* out, int64_t days) noexcept:
    """Days since 1970, in the years 1 to 9999. Years are counted from March, so that the leap day comes last."""
    days += 719468
    cdef int64_t century = (4 * days + 3) // 146097
    days -= 146097 * century // 4
    cdef int64_t year = (4 * days + 3) // 1461
    days -= 1461 * year // 4
    cdef int64_t month = (5 * days + 2) // 153
    days -= (153 * month + 2) // 5
    year += 100 * century + (month >= 10)
    out = copied(two_digits(two_digits(out, year // 100), year % 100), b"-", 1)
    return two_digits(copied(two_digits(out, (month + 2) % 12 + 1), b"-", 1), days + 1)


def rows(list columns, bytes kinds, Py_ssize_t count):
    """`kinds` has a letter per column: f for float64, i for int64, d for days as int64, t for a list of bytes."""
    cdef Py_ssize_t width = len(columns), size = CELL * width * count + 1, row, column
    cdef const double[::1] floats
    cdef const int64_t[::1] integers
    cdef const char* kind = kinds
    cdef bytes cell
    cdef char* start = NULL
    cdef char* out
    if len(kinds) != width or any([len(each) != count for each in columns]):
        raise ValueError("the columns differ in length")
    if count == 0:
        return b""
    cdef const void** data = <const void**>PyMem_Malloc(width * sizeof(void*))
    try:
        if data == NULL:
            raise MemoryError
        for column in range(width):
            if kind[column] == b"f":
                floats = columns[column]
                data[column] = &floats[0]
            elif kind[column] == b"t":
                size += sum(map(len, columns[column]))
            else:
                integers = columns[column]
                data[column] = &integers[0]
        out = start = <char*>PyMem_Malloc(size)
        if start == NULL:
            raise MemoryError
        for row in range(count):
            for column in range(width):
                if kind[column] == b"f":
                    out = write_float(out, (<const double*>data[column])[row])
                elif kind[column] == b"i":
                    out = write_integer(out, (<const int64_t*>data[column])[row])
                elif kind[column] == b"d":
                    out = write_date(out, (<const int64_t*>data[column])[row])
                else:
                    cell = columns[column][row]
                    out = copied(out, PyBytes_AS_STRING(cell), len(cell))
                out[0] = 44 if column < width - 1 else 10
                out += 1
        return PyBytes_FromStringAndSize(start, out - start)
    finally:
        PyMem_Free(start)
        PyMem_Free(data)
