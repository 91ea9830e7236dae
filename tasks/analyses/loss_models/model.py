"""The models that a fit step leaves for later steps and other analyses."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

import keelmark as km
from keelmark.kernels.seeds import derive_seed
from tasks.analyses.loss_models.wording import from_threshold
from tasks.machinery.results import Results
from warehouse.storage.stage import Metadata


@dataclass(frozen=True)
class Model:
    segment: str | None
    frequency: "km.frequency.Frequency"
    severity: "km.severity.Severity"
    naive: "Model | None" = None
    """The same family fitted as if every loss were recorded, with the recorded frequency."""
    uncertainty: Mapping[str, Any] | None = field(default=None, repr=False, compare=False)
    """A described `ParameterDraws`, and `count_error`, the relative error of the rate from the counts alone."""
    above: float = 0.0
    """The threshold, where the losses below it are left out."""

    def draws(self, count: int, seed: int) -> list["Model"]:
        """Models from the fit's sampling distribution, each with its own correction for unrecorded losses.

        A stated model has none. A draw may have an infinite mean, or hide far more small losses than the fit does.
        """
        if self.uncertainty is None:
            return []
        cap = self.severity.parameters.get("cap")
        error = math.sqrt(math.log1p(self.uncertainty["count_error"] ** 2))
        random = np.random.default_rng(derive_seed(seed, "counts"))
        return [
            Model(
                self.segment,
                self.frequency.scaled(correction * random.lognormal(-(error**2) / 2, error)),
                km.severity.Capped(severity, cap) if cap else severity,
            )
            for severity, correction in km.severity.ParameterDraws.restored(self.uncertainty).draw(count, seed)
        ]

    def described(self) -> dict[str, Any]:
        return {
            "segment": self.segment,
            "frequency": {"family": self.frequency.family, **self.frequency.parameters},
            "severity": self.severity.specification(),
            "naive": self.naive.described() if self.naive else None,
            "uncertainty": self.uncertainty,
            "above": self.above,
        }

    @classmethod
    def restored(cls, described: Mapping[str, Any]) -> "Model":
        return cls(
            described["segment"],
            km.frequency.make_frequency(**described["frequency"]),
            km.severity.make_severity(**described["severity"]),
            cls.restored(described["naive"]) if described["naive"] else None,
            described["uncertainty"],
            described.get("above", 0.0),
        )


class Alternative(Metadata):
    """Another family, or the same with a correction left out."""

    model: dict[str, Any]
    basis: str
    selected: bool
    acceptable: bool


class Part(Metadata):
    """The recorded losses, or those of all sizes."""

    model: dict[str, Any]
    part: str
    modelled: bool
    shares: tuple[float, float] | None = None
    """Where the part is no model of its own: its share of this model's losses, and of their cost."""


class OtherTail(Metadata):
    """Losses to put in the place of the model's own from `above` up. Without a severity, `note` says why."""

    segment: str | None
    varies: str
    threshold: float
    above: float
    losses: int | None = None
    severity: dict[str, Any] | None = None
    rate: float = 0.0
    note: str | None = None


class Fitted(Metadata):
    """What the fit step leaves. Each model is as `Model.described` gives it."""

    models: list[dict[str, Any]] = []
    alternatives: list[Alternative] = []
    parts: list[Part] = []
    other_tails: list[OtherTail] = []
    prices_of: str | None = None


def sizes_modelled(models: Iterable[Model]) -> str:
    """For the basis of a figure that leaves small losses out; otherwise empty."""
    thresholds = {model.above for model in models}
    if len(thresholds) > 1:
        return "without some losses below their threshold"
    return "".join(f"only losses {from_threshold(above)}" for above in thresholds if above)


def models_of(results: Results[Any]) -> list[Model]:
    return [Model.restored(described) for described in results.read(Fitted).models]
