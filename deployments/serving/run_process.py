"""The process of one run that the worker starts: Prefect's engine, deaf to the terminal's Ctrl-C.

`keelmark serve` stops its runs itself and puts them back in the queue. If they heard it, they would crash first.
"""

import runpy
import signal
import warnings

if __name__ == "__main__":
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    warnings.simplefilter("ignore")
    runpy.run_module("prefect.engine", run_name="__main__")
