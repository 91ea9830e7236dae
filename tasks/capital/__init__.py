"""[capital.NAME]: risks added up, their VaR and TVaR, and the capital's allocation."""

from tasks.analysis import Analysis, Step
from tasks.capital.settings import CapitalSettings
from tasks.capital.step import aggregate
from tasks.capital.tables import TABLES

ANALYSIS = Analysis("capital", CapitalSettings, steps=(Step("capital", aggregate),), tables=TABLES)
