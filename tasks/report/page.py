"""The pack as one HTML page that needs no network and no script."""

from jinja2 import Environment, PackageLoader, StrictUndefined

from tasks.report.numbers import errors_of, shown, signed, with_error
from tasks.report.pack import Pack


def render_page(pack: Pack) -> str:
    environment = Environment(
        loader=PackageLoader("tasks.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals.update(zip=zip, errors_of=errors_of, shown=shown, signed=signed, with_error=with_error)
    return environment.get_template("report.html").render(pack=pack)
