"""The pictures of the data's quality."""

from functools import partial

from matplotlib.axes import Axes

from tasks.stages.report.blocks import Chart, Section
from tasks.stages.report.charts import chart
from tasks.stages.report.charts.scales import amounts_on, cut, in_money, names_down, names_on
from tasks.stages.report.charts.style import ALARM, MUTED, PALETTE

DATASETS_NAMED = 5
DATES_LABELLED = 6
_COLOURS = {"error": ALARM, "warning": PALETTE[1]}

Bar = tuple[str, float, str]  # a finding's label, impact and severity
History = dict[str, list[float | None]]  # each dataset's index at each validation


def section(bars: dict[str, list[Bar]], dates: list[str], history: History) -> Section:
    charts = [_impacts(money, each) for money, each in bars.items()]
    if len(dates) > 1:
        caption = "At each validation that changed something. The datasets that have scored lowest are named."
        charts.append(chart("Quality index over time", partial(_draw_history, dates, history), caption=caption))
    return Section(title="Data quality", blocks=[*charts])


def _impacts(money: str, bars: list[Bar]) -> Chart:
    def draw(axes: Axes) -> None:
        labels, impacts, severities = zip(*bars, strict=True)
        axes.barh(range(len(bars)), impacts, 0.6, color=[_COLOURS.get(each, MUTED) for each in severities])
        names_down(axes, labels)
        axes.locator_params(axis="x", nbins=4)
        amounts_on(axes, "x", in_money("Change in the reserve", money))

    return chart(
        "Findings by what they cost",
        draw,
        caption="Errors are red, warnings orange, and the rest grey.",
        height=min(0.9 + 0.3 * len(bars), 3),
    )


def _lowest_first(history: History) -> list[str]:
    return sorted(history, key=lambda name: min(score for score in history[name] if score is not None))


def _draw_history(dates: list[str], history: History, axes: Axes) -> None:
    lowest_first = _lowest_first(history)
    for place, name in enumerate(lowest_first):
        scores = [float("nan") if score is None else score for score in history[name]]
        if place < DATASETS_NAMED:
            axes.plot(scores, "o-", ms=4, color=PALETTE[place], zorder=9 - place, label=cut(name, 24))
        else:
            axes.plot(scores, "o-", ms=4, color=MUTED)
    labelled = range(len(dates) - 1, -1, -((len(dates) - 1) // DATES_LABELLED + 1))
    names_on(axes, "x", [dates[place] for place in labelled], labelled)
    lowest = min(axes.get_ylim()[0], 90)
    axes.set_ylim(lowest, 100 + (100 - lowest) / 20)
    axes.set_ylabel("Index, out of 100")
