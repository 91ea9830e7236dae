"""[delinquency.NAME]"""

from tasks.analysis import Analysis, AnalysisSettings

ANALYSIS = Analysis("delinquency", AnalysisSettings, steps=(), tables=())
