"""The models that a fit step leaves for later steps and other analyses."""

from dataclasses import dataclass
from typing import Any

import keelmark as km
from tasks.job import Job, Results


@dataclass(frozen=True)
class Model:
    segment: str | None
    frequency: "km.frequency.Frequency"
    severity: "km.severity.Severity"


def keep_model(job: Job[Any], model: Model) -> None:
    job.out.facts.setdefault("models", []).append(
        {
            "segment": model.segment,
            "frequency": {"family": model.frequency.family, **model.frequency.parameters},
            "severity": {"family": model.severity.family, **model.severity.parameters},
        }
    )


def models_of(results: Results[Any]) -> list[Model]:
    return [
        Model(
            kept["segment"],
            km.frequency.make_frequency(**kept["frequency"]),
            km.severity.make_severity(**kept["severity"]),
        )
        for kept in results.facts["models"]
    ]
