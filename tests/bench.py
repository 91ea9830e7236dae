"""A workspace for tests, used as a user would: files in, the command, SQL out."""

import json
from contextlib import nullcontext
from dataclasses import dataclass
from textwrap import dedent
from unittest.mock import patch

from deployments.cli import execute

TRIANGLE = """
[datasets.auto_bi]
kind = "triangle"
path = "inbox/auto_bi.csv"
"""
RESERVING = """
[reserving.auto_bi]
dataset = "auto_bi"
methods = ["chain_ladder"]
"""
STATED = """
[loss_models.stated]
severity = { family = "exponential", scale = 100 }
frequency = { family = "poisson", rate = 5 }
simulations = 5000
"""


def without_report():
    return patch("tasks.stages.report.task.report.fn", lambda *_: None)


@dataclass
class Ended:
    status: int
    out: str
    err: str

    @property
    def errors(self):
        """The messages that report a problem, without the progress lines around them."""
        return [line for line in self.err.splitlines() if line.startswith(("error:", "keelmark:"))]


class Bench:
    def __init__(self, root, capsys):
        self.root = root
        self.writes_reports = False  # drawing takes longer than most closes
        self._capsys = capsys
        (root / "inbox").mkdir(parents=True, exist_ok=True)

    def configure(self, *sections):
        (self.root / "keelmark.toml").write_text("\n".join(map(dedent, sections)), encoding="utf-8")

    def deliver(self, name, content):
        path = self.root / "inbox" / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    def command(self, name, *arguments):
        self._capsys.readouterr()
        with nullcontext() if self.writes_reports else without_report():
            status = execute([name, str(self.root), *arguments])
        return Ended(status, *self._capsys.readouterr())

    def run(self, *arguments, expect=0, command="run"):
        ended = self.command(command, "--no-server", *arguments)
        assert ended.status == expect, ended.err
        assert "Traceback" not in ended.err
        return ended

    def check(self, *arguments, expect=0):
        return self.run(*arguments, expect=expect, command="check")

    def query(self, sql):
        ended = self.command("query", sql, "--format", "json")
        assert ended.status == 0, ended.err
        return json.loads(ended.out)

    def column(self, sql):
        return [next(iter(row.values())) for row in self.query(sql)]

    def value(self, sql):
        (value,) = self.column(sql)
        return value

    def findings(self, condition="true"):
        return self.query(f"FROM latest.findings WHERE {condition} ORDER BY check_name, file, row_number")
