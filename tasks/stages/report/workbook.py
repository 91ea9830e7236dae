"""The pack as a workbook: a summary, and a sheet of tables for each section of the page."""

from tasks.stages.report.blocks import Grid, Note, column, grid
from tasks.stages.report.pack import Pack
from tasks.stages.report.sheets import Sheets


def render_workbook(pack: Pack) -> bytes:
    book = Sheets(pack.title, pack.about)
    summary = book.sheet("Summary", pack.title, pack.trust.verdict, *pack.trust.points)
    summary.table(_headlines(pack))
    quality = book.sheet("Data quality", "Data quality")
    for block in pack.quality:
        if isinstance(block, Grid):
            quality.table(block)
    for part in pack.parts:
        name = part.outcome.short_name
        title = f"{part.title}: {part.outcome.name}"
        remarks = (part.basis, *filter(None, [part.trouble]))
        sheet = book.sheet(f"{name} {part.outcome.section}", title, *remarks)
        for block in (*(part.section.blocks if part.section else ()), part.refusals):
            if isinstance(block, Grid):
                sheet.table(block)
            elif isinstance(block, Note):
                sheet.remark(block.text)
        for word, grids in part.section.sheets.items() if part.section else ():
            sheet = book.sheet(f"{name} {word}", f"{title}, {word}", *remarks)
            for each in grids:
                sheet.table(each)
    lineage = book.sheet("Lineage", "Assumptions, data and lineage")
    for each in pack.lineage:
        lineage.table(each)
    summary.contents()
    return book.finish()


def _headlines(pack: Pack) -> Grid:
    rows = (
        line.headline.model_dump()
        | {"name": line.part.outcome.name, "money": line.money, "as_of": line.part.outcome.as_of}
        | {"before": line.before, "change": line.change, "since": line.moved and line.moved.previous.as_of}
        | {"why": line.why if line.headline.tracked_as else None}
        for line in sorted(pack.lines, key=lambda line: not line.headline.tracked_as)
    )
    figures = {"value": "Value", "error": "Standard error", "before": "Last close", "change": "Change"}
    fields = [
        column("name", "Analysis"),
        column("label", "Figure"),
        *(column(key, title, "amount", error="error") for key, title in figures.items()),
        column("money", "Unit"),
        column("as_of", "Valued at", "date"),
        column("since", "Last close at", "date"),
        column("basis", "Basis"),
        column("why", "Why it moved"),
    ]
    kept = grid("Headline figures", rows, *fields, column("style", ""))
    return kept.model_copy(update={"fields": fields})  # each row keeps a style of its own
