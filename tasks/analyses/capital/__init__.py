"""[capital.NAME]: risks added up, their VaR and TVaR, and the capital's allocation."""

from tasks.analyses.capital.figures import FIGURES
from tasks.analyses.capital.settings import CapitalSettings
from tasks.analyses.capital.step import aggregate
from tasks.analyses.capital.tables import TABLES
from tasks.machinery.analysis import Analysis, Step

ANALYSIS = Analysis("capital", CapitalSettings, steps=(Step("capital", aggregate),), tables=TABLES, figures=FIGURES)
