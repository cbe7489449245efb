"""Read a table of numbers, as published or as an editor or spreadsheet saved it."""

import codecs
import re

import numpy as np

# UTF-32 comes first, because its little-endian mark starts like that of UTF-16.
_BYTE_ORDER_MARKS = {
    (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE): "utf-32",
    (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE): "utf-16",
}

# The published layout is "%15.7f". With every digit written as 0, the eight
# characters up to the point can only be one of these.
_WIDTH, _DECIMALS = 15, 7
_ALL_DIGITS_ZERO = bytes.maketrans(b"123456789", b"0" * 9)
_POSITIVE = [(b"0" * n + b".").rjust(8) for n in range(1, 7)]
_NEGATIVE = [(b"-" + b"0" * n + b".").rjust(8) for n in range(1, 6)]


def parse_table(content: bytes, shape: tuple[int, int]) -> np.ndarray:
    """Return the numbers in that shape, transposing them if need be.

    Raises a ValueError that says what is wrong, and on which line.
    """
    table = _parse_published_layout(content, shape)
    if table is None:
        table = _parse_any_layout(_decode(content))
    if table.shape == shape:
        return table
    if table.shape == shape[::-1]:
        return table.T
    raise ValueError(
        f"it has {table.shape[0]} rows of {table.shape[1]} numbers, and not "
        f"{shape[0]} of {shape[1]} or {shape[1]} of {shape[0]}"
    )


def _parse_published_layout(
    content: bytes, shape: tuple[int, int]
) -> np.ndarray | None:
    """Read fixed-width columns as whole arrays, or return None for other layouts.

    The digits of a number form an integer below 2**53, so dividing it by 10**7
    rounds once, to the same bits that ``float`` gives.
    """
    n_rows, n_columns = shape
    line_length = n_columns * _WIDTH + 1
    if len(content) != n_rows * line_length:
        return None
    if content[line_length - 1 :: line_length] != b"\n" * n_rows:
        return None

    def eight_bytes(buffer: bytes, offset: int) -> np.ndarray:
        return np.ndarray(shape, "<u8", buffer, offset, (line_length, _WIDTH)).copy()

    def is_any(words: np.ndarray, patterns: list[bytes]) -> np.ndarray:
        known = np.frombuffer(b"".join(patterns), "<u8")
        return np.logical_or.reduce([words == word for word in known])

    outline = content.translate(_ALL_DIGITS_ZERO)
    heads, tails = eight_bytes(outline, 0), eight_bytes(outline, 7)
    negative = is_any(heads, _NEGATIVE)
    if not np.all((negative | is_any(heads, _POSITIVE)) & is_any(tails, [b".0000000"])):
        return None

    characters = np.ndarray(
        (*shape, _WIDTH), np.uint8, content, 0, (line_length, _WIDTH, 1)
    )
    digits = np.maximum(characters, ord("0")) - ord("0")  # " ", "-" and "." give 0
    table = np.zeros(shape)
    for place in range(1, _WIDTH):
        if place != _WIDTH - _DECIMALS - 1:
            table *= 10
            table += digits[..., place]
    table /= 10**_DECIMALS
    return np.negative(table, out=table, where=negative)


def _decode(content: bytes) -> str:
    """Decode by the byte-order mark. A stray byte then fails as a bad number."""
    for marks, encoding in _BYTE_ORDER_MARKS.items():
        if content.startswith(marks):
            return content.decode(encoding, errors="replace")
    if content[:64].count(0) == len(content[:64]) // 2 > 0:  # UTF-16 with no mark
        encoding = "utf-16-be" if content[0] == 0 else "utf-16-le"
        return content.decode(encoding, errors="replace")
    return content.decode("utf-8-sig", errors="replace")


def _parse_any_layout(text: str) -> np.ndarray:
    text = text.rstrip("\x1a")  # the end-of-file mark of DOS tools
    text = text.replace("\N{MINUS SIGN}", "-").replace('"', "")
    lines = {
        number: row
        for number, line in enumerate(text.splitlines(), 1)
        if (row := line.strip().rstrip(",; \t"))
    }
    if not lines:
        raise ValueError("it is empty")
    delimiter = _find_delimiter(next(iter(lines.values())))
    if delimiter != "," and _has_decimal_commas(text):
        lines = {number: line.replace(",", ".") for number, line in lines.items()}

    try:
        table = np.loadtxt(lines.values(), delimiter=delimiter, comments=None, ndmin=2)
    except ValueError as error:
        raise ValueError(_first_fault(lines, delimiter) or str(error)) from None
    if not np.isfinite(table).all():
        raise ValueError(_first_fault(lines, delimiter))
    last = max(lines)
    if not text[-1].isspace() and _ends_inside_a_number(lines[last].split(delimiter)):
        raise ValueError(f"it is cut short in the last number of line {last}")
    return table


def _find_delimiter(line: str) -> str | None:
    """Return ";", "," or, for white space, None."""
    if ";" in line:
        return ";"
    separated_by_space = re.search(r"\d\s+[-+\d]", line)
    return "," if "," in line and not separated_by_space else None


def _has_decimal_commas(text: str) -> bool:
    """Commas that all have three digits after them may group thousands instead."""
    return "." not in text and re.search(r",(?!\d{3}\b)", text) is not None


def _first_fault(lines: dict[int, str], delimiter: str | None) -> str | None:
    first = min(lines)
    n_columns = len(lines[first].split(delimiter))
    for number, line in lines.items():
        fields = line.split(delimiter)
        for field in fields:
            if not _is_finite_number(field):
                return f"line {number} has {field.strip()[:30]!r} in place of a number"
        if len(fields) != n_columns:
            return (
                f"line {number} has {len(fields)} numbers, but line {first} has "
                f"{n_columns}"
            )
    return None


def _is_finite_number(field: str) -> bool:
    try:
        return abs(float(field)) < np.inf
    except ValueError:
        return False


def _ends_inside_a_number(fields: list[str]) -> bool:
    """Tell whether the last number lacks decimals that all the others have."""
    *others, last = (len(field.strip().partition(".")[2]) for field in fields)
    return len(set(others)) == 1 and last < others[0]
