"""Each analysis's section of the report, found by its name."""

from collections.abc import Callable
from importlib import import_module
from typing import Any

from tasks.analyses.registry import ANALYSES
from tasks.stages.report.blocks import Section

SECTIONS: dict[str, Callable[[Any], Section]] = {
    name: import_module(f"tasks.stages.report.sections.{name}").section for name in ANALYSES
}
