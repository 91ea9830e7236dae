"""A loan history as it was known at a date, laid out in a connection for the checks and the analysis."""

from collections.abc import Callable, Iterable, Mapping
from datetime import date

from keelmark import DataError, UsageError
from keelmark._advice import sentence, to_set
from warehouse.database import Connection, first_row, identifier, literal, literals, sql
from warehouse.dataset import Dataset
from warehouse.dataset_schema import Schema
from warehouse.loans.settings import CURRENT, FORECLOSURE, NOT_KNOWN, Endings, HistorySettings, Layout

AMOUNTS = ("claim_amount", "recovery")


class LoanHistory:
    """Creates the view `loan_history`, with each row's `state`, and the table `reported_months`.

    Codes are few, so they are read in Python. The SQL then compares whole strings, which DuckDB does within the
    Parquet scan.
    """

    def __init__(
        self,
        connection: Connection,
        dataset: Dataset,
        settings: HistorySettings,
        *,
        as_of: date | None = None,
        master: Dataset | None = None,
    ) -> None:
        self.connection = connection
        self.dataset = dataset
        self.settings = settings
        self._master = master
        self._as_of = as_of
        endings = settings.endings
        self._own_endings = own = endings if endings and not endings.month else None
        self._part = "part" if dataset.schema.segment_by else "''"  # a constant costs nothing to group or sort by
        connection.execute(sql("loans/history", rows=self._rows(dataset.relation, dataset.schema, {}), part=self._part))
        self.last_month: date | None = first_row(connection, "SELECT max(month) FROM reported_months")[0]
        self.status_states = {code: settings.statuses.state_of(code) for code in self._distinct("status")}
        self.ending_states = {code: own.state_of(code) for code in self._distinct("ending")} if own else {}
        self._master_endings = self._read_master_endings(endings, endings.month) if endings and endings.month else None
        ended = self._ended("loan_rows", dataset.relation, dataset.schema, converted=False)
        connection.execute(f"CREATE VIEW loan_history AS SELECT *, {self.state} AS state FROM {ended}")

    @property
    def layout(self) -> Layout:
        return self.settings.layout or ("all_loans" if CURRENT in self.status_states.values() else "delinquent_only")

    @property
    def arrears(self) -> list[int]:
        """The numbers of payments behind that the history shows."""
        return sorted({state for state in self.status_states.values() if state and 0 < state < FORECLOSURE}) or [1]

    @property
    def state(self) -> str:
        cases = [
            f"WHEN {_among(column, (code for code in states if states[code] == state))} THEN {state}"
            for column, states in (("ending", self._endings()), ("status", self.status_states))
            for state in sorted({state for state in states.values() if state is not None})
        ]
        return f"CASE {' '.join(cases)} ELSE {NOT_KNOWN} END" if cases else str(NOT_KNOWN)

    def where(self, wanted: Callable[[int], bool]) -> str:
        """SQL that picks the rows whose state is wanted."""
        by_status = _among(
            "status", (c for c, state in self.status_states.items() if state is not None and wanted(state))
        )
        endings = self._endings()
        if not endings:
            return by_status
        by_ending = _among("ending", (code for code, state in endings.items() if wanted(state)))
        return f"(({by_status} AND NOT coalesce({_among('ending', endings)}, false)) OR {by_ending})"

    def label(self, state: str) -> str:
        """SQL for the name of a delinquent state."""
        labels = self.settings.statuses.labels
        by_state = literals(labels.get(number) for number in range(1, max(labels) + 1))
        return f"({by_state}::ENUM({', '.join(map(literal, labels.values()))})[])[{state}]"

    def cut_trips(self, rows: str, book: Schema, carried: Mapping[str, str]) -> None:
        """Create `marked`, the rows that are not current in order, and `trips`, each a range of its rowids.

        `rows` have the columns of `book`. `carried` names SQL on those that `marked` is to hold.
        """
        current = [code for code, state in self.status_states.items() if state == CURRENT]
        # DuckDB tests `<>` on a Parquet dictionary, twice as fast as it does IN.
        is_marked = " AND ".join(f"status <> {literal(code)}" for code in current) or "true"
        if endings := self._endings():
            is_marked = f"({is_marked}) OR {_among('ending', endings)}"
        amounts = _amounts(book)
        kept = [name for name, value in {"part": self._part, **amounts}.items() if value == name]  # not the constants
        ended = self._ended(f"({self._rows(rows, book, carried)})", rows, book, converted=True)
        marked = (
            f"(SELECT {', '.join(['loan', 'month', *kept, *carried])}, ({self.state})::SMALLINT AS state "
            f"FROM {ended} WHERE {is_marked})"
        )
        self.connection.execute(
            sql(
                "loans/trips",
                marked=marked,
                part=self._part,
                may_be_current="status IS NOT NULL" if current else "false",
                delinquent_only=self.layout == "delinquent_only",
                last_month=_day(self.last_month),
                first_listed=self.arrears[0],
                deepest=self.arrears[-1],
                **amounts,
            )
        )

    def _rows(self, rows: str, schema: Schema, further: Mapping[str, str]) -> str:
        """The same id in two of the dataset's segments is two loans."""
        return sql(
            "loans/rows",
            rows=rows,
            loan="concat(_segment, chr(31), loan_id)" if schema.segment_by else "loan_id",
            ending=_ending(self.dataset, self._own_endings),
            known=f"month <= {_day(self._as_of)}" if self._as_of else "month IS NOT NULL",
            further="".join(f", {value} AS {name}" for name, value in further.items()),
            **_amounts(schema),
        )

    def _ended(self, rows: str, source: str, schema: Schema, *, converted: bool) -> str:
        """`rows` come from `source`. If its amounts are `converted`, so are the master file's, at the loan's rate."""
        if not self._master_endings:
            return rows
        rate = "_rate" if converted and schema.having("currency") else "1"
        keyed = self._rows(source, schema, self._keys | {"_loans_rate": rate})
        return f"({sql('loans/master_endings', rows=rows, keyed=keyed, **self._master_endings)})"

    def _endings(self) -> dict[str, int]:
        """The codes that overrule a status. One that is not listed says something, and nobody knows what."""
        return {code: state or NOT_KNOWN for code, state in self.ending_states.items() if state != CURRENT}

    def _distinct(self, column: str, relation: str = "loan_rows") -> list[str]:
        query = f"SELECT DISTINCT {column} FROM {relation} WHERE {column} IS NOT NULL ORDER BY 1"
        return [code for (code,) in self.connection.execute(query).fetchall()]

    def _read_master_endings(self, endings: Endings, dated_by: str) -> dict[str, str]:
        master = self._master
        if master is None:
            advice = to_set("loans", dataset=self.dataset.name)
            problem = "endings: with a month, they are read from the master file."
            raise UsageError(f"{problem} {sentence(advice)}", advice=advice)
        ending = _ending(master, endings)
        name = master.schema.column(dated_by, "endings.month")
        month = identifier(name)
        if self._distinct(month, master.relation) and master.schema.types[name] != "date":
            advice = to_set("types", "date", column=name, dataset=master.name)
            raise UsageError(f"endings.month: {advice.named}.", advice=advice)
        self.ending_states = {code: endings.state_of(code) for code in self._distinct(ending, master.relation)}
        has_ended = _among(ending, self._endings())
        unlisted = _among(ending, (code for code, state in self.ending_states.items() if state is None))
        doubtful = f"FROM {master.relation} WHERE {unlisted} OR ({has_ended} AND {month} IS NULL) ORDER BY _file, _row"
        for file, row, code in self.connection.execute(f"SELECT _file, _row, {ending} {doubtful} LIMIT 1").fetchall():
            place = master.schema.place(file, row)
            raise DataError(f'{place}: the ending "{code}" needs a date, and a place under endings. Add it.')
        # As in the analysis, a master file's segments tell apart loans of one id if the history has their columns.
        shared = [name for name in master.schema.segment_by if name in self.dataset.schema.columns]
        self._keys = keys = {f"_key_{place}": identifier(name) for place, name in enumerate(shared)}
        return {
            "master": master.relation,
            "keys": "".join(f", {column} AS {name}" for name, column in keys.items()),
            "using": ", ".join(["loan_id", *keys]),
            "month": f"{month}::DATE",
            "ending": ending,
            "has_ended": has_ended,
            "last_month": _day(self.last_month),
            **_amounts(master.schema),
        }


def _ending(dataset: Dataset, endings: Endings | None) -> str:
    if endings is None:
        return "NULL::VARCHAR"
    return f"{identifier(dataset.schema.column(endings.column, 'endings.column'))}::VARCHAR"


def _amounts(schema: Schema) -> Mapping[str, str]:
    """A further column that is empty throughout has no type, and is as good as absent."""
    return {name: name if schema.holds_numbers(name) else "NULL::DOUBLE" for name in AMOUNTS}


def _among(column: str, codes: Iterable[str]) -> str:
    listed = ", ".join(map(literal, codes))
    return f"{column} IN ({listed})" if listed else "false"


def _day(day: date | None) -> str:
    return f"{literal(day)}::DATE"
