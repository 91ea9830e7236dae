"""Running code in a child process that may take only so much memory and processor time."""

import json
import subprocess
import sys
from pathlib import Path
from textwrap import dedent

import pytest

from tests.bench import Ended

MEMORY = 3 * 2**30
SECONDS = 60  # of the processor, so that a busy machine fails nothing; most of it is for loading the libraries

_CAPS = f"""
import resource
resource.setrlimit(resource.RLIMIT_DATA, ({MEMORY}, {MEMORY}))
resource.setrlimit(resource.RLIMIT_CPU, ({SECONDS}, {SECONDS}))
"""
_COMMANDS = """
import contextlib, io, json, sys
from deployments.cli import execute

for arguments in json.load(sys.stdin):
    with contextlib.redirect_stdout(io.StringIO()) as out, contextlib.redirect_stderr(io.StringIO()) as err:
        try:
            status = execute(arguments)
        except SystemExit as stop:
            status = stop.code
    print(json.dumps([status, out.getvalue(), err.getvalue()]))
"""
_CALLS = """
import json, sys
from keelmark import KeelmarkError

for call in json.load(sys.stdin):
    try:
        print(json.dumps(str(eval(call))))
    except KeelmarkError as error:
        print(json.dumps(f"{type(error).__name__}: {error}"))
"""


def commands(*several):
    """How each `keelmark` command ended. They share one process, which takes seconds to start."""
    ended = [Ended(*line) for line in _capped(_COMMANDS, [list(map(str, arguments)) for arguments in several])]
    for each in ended:
        assert "Traceback" not in each.err, each.err
    return ended


def calls(preparation, *expressions):
    """The value of each as text, or its refusal."""
    return _capped(dedent(preparation) + _CALLS, expressions)


def _capped(code, given):
    pytest.importorskip("resource")
    ended = subprocess.run(
        [sys.executable, "-c", _CAPS + code],
        input=json.dumps(given),
        cwd=Path(__file__).parents[1],
        capture_output=True,
        text=True,
        timeout=5 * SECONDS,
        check=False,
    )
    assert ended.returncode == 0, ended.stderr[-3000:]
    return [json.loads(line) for line in ended.stdout.splitlines()]
