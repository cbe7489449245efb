"""The reader of tables of numbers."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from mne_nue.datasets.kramer._text import _parse_published_layout, parse_table

from .conftest import as_published

TABLE = np.array([[21.5947437, -0.8997809, 1234.5], [-879.9858398, 0.0, 4.4989052]])
PUBLISHED = as_published(TABLE)
TEXT = PUBLISHED.decode()


def joined(delimiter, table=TABLE, form="{:.7f}", end="\n"):
    return "".join(delimiter.join(map(form.format, row)) + end for row in table)


FORMS = {
    "published": TEXT,
    "CRLF": TEXT.replace("\n", "\r\n"),
    "CR": TEXT.replace("\n", "\r"),
    "empty lines": "\n" + TEXT.replace("\n", "\n \n\n"),
    "no last line end": TEXT.rstrip(),
    "DOS end mark": TEXT + "\x1a",
    "tabs": joined("\t"),
    "transposed": as_published(TABLE.T).decode(),
    "commas": joined(","),
    "commas and spaces": joined(", "),
    "empty cells around": joined(",", end=",,\n") + ",,,,\n",
    "quoted": joined(",", form='"{}"'),
    "exponents": joined(" ", form="{:.12E}"),
    "shortest": joined(" ", form="{:.10g}").rstrip(),
    "semicolons and decimal commas": joined(";").replace(".", ","),
    "tabs and decimal commas": joined("\t").replace(".", ","),
    "typographic minus": TEXT.replace("-", "\N{MINUS SIGN}"),
    "no-break spaces": TEXT.replace(" ", "\N{NO-BREAK SPACE}"),
}


@pytest.mark.parametrize("text", FORMS.values(), ids=FORMS)
def test_layout_does_not_change_the_numbers(text):
    assert_array_equal(parse_table(text.encode(), TABLE.shape), TABLE)


@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]
)
def test_encoding_does_not_change_the_numbers(encoding):
    assert_array_equal(parse_table(TEXT.encode(encoding), TABLE.shape), TABLE)


@given(st.lists(st.floats(-99999.9, 999999.9), min_size=6, max_size=6))
def test_fast_reader_gives_the_bits_of_float(values):
    content = as_published(np.reshape(values, (2, 3)))
    expected = np.array([float(field) for field in content.split()])
    assert _parse_published_layout(content, (2, 3)).tobytes() == expected.tobytes()


def test_fast_reader_never_misreads_a_changed_byte():
    for position in range(len(PUBLISHED)):
        for byte in b" -.7x,\n\0":
            content = PUBLISHED[:position] + bytes([byte]) + PUBLISHED[position + 1 :]
            table = _parse_published_layout(content, TABLE.shape)
            if table is not None:
                assert list(table.flat) == [float(field) for field in content.split()]


def test_file_cut_anywhere_is_refused():
    for length in range(len(PUBLISHED) - 1):
        with pytest.raises(ValueError, match="empty|rows of|line"):
            parse_table(PUBLISHED[:length], TABLE.shape)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("<html>\n", "line 1 has '<html>'"),
        ("1 2 3\n\n4 NaN 6\n", "line 3 has 'NaN'"),
        ("1 2 3\n4 1e999 6\n", "line 2 has '1e999'"),
        ("1,2,3\n4,,6\n", "line 2 has ''"),
        ("1 2 3\n4 5\n", "line 2 has 2 numbers, but line 1 has 3"),
        ("1 2 3 4 5 6\n", "1 rows of 6 numbers, and not 2 of 3 or 3 of 2"),
        ("1\t1,234\t3\n4\t5\t6\n", "line 1 has '1,234'"),
        ("1.5\t1,234.5\t3\n4\t5\t6\n", "line 1 has '1,234.5'"),
    ],
)
def test_fault_is_named_with_its_line(text, message):
    with pytest.raises(ValueError, match=message):
        parse_table(text.encode(), (2, 3))
