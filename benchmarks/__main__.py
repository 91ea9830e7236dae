"""Runs each benchmark in a process of its own, and fails if any misses a target."""

import pkgutil
import subprocess
import sys

import benchmarks
from benchmarks._harness import describe_machine

names = sys.argv[1:] or [module.name for module in pkgutil.iter_modules(benchmarks.__path__) if module.name[0] != "_"]
print(describe_machine(), flush=True)
missed = []
for name in names:
    print(f"\n== {name}", flush=True)
    if subprocess.run([sys.executable, "-m", f"benchmarks.{name}"]).returncode:
        missed.append(name)
sys.exit(f"Missed a target: {', '.join(missed)}" if missed else None)
