"""The pictures of the data's quality."""

from functools import partial

from matplotlib.axes import Axes

from tasks.report.blocks import Chart, Section
from tasks.report.charts import ALARM, MUTED, PALETTE, amounts_on, chart, cut

DATASETS_NAMED, DATES_LABELLED = 5, 6
_COLOURS = {"error": ALARM, "warning": PALETTE[1]}

Bar = tuple[str, float, str]  # a finding's label, impact and severity
History = dict[str, list[float | None]]  # each dataset's index at each validation


def section(bars: dict[str, list[Bar]], dates: list[str], history: History) -> Section:
    charts = [_impacts(money, each) for money, each in bars.items()]
    if len(dates) > 1:
        caption = "At each validation that changed something. The datasets that have scored lowest are named."
        charts.append(chart("Quality index over time", partial(_draw_history, dates, history), caption=caption))
    elif history:
        caption = "These are the first deliveries. From the next, the index is drawn over time."
        charts.append(chart("Quality index", partial(_draw_first, history), caption=caption))
    return Section(title="Data quality", blocks=[*charts])


def _impacts(money: str, bars: list[Bar]) -> Chart:
    def draw(axes: Axes) -> None:
        labels, impacts, severities = zip(*bars, strict=True)
        axes.barh(range(len(bars)), impacts, 0.6, color=[_COLOURS.get(each, MUTED) for each in severities])
        axes.set_yticks(range(len(bars)), [cut(label, 44) for label in labels])
        axes.set_ylim(max(len(bars), 4) - 0.5, -0.5)
        axes.grid(axis="y", visible=False)
        axes.locator_params(axis="x", nbins=4)
        amounts_on(axes, "x", f"Change in the reserve {money}")

    return chart("Findings by what they cost", draw, caption="Errors are red, warnings orange, and the rest grey.")


def _lowest_first(history: History) -> list[str]:
    return sorted(history, key=lambda name: min(score for score in history[name] if score is not None))


def _draw_history(dates: list[str], history: History, axes: Axes) -> None:
    named, lines = _lowest_first(history)[:DATASETS_NAMED], {}
    for name, scores in history.items():
        colour = PALETTE[named.index(name)] if name in named else MUTED
        known = [float("nan") if score is None else score for score in scores]
        (lines[name],) = axes.plot(
            known, "o-", ms=4, color=colour, zorder=9 - named.index(name) if name in named else 2
        )
    labelled = range(len(dates) - 1, -1, -((len(dates) - 1) // DATES_LABELLED + 1))
    axes.set_xticks(labelled, [dates[place] for place in labelled])
    axes.set_ylim(min(axes.get_ylim()[0], 90), 101)
    axes.set_ylabel("Index, out of 100")
    axes.figure.legend([lines[name] for name in named], map(cut, named), loc="outside lower center", ncols=3)


def _draw_first(history: History, axes: Axes) -> None:
    names = _lowest_first(history)[:12]
    axes.barh(range(len(names)), [history[name][0] or 0 for name in names], 0.6)
    axes.set_yticks(range(len(names)), [cut(name, 32) for name in names])
    axes.set(xlim=(0, 100), ylim=(max(len(names), 4) - 0.5, -0.5), xlabel="Index, out of 100")
    axes.grid(axis="y", visible=False)
