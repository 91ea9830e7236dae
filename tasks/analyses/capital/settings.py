"""The settings of a capital analysis."""

from typing import Annotated, Any, Literal, Self, get_args

from pydantic import Field, PositiveFloat, field_validator, model_validator

import keelmark as km
from keelmark._wording import nearest
from tasks.machinery.settings import AnalysisSettings, Need, Simulations
from warehouse.settings import Currency, Level, Money, OneOrMore, Texts

Method = Literal[
    "percentile_layer",
    "percentile_layer_tvar",
    "co_tvar",
    "co_var",
    "stand_alone",
    "stand_alone_tvar",
    "mean_proportional",
]
Correlation = float | tuple[tuple[float, ...], ...] | dict[str, dict[str, float]]


class CapitalSettings(AnalysisSettings, Money):
    risks: Annotated[Texts, Field(min_length=1)]
    """What to add up: an analysis as SECTION.NAME, or a column of losses in a dataset of kind table as
    datasets.NAME.COLUMN. datasets.NAME will do where the table has only one."""
    level: Level = 0.995
    """The level of VaR and TVaR."""
    horizon: Literal["ultimate", "one_year"] = "ultimate"
    """Over how long reserves may move from their best estimate. Other risks are a year's losses."""
    copula: Literal["independent", "gaussian", "t"] | None = None
    """How the risks are joined. Default: t if `degrees_of_freedom` is set, gaussian if `correlation` alone is, and
    otherwise independent."""
    correlation: Correlation | None = None
    """The copula's correlations: one number for every pair, a matrix in the order of `risks`, or the pairs that are
    not zero, as { "reserving.auto" = { "loss_models.storms" = 0.25 } }. A table counts once, as datasets.NAME."""
    degrees_of_freedom: float | None = Field(None, ge=1)
    """The t copula's degrees of freedom. The fewer they are, the more often extremes coincide."""
    probabilities: dict[str, str] = {}
    """For each table by its name, the column that holds its scenarios' probabilities, or "" if its rows are equally
    likely. Default: the column called probability, if there is one."""
    methods: Annotated[tuple[Method, ...], OneOrMore] = get_args(Method)
    """The methods of allocation."""
    own_funds: float | None = None
    """In the analysis's currency and unit. Gives the solvency ratios."""
    cost_of_capital: float | None = Field(None, ge=0, le=1)
    """The return required on capital, as a fraction. Gives each risk's premium and risk load."""
    exchange_rates: dict[Currency, PositiveFloat] = {}
    """What one of each other currency is worth in `currency`."""
    simulations: Simulations = 100_000
    """Simulated years."""

    @field_validator("correlation", mode="wrap")
    @classmethod
    def _in_one_of_its_forms(cls, given: Any, parse: Any) -> Any:
        try:
            return parse(given)
        except ValueError:
            raise ValueError(
                "give one number, a matrix such as [[1, 0.25], [0.25, 1]], or pairs with both names in quotes, as "
                '{ "reserving.auto" = { "loss_models.storms" = 0.25 } }.'
            ) from None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if repeated := [risk for risk in self.risks if self.risks.count(risk) > 1]:
            raise ValueError(f'risks lists "{repeated[0]}" twice. Remove one.')
        if self.exchange_rates and not self.currency:
            raise ValueError("exchange_rates needs a currency to convert to. Set currency.")
        tables = [source.partition(".")[2] for source in self.sources if is_table(source)]
        if strays := self.probabilities.keys() - set(tables):
            name = min(strays)
            raise ValueError(f'probabilities names "{name}", which is not a table in risks. {nearest(name, tables)}')
        if (self.dependence == "t") != (self.degrees_of_freedom is not None):
            raise ValueError('degrees_of_freedom goes with copula = "t", which needs it. Set both, or neither.')
        if self.dependence != "t" and (self.dependence == "gaussian") != (self.correlation is not None):
            raise ValueError('correlation goes with copula = "gaussian" or "t". Set both, or neither.')
        self.make_copula()  # checks the correlations before anything runs
        return self

    def needs(self) -> list[Need]:
        return [
            Need(source, "risks", kinds=("table",)) if is_table(source) else Need(source, "risks", as_risk=True)
            for source in self.sources
        ]

    @property
    def sources(self) -> dict[str, list[str]]:
        """The risks that come from each analysis or table."""
        sources: dict[str, list[str]] = {}
        for risk in self.risks:
            sources.setdefault(".".join(risk.split(".")[:2]) if is_table(risk) else risk, []).append(risk)
        return sources

    @property
    def dependence(self) -> str:
        implied = "t" if self.degrees_of_freedom else "independent" if self.correlation is None else "gaussian"
        return self.copula or implied

    def make_copula(self) -> "km.capital.Copula | None":
        if self.dependence == "independent":
            return None
        matrix = self._matrix_of(self.correlation) if isinstance(self.correlation, dict) else self.correlation
        return km.capital.Copula(
            list(self.sources.values()), 0.0 if matrix is None else matrix, self.degrees_of_freedom
        )

    def _matrix_of(self, pairs: dict[str, dict[str, float]]) -> list[list[float]]:
        names = list(self.sources)
        given = {(one, other): value for one, row in pairs.items() for other, value in row.items()}
        if strays := [name for pair in given for name in pair if name not in names]:
            name = strays[0]
            raise ValueError(f'correlation names "{name}", which is not among the risks. {nearest(name, names)}')
        return [[given.get((a, b), given.get((b, a), float(a == b))) for b in names] for a in names]


def is_table(risk: str) -> bool:
    return risk.startswith("datasets.")
