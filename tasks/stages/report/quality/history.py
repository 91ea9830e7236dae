"""Each dataset's quality index at this validation and those before it."""

from expectations.tables import QUALITY
from warehouse.database import borrow, parquet
from warehouse.storage.manifest import Manifest
from warehouse.storage.store import Store

VALIDATIONS_SHOWN = 36


def index_history(store: Store, manifest: Manifest) -> tuple[list[str], dict[str, list[float | None]]]:
    """The date of each validation, and each dataset's index then. A run that changed no index or file is left out."""
    earlier = store.manifests_before(manifest.run_id)
    names = [outcome.name for outcome in manifest.outcomes if outcome.is_dataset]
    runs = [*(run for run in earlier if run.standing not in ("draft", "earlier", "overtaken")), manifest]
    scores = _scores(store, {key for run in runs for key in _validations(run, names).values()})
    dates: list[str] = []
    points: list[dict[str, tuple[float, object]]] = []
    for run in runs:
        found = {
            name: (scores[key], (outcome.files, outcome.as_of))
            for name, key in _validations(run, names).items()
            if key in scores and (outcome := run.outcome(name))
        }
        known = (points[-1] if points else {}) | found
        if known != (points[-1] if points else {}):
            points.append(known)
            dates.append(str(run.as_of or run.started.date()))
    points = points[-VALIDATIONS_SHOWN:]
    history = {
        name.partition(".")[2]: [point[name][0] if name in point else None for point in points]
        for name in names
        if points and name in points[-1]
    }
    return dates[-VALIDATIONS_SHOWN:], history


def _validations(run: Manifest, names: list[str]) -> dict[str, str]:
    return {each.name: key for each in run.outcomes if each.name in names and (key := each.key_of("validate"))}


def _scores(store: Store, keys: set[str]) -> dict[str, float]:
    """Damage to an old stage must not cost today's report."""
    stages = [stage for stage in map(store.stage, sorted(keys)) if stage.is_whole() and QUALITY.name in stage.tables]
    sound = [path for stage in stages if stage.has_sound(QUALITY.name) for path in stage.files(QUALITY.name)]
    if not sound:
        return {}
    with borrow() as connection:
        query = f"SELECT stage, score FROM {parquet(*sound)} WHERE dimension = 'index' AND score IS NOT NULL"
        return dict(connection.execute(query).fetchall())
