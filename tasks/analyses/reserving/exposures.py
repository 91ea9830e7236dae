"""Premium and exposure by origin: from the triangle's own rows, or from a table beside the losses.

Each is for the origin's whole period. That of a running origin is grossed up from what is known at the valuation.
"""

from keelmark.calendar import Calendar
from tasks.analyses.reserving.exposure_reader import ExposureReader, Exposures
from tasks.analyses.reserving.exposure_table import TableReader
from tasks.analyses.reserving.settings import ReservingSettings
from tasks.machinery.job import Job
from warehouse.scope.scope import Scope

WITHHOLDING_EXPOSURE = ("running_exposure", "exposure_repeated", "exposure_incomplete")  # the findings that do


def find_exposures(job: Job[ReservingSettings], losses: Scope, calendar: Calendar, measure: str) -> Exposures:
    settings = job.settings
    if losses.coverage.valued_at is None:
        return Exposures()
    if settings.exposure_dataset:
        origin = job.scopes.schema(settings.exposure_dataset).column("origin", "exposure_dataset")
        table = job.scopes.beside(losses, settings.exposure_dataset, where=settings.exposure_where, period=origin)
        return TableReader(settings, losses, calendar, measure, table, origin).exposures()
    if losses.schema.kind == "triangle":
        return ExposureReader(settings, losses, calendar, measure).of_triangle()
    return Exposures()
