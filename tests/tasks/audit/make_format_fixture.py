"""Makes the workspace that later versions must open: `python -m tests.tasks.audit.make_format_fixture`.

Run it when a store format is first released, and never again for that format. Its data is synthetic.
"""

import shutil
from pathlib import Path
from tempfile import TemporaryDirectory
from unittest.mock import patch

from tests.tasks.audit.books import CAPITAL, RESERVING, close, contents, keelmark, lay_out, triangle
from warehouse.storage.store import FORMAT_VERSION, Store

TARGET = Path(__file__).parents[2] / "data" / f"format_{FORMAT_VERSION}"
SETTINGS = f"""seed = 1
{RESERVING}{CAPITAL}
[owners.risk]
notify = ["env:KEELMARK_FIXTURE_UNSET_URL"]
severity = "info"

[datasets.losses]
kind = "loss_events"
path = "inbox/losses_*.csv"
delivery = "append"
owner = "risk"
"""
JANUARY, FEBRUARY = "date,amount\n2020-01-05,10\n2020-01-20,12\n", "date,amount\n2020-02-03,11\n"


def make(root):
    close(lay_out(root, SETTINGS, motor=triangle(), losses_1=JANUARY))
    (root / "inbox/losses_1.csv").unlink()
    close(lay_out(root, SETTINGS, motor=triangle(2), losses_2=FEBRUARY, losses_copy=FEBRUARY))
    close(root, "--set", "reserving.motor.measure=incurred", "--only", "reserving")
    close(lay_out(root, SETTINGS, motor=triangle(3)), "--only", "reserving")
    keelmark("withdraw", root, "--by", "Reserving", "--reason", "A synthetic mistake")
    keelmark("prune", root, "--older-than", "0")


def copy_what_is_promised(root):
    store = Store(root / "store")
    listed = {use.key for run in store.manifests() for outcome in run.outcomes for use in outcome.stages}
    unlisted = [path.name for path in store.stage_folder.iterdir() if path.name not in listed]
    shutil.rmtree(TARGET, ignore_errors=True)
    left_out = shutil.ignore_patterns("tmp", "cache", "*.lock", "warehouse.duckdb", "reports", *unlisted)
    shutil.copytree(root, TARGET, ignore=left_out)
    (TARGET / ".gitattributes").write_text("* -text\n")  # a changed line ending would change a hash


if __name__ == "__main__":
    with TemporaryDirectory() as folder, patch("warehouse.storage.stage.SMALLEST_SHARED_BYTES", 0):
        make(root := Path(folder, "synthetic"))
        copy_what_is_promised(root)
    for path, content in contents(TARGET).items():
        for local in (Path(folder).name, str(Path.cwd())):
            assert local.encode() not in content, f"{path} holds a path of this machine"
    print(f"Made {TARGET}: {sum(map(len, contents(TARGET).values())):,} bytes.")
