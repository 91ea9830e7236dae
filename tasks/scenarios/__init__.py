"""[scenarios.NAME]"""

from tasks.analysis import Analysis, AnalysisSettings

ANALYSIS = Analysis("scenarios", AnalysisSettings, steps=(), tables=())
