from decimal import Decimal

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from warehouse.database import connect
from warehouse.reading.dataset import define_cell_macros
from warehouse.reading.problems import Unreadable


def amounts(*cells, delimiter=";"):
    return f"date{delimiter}amount\n" + "".join(f'2006{delimiter}"{cell}"\n' for cell in cells)


@pytest.fixture(scope="module")
def macros():
    with connect() as connection:
        define_cell_macros(connection)
        yield connection


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["$1,975", "$12", "($19)", "-$3", "$ -"], [1975, 12, -19, -3, 0]),
        (["1.975,50", "1.975", "0,5", "19-"], [1975.5, 1975, 0.5, -19]),
        (["1 975", "1\u00a0975", "1\u202f975", "1'975", "\u221219"], [1975, 1975, 1975, 1975, -19]),
        (["1,975", "1,234,567", "12,34,567"], [1975, 1234567, 1234567]),
        (["1.975", "2.5", "1.2E+3", "+7", ".5", "12%"], [1.975, 2.5, 1200, 7, 0.5, 0.12]),
        (["5", "", "NA", "n/a", "NULL", "#N/A", "-", "NaN", "none", "."], [5, *[None] * 9]),
    ],
)
def test_numbers_as_people_write_them(read, cells, values):
    result = read(amounts(*cells))
    assert (result.column("amount"), result.unread) == (values, [])


@pytest.mark.parametrize(
    "cell", ["abc", "12k", "1,23,4", "1.2.3", "(-5)", "1e999", "inf", "0x10", "1_000", "#REF!", "5 6"]
)
def test_what_is_no_number_is_listed_and_never_rounded_off(read, cell):
    result = read(amounts("1.5", cell))
    assert result.column("amount") == [1.5, None]
    assert [(each["_row"], each["cell"]) for each in result.unread] == [(3, cell)]


def test_an_ambiguous_column_stops_and_names_the_setting(read):
    with pytest.raises(Unreadable, match=r'row 2: amount "1.975" may have three decimals.*Set decimal'):
        read(amounts("1.975", "2.125"))
    assert read(amounts("1.975", "2.125"), decimal=",").column("amount") == [1975, 2125]
    assert read(amounts("1.975", "2.125"), decimal=".").column("amount") == [1.975, 2.125]


def test_the_last_row_of_many_settles_the_whole_column(read):
    assert read(amounts(*["1.975"] * 5000, "0,25")).column("amount")[0] == 1975


def test_two_decimal_marks_in_a_column_stop_at_the_odd_one(read):
    with pytest.raises(Unreadable, match=r'row 4: amount "1\.234,5" has a decimal comma'):
        read(amounts("1.5", "2.5", "1.234,5"))


def test_two_currencies_in_a_column_stop(read):
    with pytest.raises(Unreadable, match=r"row 3: .* is not in EUR"):
        read(amounts("€5", "£6"))
    with pytest.raises(Unreadable, match=r"b.csv row 2: .* is not in EUR"):
        read(amounts("€5"), amounts("£6"))


def test_a_declared_spelling_of_missing(read):
    assert read(amounts("5", "-999"), missing=["-999"]).column("amount") == [5, None]


def test_codes_keep_their_digits_where_nobody_said_they_are_codes(read):
    result = read("zip,policy,size\n01234,12345678901234567,1\n99999,2,2\n", kind="table")
    assert result.values()[0] == {"zip": "01234", "policy": "12345678901234567", "size": 1}


VALUES = st.builds(lambda n, places: Decimal(n).scaleb(-places), st.integers(-(10**12), 10**12), st.integers(0, 4))
STYLES = st.tuples(
    st.sampled_from([(".", ""), (".", ","), (".", " "), (".", "'"), (",", ""), (",", "."), (",", "\u00a0")]),
    st.sampled_from(["{}", "${}", "{} €", "CHF {}", " {} "]),
    st.sampled_from(["-{}", "({})", "\u2212{}"]),
)


def written(value, style):
    (mark, group), dress, negative = style
    digits = dress.format(f"{abs(value):,f}".translate({ord("."): mark, ord(","): group}))
    return negative.format(digits) if value < 0 else digits


@given(st.lists(st.tuples(VALUES, STYLES), min_size=20, max_size=40))
@settings(max_examples=20)
def test_any_number_in_any_style_reads_back(macros, cases):
    query = "SELECT read_number(cell, mark) FROM (SELECT unnest(?) AS cell, unnest(?) AS mark)"
    found = macros.execute(query, [[written(*case) for case in cases], [style[0][0] for _, style in cases]]).fetchall()
    assert [value for (value,) in found] == [float(value) for value, _ in cases]


@given(st.lists(st.integers(-(10**7), 10**7), min_size=1, max_size=4), st.integers(0, 3), STYLES)
@settings(max_examples=20)
def test_a_column_in_an_unstated_style_is_read_rightly_or_refused(read, digits, places, style):
    values = [Decimal(number).scaleb(-places) for number in digits]
    try:
        result = read(amounts(*(written(value, style) for value in values)))
    except Unreadable as refusal:
        assert refusal.finding.check_name == "ambiguous_format"  # noqa: PT017
    else:
        assert result.column("amount") == list(map(float, values)) or result.notes[0].check_name == "assumed_decimal"
