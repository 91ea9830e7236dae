"""The quality index, over the dimensions in "Actuarial I.Q." (CAS E-Forum, Winter 2008)."""

from collections.abc import Mapping, Sequence
from typing import get_args

from expectations.books import Books
from expectations.check import Check
from expectations.delivery import Delivery
from expectations.failures import Failed
from expectations.rule_settings import Dimension
from expectations.tables import QUALITY
from warehouse.database import first_row
from warehouse.findings import Finding
from warehouse.storage.stage import StageWriter

# What a failure that names no rows takes off its dimension, in the segments it concerns.
WHOLE_FAILURE = {"error": 1.0, "warning": 0.25, "info": 0.0}
NOT_ERRORS = ("settlement_drift", "case_adequacy_drift")  # the data is right; the business has changed


def store_quality(
    delivery: Delivery,
    checks: Sequence[Check],
    failed: Sequence[Failed],
    findings: Sequence[Finding],
    books: Books,
    out: StageWriter,
) -> None:
    """A waiver lets a run through, and leaves the score as it is."""
    rows = []
    scores = {}
    counted = [each for each in failed if each.check.severity != "info" and each.check.name not in NOT_ERRORS]
    for dimension in get_args(Dimension):
        own = [each for each in counted if each.check.dimension == dimension]
        checked = sum(check.dimension == dimension for check in checks)
        score = _passing_share(delivery, own) if checked else None
        if dimension == "accuracy" and (reserve := books.total_reserve()):
            moved = sum(abs(each.impact or 0) for each in findings if each.check_name not in NOT_ERRORS)
            score = (1.0 if score is None else score) * max(1 - moved / reserve, 0)
        if score is not None:
            scores[dimension] = 100 * score
        rows.append({"dimension": dimension, "checks": checked, "failed_checks": len(own)})
    weights = _weights(delivery.settings.quality_weights, scores)
    for row in rows:
        row |= {"score": scores.get(row["dimension"]), "weight": weights.get(row["dimension"], 0.0)}
    index = round(sum(weights[name] * scores[name] for name in weights), 9) if weights else None
    rows.append(
        {"dimension": "index", "score": index, "weight": 1, "checks": len(checks), "failed_checks": len(counted)}
    )
    out.add(QUALITY, rows, dataset=delivery.dataset.name)


def store_unreadable(dataset: str, out: StageWriter) -> None:
    out.add(QUALITY, [{"dimension": "index", "score": 0.0, "weight": 1.0}], dataset=dataset)


def _weights(given: Mapping[Dimension, float], scores: Mapping[Dimension, float]) -> dict[Dimension, float]:
    total = sum(given.get(name, 1.0) for name in scores)
    return {name: given.get(name, 1.0) / total for name in scores} if total else {}


def _passing_share(delivery: Delivery, failed: Sequence[Failed]) -> float:
    if not failed:
        return 1.0
    if any(each.crash for each in failed):
        return 0.0
    connection = delivery.connection
    failing = " UNION ALL ".join(each.rows for each in failed)
    (rows,) = first_row(connection, f"SELECT count(*) FROM rows SEMI JOIN ({failing}) USING (_file, _row)")
    share = 1 - rows / delivery.row_count
    for each in failed:
        unplaced = f"SELECT _segment FROM {each.table} EXCEPT SELECT _segment FROM ({each.rows})"
        segments = [segment for (segment,) in connection.execute(unplaced).fetchall()]
        concerned = delivery.row_count if None in segments else 0
        if segments and not concerned:
            (concerned,) = first_row(connection, f"SELECT count(*) FROM rows WHERE _segment IN ({unplaced})")
        share *= 1 - WHOLE_FAILURE[each.check.severity] * concerned / delivery.row_count
    return float(share)
