"""keelmark init"""

import sys
from argparse import Namespace
from importlib.resources import files
from pathlib import Path

from deployments.commands import AddCommand, add_workspace
from deployments.exit_status import DONE
from keelmark import UsageError


def register(add_command: AddCommand) -> None:
    parser = add_command("init", "Make a workspace.")
    add_workspace(parser)
    parser.add_argument("--demo", action="store_true", help="fill it with the demo's data and settings")
    parser.set_defaults(execute=init)


def init(options: Namespace) -> int:
    root = Path(options.workspace).expanduser()
    settings = root / "keelmark.toml"
    inbox = root / "inbox"
    if settings.exists() or root.is_file():
        raise UsageError(f"{settings if settings.exists() else root} exists already. Name another folder.")
    if options.demo and any(inbox.glob("*")):
        raise UsageError(f"{inbox} holds files, which the demo might overwrite. Name another folder.")
    inbox.mkdir(parents=True, exist_ok=True)
    if options.demo:
        from deployments.demo import write_demo

        settings.write_text(write_demo(inbox), encoding="utf-8")
        advice = f"Next: keelmark run {options.workspace}"
    else:
        settings.write_bytes((files("deployments.commands") / "empty_workspace.toml").read_bytes())
        advice = f"Next: keelmark add {options.workspace} FILE, or describe your files in {settings}."
    print(f"Made the workspace {root}.")
    print(advice, file=sys.stderr)
    return DONE
