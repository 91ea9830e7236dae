"""Advice says the same in keelmark.toml's words and as flags."""

import shlex
import tomllib
from datetime import date

import pytest

from keelmark._advice import advising_flags, to_assume, to_run_as_of, to_set
from tasks.settings.file import assign

VALUES = [
    ",",
    "day_first",
    "two words",
    "12",
    "true",
    'a "b" $c',
    False,
    3,
    [{"origin": "2020", "since": date(2021, 1, 31)}],
]


@pytest.mark.parametrize("value", VALUES)
@pytest.mark.parametrize("column", [None, "size"])
def test_the_words_parse_to_the_value(value, column):
    advice = to_set("some", value, column=column)
    meant = {"some": {column: value} if column else value}
    assert tomllib.loads(str(advice).removeprefix("set ").removesuffix(" on the dataset")) == meant
    with advising_flags():
        add, flag, assignment = shlex.split(str(advice))
    assign(given := {}, assignment)
    assert (add, flag, given) == ("add", "--set", meant)


def test_choices_and_combinations():
    advice = (to_set("cumulative", False) & to_assume("tail", 1.05)) | to_run_as_of(date(2021, 12, 31))
    assert str(advice) == "set cumulative = false on the dataset and set tail = 1.05, or run with --as-of 2021-12-31"
    with advising_flags():
        assert str(advice) == "add --set cumulative=false --assume tail=1.05 or --as-of 2021-12-31"
