"""What a triangle's ages count, and whether one is mistyped. The latest diagonal shows both."""

from collections import Counter
from collections.abc import Iterator, Sequence
from datetime import date
from itertools import pairwise

from warehouse.database import Connection, first_row, identifiers
from warehouse.reading.shape.cells import any_amount, any_movement

Ends = dict[date, float]  # each origin's last age


def origin_ends(connection: Connection, keys: Sequence[str], measures: Sequence[str]) -> Iterator[Ends]:
    """As the table `typed` stands; then without what may only fill the future: zeros and dashes, and repeats."""
    window = f"(PARTITION BY {identifiers(keys)} ORDER BY age)"
    conditions = ["true", any_amount(measures), any_movement(measures, window)] if measures else ["true"]
    for condition in conditions:
        cells = f"SELECT origin, age, {condition} AS counts FROM typed WHERE origin NOT NULL AND age NOT NULL"
        yield dict(connection.execute(f"SELECT origin, max(age) FROM ({cells}) WHERE counts GROUP BY 1").fetchall())


def lines_up(ends: dict[int, float], unit: int) -> bool:
    """Whether most origins end on one date if an age counts `unit` months. `ends` is by an origin's first month.

    Of those that have reached the last age, only the newest can be expected to.
    """
    oldest = max(ends.values(), default=0)
    newest_complete = max((start for start, age in ends.items() if age == oldest), default=0)
    valuations = [start + age * unit for start, age in ends.items() if age < oldest or start == newest_complete]
    on_the_latest = valuations.count(max(valuations, default=0))
    return on_the_latest > max(1, len(valuations) / 2)


def mistyped_age(connection: Connection) -> tuple[int, int] | None:
    """The one age in the table `placed` that is out of step, and the age whose place it has."""
    ages = [age for (age,) in connection.execute("SELECT DISTINCT age FROM placed WHERE age > 0 ORDER BY 1").fetchall()]
    if len(ages) < 4:
        return None
    ((step, _),) = Counter(after - before for before, after in pairwise(ages)).most_common(1)
    ((offset, _),) = Counter(age % step for age in ages).most_common(1)
    odd = [age for age in ages if age % step != offset]
    regular = [age for age in ages if age not in odd]
    holes = [age for age in range(regular[0], regular[-1], step) if age not in regular] or [regular[-1] + step]
    if len(odd) != 1 or len(holes) != 1 or odd[0] < regular[0]:
        return None
    valued = "max(last_day(_origin_start + to_months({} - 1))) FILTER (age {} {})"
    query = f"SELECT {valued.format(holes[0], '=', odd[0])} = {valued.format('age', '<>', odd[0])} FROM placed"
    return (odd[0], holes[0]) if first_row(connection, query)[0] else None
