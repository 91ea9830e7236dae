"""[portfolio.NAME]"""

from tasks.analysis import Analysis, AnalysisSettings

ANALYSIS = Analysis("portfolio", AnalysisSettings, steps=(), tables=())
