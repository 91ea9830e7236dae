"""What a user asks to have explained: an analysis, some rows of a view, or a stage."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from keelmark import UsageError
from keelmark._wording import nearest
from tasks.analyses.registry import TABLES
from tasks.audit.choosing import find_run
from tasks.audit.explain import FIGURES_SHOWN, Link
from warehouse.catalog.query import query
from warehouse.database import literal
from warehouse.storage.history import Result, current_results
from warehouse.storage.manifest import Manifest
from warehouse.workspace import Workspace

SHORTEST_KEY = 8
NOT_SHOWN = ("run_id", "as_of", "analysis", "section", "stage")


@dataclass
class Subject:
    results: list[Result]
    segment: str | None = None
    rows: dict[tuple[str, str], list[Link]] = field(default_factory=dict)  # by run and SECTION.NAME


def find_subject(
    workspace: Workspace, wanted: str | None, *, run: str | None, where: str | None, segment: str | None
) -> Subject:
    """Without `run`, it is among the current results."""
    runs = workspace.store.manifests()
    if run is None and wanted and _is_run(runs, wanted):
        run = wanted
        wanted = None
    chosen: Manifest | None = find_run(runs, run or "latest")
    current = current_results(runs)
    if run is None and (any(not result.outcome.is_dataset for result in current.values()) or wanted in current):
        chosen = None
    results = [Result(chosen, outcome) for outcome in chosen.outcomes] if chosen else list(current.values())

    views = {table.name: table for table in TABLES}
    view = (wanted or "").removeprefix("latest.").removeprefix("history.")
    if view in views and (where or view != wanted or not _named(results, view)):
        conditions = [f"(\n{where}\n)"] if where else []
        if segment is not None and any(column.name == "segment" for column in views[view].columns):
            conditions.append(f"segment = {literal(segment)}")
        if run is None and wanted == f"history.{view}":
            schema = "history"
            results = [Result(each, outcome) for each in runs for outcome in each.outcomes]
        else:
            schema = "history" if chosen else "latest"
            conditions += [f"run_id = {literal(chosen.run_id)}"] if chosen else []
        subject = _rows_of_view(workspace, f"{schema}.{view}", conditions, results)
        subject.segment = segment or subject.segment
        return subject
    if where:
        raise UsageError("--where picks rows of a view. Name one, as in: reserves --where \"origin = '2020'\".")
    if wanted is None:
        return Subject(_outermost(results), segment)
    if found := _named(results, wanted) or _holding_stage([chosen] if run and chosen else runs, wanted):
        return Subject(found, segment)
    place = f"Run {chosen.run_id} has" if chosen else "The current results have"
    names = [*(result.outcome.name for result in results), *views]
    raise UsageError(f'{place} no analysis, view or stage "{wanted}". {nearest(wanted, names)}')


def _is_run(runs: Sequence[Manifest], wanted: str) -> bool:
    return wanted in ("latest", "previous", *(run.run_id for run in runs))


def _named(results: Sequence[Result], wanted: str) -> list[Result]:
    return [result for result in results if wanted in (result.outcome.name, result.outcome.section)]


def _outermost(results: Sequence[Result]) -> list[Result]:
    """Those that nothing else of their run is computed from; the rest appear beneath them."""
    needed = {(result.run.run_id, name) for result in results for name in result.outcome.inputs}
    return [result for result in results if result.stale or (result.run.run_id, result.outcome.name) not in needed]


def _holding_stage(runs: Sequence[Manifest], key: str) -> list[Result]:
    """The last run to use it."""
    holders = [Result(r, o) for r in runs for o in r.outcomes if any(use.key.startswith(key) for use in o.stages)]
    return holders[-1:] if len(key) >= SHORTEST_KEY else []


def _rows_of_view(workspace: Workspace, view: str, conditions: Sequence[str], results: Sequence[Result]) -> Subject:
    picked = f"FROM {view} WHERE {' AND '.join(conditions) or 'true'}"
    by_stage = {(result.run.run_id, use.key): result for result in results for use in result.outcome.stages}
    statement = (
        f"SELECT *, count(*) OVER same AS _rows FROM ({picked}) WINDOW same AS (PARTITION BY run_id, stage) "
        f"QUALIFY row_number() OVER same <= {FIGURES_SHOWN} ORDER BY ALL"
    )
    with query(workspace, TABLES, statement) as (names, stream):
        rows = [dict(zip(names, row, strict=True)) for row in stream]
    subject = Subject([])
    counts = {(row["run_id"], row["stage"]): row["_rows"] for row in rows}
    for place, count in counts.items():
        result = by_stage.get(place)
        if result is None:  # published since the manifests were read
            continue
        mark = (result.run.run_id, result.outcome.name)
        if mark not in subject.rows:
            subject.results.append(result)
        links = subject.rows.setdefault(mark, [])
        for row in (row for row in rows if (row["run_id"], row["stage"]) == place):
            cells = (f"{n} = {v}" for n, v in row.items() if v is not None and n not in (*NOT_SHOWN, "_rows"))
            links.append(Link(2, "figure", view, ", ".join(cells), path=f"store/stages/{row['stage']}"))
        if count > FIGURES_SHOWN:
            links.append(Link(2, "figure", f"and {count - FIGURES_SHOWN:,} more"))
    if not subject.results:
        raise UsageError(f"No row of {view} is picked. `keelmark query` shows what it holds.")
    segments = {row.get("segment") for row in rows}
    if len(segments) == 1 and max(counts.values()) <= FIGURES_SHOWN:
        subject.segment = segments.pop()
    return subject
