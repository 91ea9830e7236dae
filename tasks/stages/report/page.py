"""The pack as one HTML page that needs no network and no script."""

from jinja2 import Environment, PackageLoader, StrictUndefined

from tasks.stages.report.blocks import Grid
from tasks.stages.report.numbers import errors_of, shown, signed, with_error
from tasks.stages.report.pack import Pack

CHARACTERS_IN_HALF = 40  # of a table's figures


def render_page(pack: Pack) -> str:
    environment = Environment(
        loader=PackageLoader("tasks.stages.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals.update(zip=zip, errors_of=errors_of, shown=shown, signed=signed, with_error=with_error)
    environment.globals.update(is_wide=is_wide)
    return environment.get_template("report.html").render(pack=pack)


def is_wide(grid: Grid) -> bool:
    """Half the page must do for every digit: a figure cut off at the edge reads as a smaller one."""
    if len(grid.fields) > 4 or grid.fields[-1].style == "text":
        return True
    figures = [field for field in grid.fields if field.style not in ("text", "shape")]
    rows = grid.rows[: grid.limit]
    widths = (max(len(shown(row[field.key], field.style)) for row in rows) for field in figures)
    return sum(widths) > CHARACTERS_IN_HALF
