"""A loan history as it was known at a date, laid out in a connection for the checks and the analysis."""

from collections.abc import Callable, Iterable, Mapping
from datetime import date

from keelmark import DataError, UsageError
from warehouse.database import Connection, first_row, identifier, literal, sql
from warehouse.dataset import Dataset
from warehouse.loans.settings import CLAIM, CURRENT, FORECLOSURE, NOT_KNOWN, Endings, HistorySettings, Layout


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
        self.connection, self.dataset, self.settings = connection, dataset, settings
        endings = settings.endings
        own_endings = endings if endings and not endings.month else None
        self.ending = _ending(dataset, own_endings)
        connection.execute(
            sql(
                "loans/history",
                rows=dataset.relation,
                loan=self.loan("_segment"),
                ending=self.ending,
                known=f"month <= {_day(as_of)}" if as_of else "true",
                **_amounts(dataset),
            )
        )
        self.last_month: date | None = first_row(connection, "SELECT max(month) FROM reported_months")[0]
        self.status_states = {code: settings.statuses.state_of(code) for code in self._distinct("status")}
        self.ending_states = {code: own_endings.state_of(code) for code in self._distinct("ending") if own_endings}
        rows = "loan_rows"
        if endings and endings.month:
            rows = f"({self._with_master_endings(master, endings, endings.month)})"
        connection.execute(f"CREATE VIEW loan_history AS SELECT *, {self.state()} AS state FROM {rows}")

    @property
    def layout(self) -> Layout:
        return self.settings.layout or ("all_loans" if CURRENT in self.status_states.values() else "delinquent_only")

    @property
    def arrears(self) -> list[int]:
        """The numbers of payments behind that the history shows."""
        return sorted({state for state in self.status_states.values() if state and 0 < state < FORECLOSURE}) or [1]

    def loan(self, part: str) -> str:
        """SQL for a loan's key. The same id in two of the dataset's segments is two loans."""
        return f"concat({part}, chr(31), loan_id)" if self.dataset.segment_by else "loan_id"

    def state(self, ending: str = "ending") -> str:
        cases = [
            f"WHEN {_among(column, (code for code in states if states[code] == state))} THEN {state}"
            for column, states in ((ending, self._endings()), ("status", self.status_states))
            for state in sorted({state for state in states.values() if state is not None})
        ]
        return f"CASE {' '.join(cases)} ELSE {NOT_KNOWN} END" if cases else str(NOT_KNOWN)

    def where(self, wanted: Callable[[int], bool], ending: str = "ending") -> str:
        """SQL that picks the rows whose state is wanted."""
        by_status = _among(
            "status", (c for c, state in self.status_states.items() if state is not None and wanted(state))
        )
        if not (endings := self._endings()):
            return by_status
        by_ending = _among(ending, (code for code, state in endings.items() if wanted(state)))
        return f"(({by_status} AND NOT coalesce({_among(ending, endings)}, false)) OR {by_ending})"

    def label(self, state: str) -> str:
        """SQL for the name of a delinquent state."""
        cases = (f"WHEN {number} THEN {literal(name)}" for number, name in self.settings.statuses.labels.items())
        return f"CASE {state} {' '.join(cases)} END"

    def cut_trips(self) -> None:
        """Create the table `trips`."""
        self.connection.execute(
            sql(
                "loans/trips",
                is_claim=self.where(lambda state: state == CLAIM),
                is_delinquent=self.where(lambda state: state > CURRENT),
                delinquent_only=self.layout == "delinquent_only",
                last_month=_day(self.last_month),
                first_listed=self.arrears[0],
                deepest=self.arrears[-1],
            )
        )

    def _endings(self) -> dict[str, int]:
        """The codes that overrule a status. One that is not listed says something, and nobody knows what."""
        return {code: state or NOT_KNOWN for code, state in self.ending_states.items() if state != CURRENT}

    def _distinct(self, column: str, relation: str = "loan_census") -> list[str]:
        query = f"SELECT DISTINCT {column} FROM {relation} WHERE {column} IS NOT NULL ORDER BY 1"
        return [code for (code,) in self.connection.execute(query).fetchall()]

    def _with_master_endings(self, master: Dataset | None, endings: Endings, dated_by: str) -> str:
        if master is None:
            raise UsageError('endings: with a month, they are read from the master file. Set loans = "NAME".')
        ending, month = _ending(master, endings), identifier(name := master.column(dated_by, "endings.month"))
        if self._distinct(month, master.relation) and master.facts["types"][name] != "date":
            raise UsageError(f'endings.month: set types = {{ {name} = "date" }} on dataset {master.name}.')
        self.ending_states = {code: endings.state_of(code) for code in self._distinct(ending, master.relation)}
        has_ended = _among(ending, self._endings())
        unlisted = _among(ending, (code for code, state in self.ending_states.items() if state is None))
        doubtful = f"FROM {master.relation} WHERE {unlisted} OR ({has_ended} AND {month} IS NULL) ORDER BY _file, _row"
        for file, row, code in self.connection.execute(f"SELECT _file, _row, {ending} {doubtful} LIMIT 1").fetchall():
            raise DataError(f'{file} row {row}: the ending "{code}" needs a date, and a place under endings. Add it.')
        return sql(
            "loans/master_endings",
            master=master.relation,
            month=f"{month}::DATE",
            ending=ending,
            has_ended=has_ended,
            last_month=_day(self.last_month),
            **_amounts(master),
        )


def _ending(dataset: Dataset, endings: Endings | None) -> str:
    if endings is None:
        return "NULL::VARCHAR"
    return f"{identifier(dataset.column(endings.column, 'endings.column'))}::VARCHAR"


def _amounts(dataset: Dataset) -> Mapping[str, str]:
    """A further column that is empty throughout has no type, and is as good as absent."""
    types = dataset.facts["types"]
    return {name: name if types.get(name) == "number" else "NULL::DOUBLE" for name in ("claim_amount", "recovery")}


def _among(column: str, codes: Iterable[str]) -> str:
    listed = ", ".join(map(literal, codes))
    return f"{column} IN ({listed})" if listed else "false"


def _day(day: date | None) -> str:
    return f"{literal(day)}::DATE"
