"""Loss models: the severity, the frequency, any scaling, and the annual loss that they give."""

from tasks.analyses.loss_models.model import models_of
from tasks.analyses.loss_models.settings import LossModelSettings
from tasks.analyses.loss_models.severity.tables import SEVERITY_FITS
from tasks.machinery.results import Results
from tasks.stages.report.blocks import Chart, Grid, Note, Section
from tasks.stages.report.sections import SEGMENTS_IN_DETAIL, pictures_first
from tasks.stages.report.sections.loss_models import annual, frequency, scaling, severity, tails
from tasks.stages.report.sections.loss_models.headlines import headlines


def section(results: Results[LossModelSettings]) -> Section:
    models = {model.segment: model for model in models_of(results)}
    by_cost = sorted(models, key=lambda name: -models[name].frequency.mean() * models[name].severity.mean())
    segments = list(dict.fromkeys([*by_cost, *(row["segment"] for row in results.rows(SEVERITY_FITS))]))
    blocks: list[Grid | Chart | Note] = [*severity.overview(results, segments), *severity.curve_charts(results)]
    for place, segment in enumerate(segments[:SEGMENTS_IN_DETAIL]):
        own = severity.blocks(results, segment, every_chart=place == 0)
        if segment in models:
            others = [*scaling.blocks(results, segment), *frequency.blocks(results, segment, models[segment].above)]
            others += annual.blocks(results, segment)
            others += tails.blocks(results, segment, charts=place == 0)
            own += [block for block in others if place == 0 or not isinstance(block, Chart)]
        blocks += pictures_first(own)
    if len(segments) > SEGMENTS_IN_DETAIL:
        blocks.append(Note(text=f"{len(segments) - SEGMENTS_IN_DETAIL:,} more segments are in the warehouse."))
    is_whole = len(models) == 1 and not results.outcome.blocked_segments and not results.refused()
    leading = list(headlines(results, models[segments[0]])) if is_whole else []
    return Section(title="Loss model", headlines=leading, blocks=blocks)
