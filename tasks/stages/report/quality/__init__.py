"""The report's part on the data: findings by what they cost, waivers, alerts, the quality index and profiles."""

from collections import defaultdict
from collections.abc import Sequence
from typing import get_args

from expectations.rule_settings import Dimension
from expectations.tables import HISTOGRAMS, PROFILE, QUALITY, WAIVERS
from tasks.stages.report.blocks import Chart, Grid, Note, Row, column, grid
from tasks.stages.report.parts import drawn_once
from tasks.stages.report.quality.charts import section
from tasks.stages.report.quality.history import index_history
from warehouse.settings import describe_money
from warehouse.storage.alerts import Attempt
from warehouse.storage.manifest import Manifest
from warehouse.storage.run_tables import rows_of
from warehouse.storage.store import Store

FINDINGS_DRAWN = 10
FINDINGS_LISTED = 20
UNITS_DRAWN = 3
BOX = ("low_whisker", "lower_quartile", "median", "upper_quartile", "high_whisker")


def quality_blocks(
    store: Store, manifest: Manifest, findings: Sequence[Row], alerts: Sequence[Attempt]
) -> list[Grid | Chart | Note]:
    money = {outcome.name: describe_money(outcome.currency, outcome.unit) for outcome in manifest.outcomes}
    rows = [
        {
            **finding,
            "severity": "waived" if finding["waived_by"] else finding["severity"],
            "basis": finding["impact_basis"]
            and "; ".join(filter(None, [money[finding["source"]], finding["impact_basis"]])),
        }
        for finding in findings
    ]
    serious, notes = ([row for row in rows if (row["severity"] == "info") == is_note] for is_note in (False, True))
    return [
        *_pictures(store, manifest, rows, money),
        _findings(serious) if serious else Note(text="The checks found no error and no warning."),
        _waivers(store, manifest),
        _alerts(alerts),
        _scores(store, manifest),
        grid("Notes", notes, column("source", "In"), column("message", "Note"), folded=True),
        *_profiles(store, manifest),
    ]


def _pictures(
    store: Store, manifest: Manifest, findings: list[Row], money: dict[str, str]
) -> list[Grid | Chart | Note]:
    bars: dict[str, list[tuple[str, float, str]]] = defaultdict(list)
    for row in sorted((row for row in findings if row["impact"]), key=lambda row: -abs(row["impact"])):
        place = (row["segment"] or row["dataset"], row["origin"] or row["valuation"])
        label = f"{row['check_name'].replace('_', ' ')}: {' '.join(map(str, filter(None, place)))}"
        bars[money[row["source"]]].append((label, row["impact"], row["severity"]))
    drawn = {unit: bars[unit][:FINDINGS_DRAWN] for unit in list(bars)[:UNITS_DRAWN]}
    shown = (drawn, *index_history(store, manifest))
    if not drawn and len(shown[1]) < 2:
        return []
    recipe = {"name": "quality", "shown": shown}
    return drawn_once(store, recipe, lambda: section(*shown)).blocks


def _findings(rows: list[Row]) -> Grid:
    return grid(
        "Findings",
        rows,
        column("severity", "Severity"),
        column("source", "In"),
        column("message", "Finding"),
        column("impact", "Impact", "amount"),
        column("basis", "Priced on"),
        column("finding_id", "Id"),
        caption="The gravest first, then by impact: the reserve as delivered less the reserve with the data set right.",
        limit=FINDINGS_LISTED,
    )


def _waivers(store: Store, manifest: Manifest) -> Grid:
    rows = rows_of(store, manifest.outcomes, WAIVERS)
    met = {(row["finding"], row["who"]) for row in rows}
    rows += [
        {**waiver, "status": "unused"}
        for waiver in manifest.settings.get("waivers", ())
        if (waiver["finding"], waiver["who"]) not in met
    ]
    names = ("dataset", "finding", "who", "expiry", "status", "reason")
    return grid(
        "Waivers",
        rows,
        *(column(name, name.capitalize(), "date" if name == "expiry" else "text") for name in names),
        limit=len(rows),
    )


def _alerts(alerts: Sequence[Attempt]) -> Grid:
    rows = [attempt.model_dump() for attempt in alerts if attempt.status != "withdrawn"]
    fields = (column("owner", "Owner"), column("channel", "Channel"), column("attempted", "Last attempt, UTC"))
    return grid("Alerts", rows, *fields, column("status", "Status"), column("reason", "Reason"))


def _scores(store: Store, manifest: Manifest) -> Grid:
    rows: dict[str, Row] = defaultdict(dict)
    for row in rows_of(store, manifest.outcomes, QUALITY):
        rows[row["dataset"]] |= {"dataset": row["dataset"], row["dimension"]: row["score"]}
    fields = [column(name, name.capitalize(), "score") for name in ("index", *get_args(Dimension))]
    caption = "From 0 to 100. The index is the weighted mean of the dimensions that something checks."
    caption += " From the second delivery on, it is drawn over time."
    return grid("Quality", rows.values(), column("dataset", "Dataset"), *fields, caption=caption)


def _profiles(store: Store, manifest: Manifest) -> list[Grid]:
    bins = defaultdict(list)
    columns = defaultdict(list)
    for row in rows_of(store, manifest.outcomes, HISTOGRAMS):
        bins[row["dataset"], row["column_name"]].append(row)
    for row in rows_of(store, manifest.outcomes, PROFILE):
        shape = _shape(row, bins[row["dataset"], row["column_name"]])
        columns[row["dataset"]].append(
            {**row, "shape": shape, "median": row["median"] if row["mean"] is not None else None}
        )
    fields = (
        column("column_name", "Column"),
        *(column(name, name.capitalize(), "count") for name in ("valid", "invalid", "missing")),
        column("distinct_values", "Distinct", "count"),
        column("first", "Least"),
        column("last", "Greatest"),
        column("median", "Median", "amount"),
        column("mean", "Mean", "amount"),
        column("shape", "Histogram and box plot", "shape"),
    )
    return [grid(f"Profile of {name}", rows, *fields, folded=True) for name, rows in columns.items()]


def _shape(profile: Row, bins: list[Row]) -> Row | None:
    """Bars and a box as fractions of the picture. The outer bins are drawn as wide as the others."""
    if len(bins) < 3:
        return None
    width = bins[1]["upper"] - bins[1]["lower"]
    start = bins[1]["lower"] - width
    tallest = max(row["rows"] for row in bins)
    box = [min(max((profile[name] - start) / (width * len(bins)), 0), 1) for name in BOX]
    return {"bars": [round(row["rows"] / tallest, 3) for row in bins], "box": [round(place, 3) for place in box]}
