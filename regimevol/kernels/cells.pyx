"""Splits delimited text into cells, groups cells that look alike, and reads their digits."""

import numpy as np

from libc.stdint cimport int32_t, uint8_t, uint64_t
from libc.stdlib cimport strtod
from libc.string cimport memcmp

cdef enum:
    BLANK_ROW = 1
    OPEN_QUOTE_ROW = 2
    MULTILINE_ROW = 4
    # More digits than any double needs to be told from its neighbours.
    LONGEST = 800

BLANK, OPEN_QUOTE, MULTILINE = BLANK_ROW, OPEN_QUOTE_ROW, MULTILINE_ROW

cdef double[23] POWERS = [
    1e0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11,
    1e12, 1e13, 1e14, 1e15, 1e16, 1e17, 1e18, 1e19, 1e20, 1e21, 1e22,
]


cdef inline bint is_digit(uint8_t byte) noexcept nogil:
    return <uint8_t>(byte - 48) < 10


cdef inline bint is_padding(uint8_t byte, uint8_t separator) noexcept nogil:
    return byte == 32 or (byte == 9 and separator != 9)


cdef inline bint ends_cell(const uint8_t* at, uint8_t separator, int gap) noexcept nogil:
    if gap:
        return at[0] == 10 or at[0] == 9 or (at[0] == 32 and (gap == 1 or at[1] == 32 or at[1] == 9))
    return at[0] == separator or at[0] == 10


cdef Py_ssize_t closing_quote(
    const uint8_t* text, Py_ssize_t at, Py_ssize_t size, uint8_t quote, int* breaks
) noexcept nogil:
    """The position of the quote that closes the one at `at`, or -1. Counts the line ends between."""
    breaks[0] = 0
    at += 1
    while at < size:
        if text[at] == quote:
            if text[at + 1] != quote:
                return at
            at += 1
        breaks[0] += text[at] == 10
        at += 1
    return -1


def split(bytes content, uint8_t separator, int gap, uint8_t quote, Py_ssize_t most_rows, Py_ssize_t most_cells):
    """`content` ends in a line feed, its only kind of line end. With `gap`, that many spaces separate cells.

    Gives the cells' texts back to back, without quotes or padding; where each cell starts in them; each
    row's first cell; each row's line; and each row's flags.
    """
    cdef const uint8_t* text = content
    cdef Py_ssize_t size = len(content), at = 0, written = 0, cell = 0, row = 0, close, after, begun, row_begun
    cdef int line = 1, breaks
    cdef bint comment, quoted
    arrays = (
        np.empty(size + 1, np.uint8), np.empty(most_cells + 1, np.int32), np.empty(most_rows + 1, np.int32),
        np.empty(most_rows + 1, np.int32), np.zeros(most_rows + 1, np.uint8),
    )
    cdef uint8_t[::1] out = arrays[0], flags = arrays[4]
    cdef int32_t[::1] offsets = arrays[1], firsts = arrays[2], lines = arrays[3]
    with nogil:
        while at < size:
            firsts[row], lines[row], row_begun = cell, line, written
            comment = text[at] == 35
            while True:
                while is_padding(text[at], separator):
                    at += 1
                offsets[cell] = begun = written
                cell += 1
                quoted = False
                # Spreadsheets write ="007" to keep a cell as text.
                if text[at] == 61 and text[at + 1] == quote:
                    at += 1
                if text[at] == quote:
                    close = closing_quote(text, at, size, quote, &breaks)
                    after = close + 1
                    while close >= 0 and not gap and is_padding(text[after], separator):
                        after += 1
                    quoted = close >= 0 and ends_cell(text + after, separator, gap > 0) and not (comment and breaks)
                    if quoted:
                        at += 1
                        while is_padding(text[at], 0):
                            at += 1
                        while at < close:
                            out[written] = text[at]
                            written += 1
                            at += 1 + (text[at] == quote)
                        at = after
                        line += breaks
                        flags[row] |= MULTILINE_ROW if breaks else 0
                    elif close < 0 or breaks or ends_cell(text + close - 1, separator, 0):
                        flags[row] |= OPEN_QUOTE_ROW
                while not quoted and not ends_cell(text + at, separator, gap):
                    out[written] = text[at]
                    written += 1
                    at += 1
                while written > begun and is_padding(out[written - 1], 0):
                    written -= 1
                while gap and is_padding(text[at], 0):
                    at += 1
                if text[at] == 10:
                    break
                at += not gap
            flags[row] |= BLANK_ROW if written == row_begun else 0
            at += 1
            line += 1
            row += 1
        firsts[row], offsets[cell], out[written] = cell, written, 0
    return arrays[0][: written + 1], arrays[1][: cell + 1], arrays[2][: row + 1], arrays[3][:row], arrays[4][:row]


cdef inline uint8_t masked(uint8_t byte) noexcept nogil:
    return 49 if is_digit(byte) else byte


cdef inline bint leads_with_zero(const uint8_t* cell, Py_ssize_t size) noexcept nogil:
    cdef Py_ssize_t at
    for at in range(size):
        if is_digit(cell[at]):
            return cell[at] == 48
    return False


cdef inline bint alike(const uint8_t* one, const uint8_t* other, Py_ssize_t size, bint by_shape) noexcept nogil:
    cdef Py_ssize_t at
    cdef uint8_t difference = 0
    if not by_shape:
        return memcmp(one, other, size) == 0
    for at in range(size):
        difference |= masked(one[at]) ^ masked(other[at])
    return not difference and leads_with_zero(one, size) == leads_with_zero(other, size)


def group(const uint8_t[::1] text, const int32_t[::1] starts, const int32_t[::1] ends, bint by_shape):
    """Each cell's group, and each group's first cell.

    By shape, cells are alike if they differ only in their digits, and agree on whether the first is a zero.
    """
    cdef Py_ssize_t n = starts.shape[0], cell, at, size, slot, count = 0, first, slots = 16
    cdef uint64_t code
    cdef const uint8_t* own
    while slots < 2 * n:
        slots *= 2
    arrays = np.empty(n, np.int32), np.empty(n, np.int32)
    cdef int32_t[::1] groups = arrays[0], firsts = arrays[1], table = np.zeros(slots, np.int32)
    with nogil:
        for cell in range(n):
            own, size = &text[starts[cell]], ends[cell] - starts[cell]
            if cell and size == ends[cell - 1] - starts[cell - 1] and alike(own, &text[starts[cell - 1]], size, by_shape):
                groups[cell] = groups[cell - 1]
                continue
            code = 14695981039346656037ULL
            for at in range(size):
                code = (code ^ (masked(own[at]) if by_shape else own[at])) * 1099511628211ULL
            slot = (code ^ (code >> 32)) & (slots - 1)
            while table[slot]:
                first = firsts[table[slot] - 1]
                if size == ends[first] - starts[first] and alike(own, &text[starts[first]], size, by_shape):
                    break
                slot = (slot + 1) & (slots - 1)
            if not table[slot]:
                firsts[count] = cell
                count += 1
                table[slot] = count
            groups[cell] = table[slot] - 1
    return arrays[0], arrays[1][:count].copy()


def integers(
    const uint8_t[::1] text, const int32_t[::1] starts, const int32_t[::1] shapes, const int32_t[:, ::1] places
):
    """The digits at a place in each cell. For each shape, `places` has their position, their count, and a
    number to add."""
    cdef Py_ssize_t cell, at
    cdef int32_t value, shape
    result = np.empty(starts.shape[0], np.int32)
    cdef int32_t[::1] values = result
    with nogil:
        for cell in range(starts.shape[0]):
            value, shape = 0, shapes[cell]
            for at in range(places[shape, 1]):
                value = 10 * value + text[starts[cell] + places[shape, 0] + at] - 48
            values[cell] = value + places[shape, 2]
    return result


cdef double magnitude(const uint8_t* at, const uint8_t* end, uint8_t decimal) noexcept nogil:
    cdef char[LONGEST + 16] digits
    cdef int count = 0, exponent = 0, written = 0, place
    cdef uint64_t mantissa = 0
    cdef bint fraction = False, begun = False, negative
    while at < end:
        if is_digit(at[0]):
            begun = True
            if count == LONGEST:
                exponent += not fraction
            else:
                exponent -= fraction
                if count or at[0] != 48:
                    digits[count] = at[0]
                    count += 1
                    mantissa = 10 * mantissa + (at[0] - 48)
        elif at + 1 < end and at[0] == decimal and (begun or is_digit(at[1])):
            fraction = True
        elif at + 1 < end and begun and at[0] | 32 == 101 and (is_digit(at[1]) or at[1] == 43 or at[1] == 45):
            negative = at[1] == 45
            while at < end:
                if is_digit(at[0]) and written < 10000:
                    written = 10 * written + at[0] - 48
                at += 1
            exponent += -written if negative else written
        at += 1
    if count == 0:
        return 0
    # Both operands are exact, so the one rounding is the right one.
    if count <= 15 and -22 <= exponent <= 22:
        return mantissa * POWERS[exponent] if exponent >= 0 else mantissa / POWERS[-exponent]
    # Written without a decimal mark, so that the C locale has no say.
    digits[count], digits[count + 1], digits[count + 8] = 101, 45 if exponent < 0 else 43, 0
    exponent = min(abs(exponent), 999999)
    for place in range(6):
        digits[count + 7 - place] = 48 + exponent % 10
        exponent //= 10
    return strtod(digits, NULL)


def magnitudes(const uint8_t[::1] text, const int32_t[::1] starts, const int32_t[::1] ends, uint8_t decimal):
    """Each cell's digits as the nearest double. Signs, units and thousands marks are passed over."""
    cdef Py_ssize_t cell
    result = np.empty(starts.shape[0])
    cdef double[::1] values = result
    with nogil:
        for cell in range(starts.shape[0]):
            values[cell] = magnitude(&text[starts[cell]], &text[ends[cell]], decimal)
    return result
