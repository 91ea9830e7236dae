"""Advice on how a column's numbers and dates are written."""

from tests.advice.following import Case

TABLE = '[datasets.d]\nkind = "table"\npath = "inbox/d.csv"\n'

CASES = {
    "a comma that may be either mark": Case(
        "three decimals or grouped thousands",
        TABLE + 'types = { size = "number" }',
        {"d.csv": "name\tsize\na\t1,975\nb\t2,400\n"},
        gives=4375,
        query="SELECT sum(size) FROM data.d",
    ),
}
