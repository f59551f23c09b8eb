"""Splits delimited text into cells, groups cells that look alike, and reads their digits."""

import numpy as np

from libc.float cimport LDBL_MANT_DIG
from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t
from libc.stdlib cimport strtod
from libc.string cimport memcpy

cdef enum:
    BLANK_ROW = 1
    OPEN_QUOTE_ROW = 2
    MULTILINE_ROW = 4
    MARKED_ROW = 8
    # More digits than any double needs to be told from its neighbours.
    LONGEST = 800

# A marked row starts with # or /, as a comment does.
BLANK, OPEN_QUOTE, MULTILINE, MARKED = BLANK_ROW, OPEN_QUOTE_ROW, MULTILINE_ROW, MARKED_ROW

cdef extern from *:
    const uint64_t ONES "0x0101010101010101ULL"

cdef uint8_t[16] INSIDE = [255, 255, 255, 255, 255, 255, 255, 255, 0, 0, 0, 0, 0, 0, 0, 0]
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


cdef inline bint has_byte(uint64_t word, uint8_t byte) noexcept nogil:
    word ^= byte * ONES
    return (word - ONES) & ~word & (0x80 * ONES) != 0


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


def occurrences(bytes content, uint8_t byte):
    """Several times quicker than `bytes.count`, since blocks this short are counted in vector registers."""
    cdef const uint8_t* text = content
    cdef Py_ssize_t size = len(content), total = 0, start, at
    cdef uint8_t found
    with nogil:
        for start in range(0, size, 240):
            found = 0
            for at in range(start, min(start + 240, size)):
                found += text[at] == byte
            total += found
    return total


def split(bytes content, uint8_t separator, int gap, uint8_t quote, Py_ssize_t most_rows, Py_ssize_t most_cells):
    """`content` ends in a line feed, its only kind of line end. With `gap`, that many spaces separate cells.

    Gives the cells' texts back to back, without quotes or padding, and eight spare bytes; where each cell starts in them; each
    row's first cell; each row's line; and each row's flags.
    """
    cdef const uint8_t* text = content
    cdef Py_ssize_t size = len(content), at = 0, written = 0, cell = 0, row = 0, close, after, begun, row_begun
    cdef int line = 1, breaks
    cdef bint comment, quoted
    arrays = (
        np.empty(size + 16, np.uint8), np.empty(most_cells + 1, np.int32), np.empty(most_rows + 1, np.int32),
        np.empty(most_rows + 1, np.int32), np.zeros(most_rows + 1, np.uint8),
    )
    cdef uint8_t[::1] texts = arrays[0], flags = arrays[4]
    cdef uint8_t* out = &texts[0]
    cdef uint64_t word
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
                while not (quoted or gap) and at + 8 < size:
                    memcpy(&word, text + at, 8)
                    if has_byte(word, separator) or has_byte(word, 10):
                        break
                    memcpy(out + written, &word, 8)
                    written += 8
                    at += 8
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
            if written == row_begun:
                flags[row] |= BLANK_ROW
            elif out[row_begun] == 35 or out[row_begun] == 47:
                flags[row] |= MARKED_ROW
            at += 1
            line += 1
            row += 1
        firsts[row], offsets[cell], out[written] = cell, written, 0
    return arrays[0][: written + 8], arrays[1][: cell + 1], arrays[2][: row + 1], arrays[3][:row], arrays[4][:row]


cdef inline uint64_t word_at(const uint8_t* cell, Py_ssize_t left, bint by_shape) noexcept nogil:
    """Eight bytes, with zeros past the cell's end. By shape, every digit reads as 0."""
    cdef uint64_t word, inside = 0xFF * ONES, others
    memcpy(&word, cell, 8)
    if left < 8:
        memcpy(&inside, &INSIDE[8 - left], 8)
    if by_shape:
        others = word ^ (0x30 * ONES)
        others |= (others & (0x7F * ONES)) + 0x76 * ONES
        word &= ~(((~others >> 7) & ONES) * 0x0F)
    return word & inside


cdef inline bint leads_with_zero(const uint8_t* cell, Py_ssize_t size) noexcept nogil:
    cdef Py_ssize_t at
    for at in range(size):
        if is_digit(cell[at]):
            return cell[at] == 48
    return False


cdef inline bint alike(const uint8_t* one, const uint8_t* other, Py_ssize_t size, bint by_shape) noexcept nogil:
    cdef Py_ssize_t at
    for at in range(0, size, 8):
        if word_at(one + at, size - at, by_shape) != word_at(other + at, size - at, by_shape):
            return False
    return leads_with_zero(one, size) == leads_with_zero(other, size)


def bounds(const int32_t[::1] offsets, const int32_t[::1] firsts, const Py_ssize_t[:] rows, int position):
    """Where the cell at that position of each row starts and ends."""
    cdef Py_ssize_t row, cell
    arrays = np.empty(rows.shape[0], np.int32), np.empty(rows.shape[0], np.int32)
    cdef int32_t[::1] starts = arrays[0], ends = arrays[1]
    with nogil:
        for row in range(rows.shape[0]):
            cell = min(firsts[rows[row]] + position, firsts[rows[row] + 1] - 1)
            starts[row], ends[row] = offsets[cell], offsets[cell + 1]
    return arrays


def initials(
    const uint8_t[::1] text, const int32_t[::1] offsets, const int32_t[::1] firsts, const Py_ssize_t[:] rows,
    int position,
):
    """The first byte of the cell at that position of each row; 0 where there is none."""
    cdef Py_ssize_t row, cell
    result = np.zeros(rows.shape[0], np.uint8)
    cdef uint8_t[::1] found = result
    with nogil:
        for row in range(rows.shape[0]):
            cell = firsts[rows[row]] + position
            if cell < firsts[rows[row] + 1] and offsets[cell] < offsets[cell + 1]:
                found[row] = text[offsets[cell]]
    return result


def group(const uint8_t[::1] text, const int32_t[::1] starts, const int32_t[::1] ends, bint by_shape):
    """Each cell's group, and each group's first cell.

    By shape, cells are alike if they differ only in their digits, and agree on whether the first is a zero.
    """
    cdef Py_ssize_t n = starts.shape[0], cell, at, size, slot, known = 0, first, slots = 16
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
            for at in range(0, size, 8):
                code = (code ^ (code >> 29) ^ word_at(own + at, size - at, by_shape)) * 0x9E3779B97F4A7C15ULL
            slot = (((code ^ (code >> 32)) * 0x9E3779B97F4A7C15ULL) >> 32) & (slots - 1)
            while table[slot]:
                first = firsts[table[slot] - 1]
                if size == ends[first] - starts[first] and alike(own, &text[starts[first]], size, by_shape):
                    break
                slot = (slot + 1) & (slots - 1)
            if not table[slot]:
                firsts[known] = cell
                known += 1
                table[slot] = known
            groups[cell] = table[slot] - 1
    return arrays[0], arrays[1][:known].copy()


def integers(
    const uint8_t[::1] text, const int32_t[::1] starts, const int32_t[::1] shapes, const int32_t[:, :, ::1] places
):
    """The digits at several places in each cell, a row per place. For each shape and place, `places` has
    their position, their count, and a number to add."""
    cdef Py_ssize_t cell, part, at
    cdef int32_t value
    cdef const int32_t* place
    cdef const uint8_t* own
    result = np.empty((places.shape[1], starts.shape[0]), np.int32)
    cdef int32_t[:, ::1] values = result
    with nogil:
        for cell in range(starts.shape[0]):
            for part in range(places.shape[1]):
                place = &places[shapes[cell], part, 0]
                own, value = &text[starts[cell] + place[0]], 0
                if place[1] == 2:
                    value = 10 * own[0] + own[1] - 11 * 48
                elif place[1] == 4:
                    value = 1000 * own[0] + 100 * own[1] + 10 * own[2] + own[3] - 1111 * 48
                else:
                    for at in range(place[1]):
                        value = 10 * value + own[at] - 48
                values[part, cell] = value + place[2]
    return result


def days_of(
    const int32_t[:] year, const int32_t[:] month, const int32_t[:] day, const int64_t[::1] month_starts, int first_year
):
    """The days that these dates are, and which exist. `month_starts` runs from January of `first_year`."""
    cdef Py_ssize_t row, at
    cdef bint known
    arrays = np.empty(year.shape[0], np.int64), np.empty(year.shape[0], np.uint8)
    cdef int64_t[::1] days = arrays[0]
    cdef uint8_t[::1] valid = arrays[1]
    with nogil:
        for row in range(year.shape[0]):
            at = (<Py_ssize_t>year[row] - first_year) * 12 + month[row] - 1
            known = 1 <= month[row] <= 12 and 0 <= at < month_starts.shape[0] - 1
            at = at if known else 0
            days[row] = month_starts[at] + day[row] - 1
            valid[row] = known and day[row] >= 1 and days[row] < month_starts[at + 1]
    return arrays[0], arrays[1].view(bool)


cdef double magnitude(const uint8_t* at, const uint8_t* end, uint8_t decimal) noexcept nogil:
    cdef char[LONGEST + 16] digits
    cdef int count = 0, exponent = 0, written = 0, place
    cdef uint64_t mantissa = 0
    cdef const uint8_t* run
    cdef long double wide, mirrored
    cdef bint fraction = False, begun = False, negative
    while at < end:
        if is_digit(at[0]) and count and end - at < LONGEST - count:
            run = at
            while at < end and is_digit(at[0]):
                digits[count + (at - run)] = at[0]
                mantissa = 10 * mantissa + (at[0] - 48)
                at += 1
            count += at - run
            exponent -= (at - run) * fraction
            continue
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
    # So too in a wider type. Rounding again to a double can go wrong only from midway between two.
    if LDBL_MANT_DIG >= 64 and count <= 19 and -22 <= exponent <= 0:
        wide = <long double>mantissa / POWERS[-exponent]
        mirrored = 2 * wide - <double>wide
        if mirrored == wide or <double>mirrored != mirrored:
            return <double>wide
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
