"""Layers: credibility and price by layer, what lies behind them, and where one severity serves all."""

import numpy as np
from matplotlib.axes import Axes

from tasks.analyses.layers.settings import LayersSettings
from tasks.analyses.layers.tables import CLIENTS, DEVELOPMENT, LEVELS, MARKET_RATES, MARKETS, PREMIUMS
from tasks.machinery.results import Results
from tasks.stages.report.blocks import Chart, Grid, Headline, Note, Row, Section, column, grid, with_its_error
from tasks.stages.report.charts import chart
from tasks.stages.report.charts.scales import amounts_on, compact, cut, in_money, names_down, names_on, percents_on
from tasks.stages.report.charts.style import ALARM, INK, MUTED, PALETTE
from tasks.stages.report.numbers import percent
from tasks.stages.report.sections import SEGMENTS_IN_DETAIL, in_segment, of_segment

CLIENTS_NAMED = 4
CLIENTS_LISTED = 14
CLIENTS_DRAWN = 25
LAYERS_LABELLED = 6
STD_ERROR = "\N{PLUS-MINUS SIGN} is one standard error."
MODELS = {"general": "General", "single_severity": "Single severity", "hybrid": "Hybrid"}


def section(results: Results[LayersSettings]) -> Section:
    markets = results.rows(MARKETS, "ORDER BY segment")
    blocks: list[Grid | Chart | Note] = []
    for market in markets[:SEGMENTS_IN_DETAIL]:
        blocks += _Market(results, market).blocks()
    headlines = []
    if len(markets) > 1:
        blocks.append(_overview(markets))
    elif markets[0]["horizon"] < np.inf:
        horizon = _roughly(markets[0]["horizon"])
        basis = "the market's losses cannot price a layer above it"
        headlines = [Headline(label="Pricing horizon", value=horizon, basis=basis)]
    return Section(title="Layer pricing", headlines=headlines, blocks=blocks)


def _roughly(amount: float) -> float:
    return float(f"{amount:.2g}")


def _overview(markets: list[Row]) -> Grid:
    return grid(
        "Every market",
        (row | {"model": MODELS[row["model"]], "horizon": _roughly(row["horizon"])} for row in markets),
        column("segment", "Segment"),
        column("model", "Model"),
        column("clients", "Clients", "count"),
        column("losses", "Losses", "count"),
        column("market_severity_from", "One severity from", "amount"),
        column("horizon", "Pricing horizon", "amount"),
    )


class _Market:
    def __init__(self, results: Results[LayersSettings], market: Row) -> None:
        self._results = results
        self._market = market
        self._money = results.money.describe()
        self._own = in_segment(market["segment"])
        self._layers = results.rows(MARKET_RATES, f'{self._own} ORDER BY excess, "limit"')
        self._clients = results.rows(CLIENTS, f"{self._own} ORDER BY past_exposure DESC, client")
        self._premiums: dict[str, list[Row]] = {client["client"]: [] for client in self._clients}
        for row in results.rows(PREMIUMS, f'{self._own} ORDER BY excess, "limit"'):
            self._premiums[row["client"]].append(row | _on_priced_exposure(row))

    def blocks(self) -> list[Grid | Chart | Note]:
        charts = [self._credibility(), self._lowest_layer()]
        folded = [self._by_client(), self._experience(), self._tests(), self._development()]
        return [*charts, Note(text=self._basis()), self._by_layer(), *folded]

    def _title(self, title: str) -> str:
        return of_segment(title, self._market["segment"])

    def _in_words(self, amount: float) -> str:
        return f"{compact(amount)} {self._money}".strip()

    def _basis(self) -> str:
        market = self._market
        terms = self._results.settings.settlement
        text = (
            f"{MODELS[market['model']]} model on {market['losses']:,} losses above "
            f"{self._in_words(market['threshold'])} of {market['clients']:,} clients, "
            f"from {market['observed_from']} to {market['observed_to']}"
        )
        text += f", at the prices of {market['prices_of']}" if market["prices_of"] else ", not revalued"
        text += f", with counts developed from {market['valued_at']}." if market["valued_at"] else ", not developed."
        if market["model"] == "hybrid":
            text += f" Above {self._in_words(market['market_severity_from'])} every client has the market's severity."
        if terms:
            text += f" Losses are paid after {terms.years:g} years, with layers indexed at {percent(terms.index_rate)}"
            text += f" and payments discounted at {percent(terms.discount_rate)} a year."
        return f"{text} Premiums have no loading."

    def _credibility(self) -> Chart:
        names = list(self._premiums)
        places = np.arange(len(self._layers))
        factors = np.array([[row["credibility"] for row in rows] for rows in self._premiums.values()])

        def draw(axes: Axes) -> None:
            marker = "o" if len(places) == 1 else None
            axes.plot(places, factors[_spaced(len(names), CLIENTS_DRAWN)].T, color=MUTED, lw=0.8, marker=marker, ms=3)
            for client, colour in zip(_spaced(len(names), CLIENTS_NAMED), PALETTE, strict=False):
                axes.plot(places, factors[client], "o-", ms=4, color=colour, label=cut(names[client]))
            for place, layer in enumerate(self._layers):
                if layer["beyond_horizon"]:
                    axes.axvspan(place - 0.5, place + 0.5, color=ALARM, alpha=0.08, lw=0)
            labelled = _spaced(len(places), LAYERS_LABELLED)
            names_on(axes, "x", [_short(self._layers[place], "\n") for place in labelled], labelled)
            axes.set(xlim=(-0.5, len(places) - 0.5), ylim=(-0.03, 1.03), xlabel=self._money)
            percents_on(axes, "y", "Credibility")

        caption = "The weight on each client's own experience. Those named run from the largest to the smallest."
        if any(layer["beyond_horizon"] for layer in self._layers):
            caption += " Shaded layers lie beyond the pricing horizon."
        return chart(self._title("Credibility by layer"), draw, caption=caption)

    def _lowest_layer(self) -> Chart:
        every = [rows[0] for rows in self._premiums.values()]
        rows = [every[n] for n in _spaced(len(every), CLIENTS_LISTED)]
        own, rate, error = (
            np.array([row[key] for row in rows], dtype=float) / rows[0]["market_rate"]
            for key in ("client_rate", "rate", "rate_std_error")
        )

        def draw(axes: Axes) -> None:
            places = np.arange(len(rows))
            axes.axvline(1, color=INK, ls="--", lw=1, label="Market")
            axes.plot(own, places, "o", mfc="none", color=PALETTE[1], label="Own")
            axes.errorbar(rate, places, xerr=error, fmt="o", ms=4, color=PALETTE[0], label="Credibility")
            names_down(axes, [cut(row["client"]) for row in rows])
            amounts_on(axes, "x", "Multiple of the market's rate")

        caption = "Largest client first. Bars are one standard error."
        if len(rows) < len(every):
            caption += f" {len(rows)} of {len(every):,} clients are drawn."
        return chart(self._title(in_money(f"Rates for {_short(self._layers[0])}", self._money)), draw, caption=caption)

    def _by_layer(self) -> Grid:
        rows = []
        for layer, premiums in zip(self._layers, zip(*self._premiums.values(), strict=True), strict=True):
            totals = {key: _total(premiums, key) for key in ("premium", "classical", "market", "market_error")}
            rate = layer["market_rate"]
            spreads = {key: layer[f"{key}_heterogeneity"] / rate for key in ("corrected", "empirical") if rate}
            mean = np.mean([row["credibility"] for row in premiums])
            rows.append(layer | totals | spreads | {"credibility": mean} | _marked(layer))
        horizon, reach = self._market["horizon"], "No pricing horizon is reached."
        if horizon < np.inf:
            reach = f"The pricing horizon is about {self._in_words(_roughly(horizon))}."
        return grid(
            self._title("The tower, for all clients together"),
            rows,
            column("layer", "Layer"),
            column("losses", "Losses reaching it", "count"),
            *with_its_error("market", "At the market's rate", error="market_error"),
            column("premium", "By credibility", "amount", error="market_error"),
            column("classical", "By Bühlmann-Straub", "amount", error="market_error"),
            column("credibility", "Mean credibility", "whole_percent"),
            column("corrected", "Heterogeneity", "whole_percent"),
            column("empirical", "With noise left in", "whole_percent"),
            column("horizon", "Horizon"),
            caption=f"{reach} Heterogeneity is the spread of the clients' rates over the market's. {STD_ERROR}",
        )

    def _by_client(self) -> Grid:
        return grid(
            self._title("Premiums by client and layer"),
            (row | _marked(row) for rows in self._premiums.values() for row in rows),
            column("client", "Client"),
            column("layer", "Layer"),
            *with_its_error("own", "Own estimate"),
            *with_its_error("market", "Market's", error="market_error"),
            column("credibility", "Credibility", "whole_percent"),
            *with_its_error("premium", "Premium", error="std_error"),
            column("classical", "Bühlmann-Straub", "amount", error="std_error"),
            column("buhlmann_straub_credibility", "Its credibility", "whole_percent"),
            column("horizon", "Horizon"),
            folded=len(self._clients) * len(self._layers) > 24,
        )

    def _experience(self) -> Grid:
        return grid(
            self._title("Each client's experience"),
            (client | {"curve": client["severity"]} for client in self._clients),
            column("client", "Client"),
            column("losses", "Losses", "count"),
            column("lowest_threshold", "Used from", "amount"),
            column("past_exposure", "Exposure", "amount"),
            column("effective_exposure", "Effective exposure", "amount"),
            column("curve", "Severity"),
            caption="Effective exposure allows for losses not yet reported, and for those under a reporting threshold.",
            folded=True,
        )

    def _tests(self) -> Grid:
        return grid(
            self._title("Where one severity serves all"),
            (
                row | {"verdict": "rejected" if row["rejected"] else "not rejected" if row["tested"] else "untested"}
                for row in self._results.rows(LEVELS, f"{self._own} ORDER BY level")
            ),
            column("level", "Above", "amount"),
            column("tested", "Clients tested", "count"),
            column("failing", "Failing", "count"),
            column("verdict", "One severity"),
            caption="Kolmogorov-Smirnov tests of each client against all the others, at "
            f"{percent(self._results.settings.significance)}.",
            folded=True,
        )

    def _development(self) -> Grid:
        return grid(
            self._title("Development of counts"),
            self._results.rows(DEVELOPMENT, f"{self._own} ORDER BY age"),
            column("age", "Months", "count"),
            *with_its_error("reported", "Reported", "percent", error="std_error"),
            folded=True,
        )


def _on_priced_exposure(row: Row) -> Row:
    rates = {"own": "client_rate", "own_std_error": "client_std_error", "classical": "buhlmann_straub_rate"}
    rates |= {"market": "market_rate", "market_error": "market_std_error"}
    return {key: None if None in (row[of], row["exposure"]) else row[of] * row["exposure"] for key, of in rates.items()}


def _total(rows: tuple[Row, ...], key: str) -> float | None:
    return None if any(row[key] is None for row in rows) else sum(row[key] for row in rows)


def _marked(row: Row) -> Row:
    horizon = "beyond" if row["beyond_horizon"] else "crosses" if row["crosses_horizon"] else ""
    return {"layer": _short(row).replace(" ", "\N{NO-BREAK SPACE}"), "horizon": horizon}


def _short(layer: Row, gap: str = " ") -> str:
    return f"{compact(layer['limit']) if layer['limit'] else 'unlimited'}{gap}xs {compact(layer['excess'])}"


def _spaced(count: int, most: int) -> list[int]:
    return sorted({round(place) for place in np.linspace(0, count - 1, most)})
