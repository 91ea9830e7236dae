"""Runs each benchmark and study in a process of its own, and fails if any misses a target."""

import pkgutil
import subprocess
import sys

import benchmarks
from benchmarks import studies
from benchmarks._harness import describe_machine

modules = {
    module.name: f"{package.__name__}.{module.name}"
    for package in (benchmarks, studies)
    for module in pkgutil.iter_modules(package.__path__)
    if not module.ispkg and not module.name.startswith("_")
}
names = sys.argv[1:] or list(modules)
if unknown := [name for name in names if name not in modules]:
    sys.exit(f"There is no benchmark named {', '.join(unknown)}. Choose from: {', '.join(modules)}.")

print(describe_machine(), flush=True)
missed = []
for name in names:
    print(f"\n== {name}", flush=True)
    if subprocess.run([sys.executable, "-m", modules[name]]).returncode:
        missed.append(name)
sys.exit(f"Missed a target: {', '.join(missed)}" if missed else None)
