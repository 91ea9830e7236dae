"""[layers.NAME]"""

from tasks.analysis import Analysis, AnalysisSettings

ANALYSIS = Analysis("layers", AnalysisSettings, steps=(), tables=())
