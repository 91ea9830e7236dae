"""The manifest, and keelmark replay."""

import hashlib
import json
import shutil
from importlib.metadata import version
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pytest

from deployments.demo import write_demo
from tasks.audit.rerun import settings_from
from tasks.machinery.versions import versions
from tasks.settings.file import SettingsFile
from tasks.settings.whole import Settings
from tests.tasks.audit.books import (
    close,
    code_that_changes_reserves,
    contents,
    flip_a_byte,
    keelmark,
    lay_out,
    manifest_paths,
    rows,
    stored_file,
    triangle,
)

EXAMPLES = sorted((Path(__file__).parents[3] / "docs/examples").glob("*/keelmark.toml"))
APPENDED = """
[owners.risk]
notify = []

[datasets.losses]
kind = "loss_events"
path = "inbox/losses_*.csv"
delivery = "append"
owner = "risk"
"""


def first_run(root):
    return manifest_paths(root)[0].stem.partition("-")[2]


def verdicts(root, *arguments, expect=0):
    return {(row["analysis"], row["step"]): row for row in rows("replay", root, *arguments, expect=expect)}


def test_the_manifest_holds_hashes_settings_seed_and_versions(book):
    manifest = json.loads(manifest_paths(book)[0].read_text())
    (file,) = manifest["outcomes"][0]["files"]
    assert (file["name"], file["sha256"]) == ("inbox/motor.csv", hashlib.sha256(triangle().encode()).hexdigest())
    assert manifest["settings"]["seed"] == 1
    assert manifest["settings"]["capital"]["group"]["level"] == 0.95
    assert manifest["versions"]["numpy"] == version("numpy")


def test_an_old_run_comes_back_bit_for_bit_from_the_store_alone(book, tmp_path):
    alone = shutil.copytree(book / "store", tmp_path / "archive/store").parent
    shutil.rmtree(book)
    before = contents(alone)
    found = verdicts(alone, first_run(alone))
    assert {row["verdict"] for row in found.values()} == {"identical"}
    assert {("datasets.motor", "ingest"), ("datasets.motor", "validate"), ("capital.group", "capital")} <= found.keys()
    assert contents(alone) == before


def test_it_needs_none_of_the_runs_results(book):
    shutil.rmtree(stored_file(book, "risk_measures").parent)
    assert verdicts(book, "--only", "capital")["capital.group", "capital"]["verdict"] == "identical"


def test_it_recomputes_and_sees_the_last_bit_move(book):
    with code_that_changes_reserves(lambda reserves: np.nextafter(reserves, np.inf)):
        found = verdicts(book, "--only", "reserving", expect=1)
    assert [(row["step"], row["detail"]) for row in found.values() if row["detail"]] == [
        ("reserve", "reserves: 4 rows")
    ]


def test_under_other_versions_it_compares_values_and_says_so(book):
    with patch.dict(versions(), numpy="9.9"):
        printed = keelmark("replay", book, "--only", "capital").out
    assert "every value has the same bits" in printed
    assert f"numpy {version('numpy')} to 9.9" in printed


def test_it_refuses_a_changed_raw_file(book):
    flip_a_byte(book / "store/raw" / hashlib.sha256(triangle(2).encode()).hexdigest(), at=-2)
    assert "has changed since it was stored" in keelmark("replay", book, "--only", "reserving", expect=1).errors[0]


def test_appended_deliveries_come_back_after_they_have_left_the_inbox(book):
    january, february = ("date,amount\n2020-01-05,10\n2020-01-20,12\n", "date,amount\n2020-02-03,11\n")
    close(lay_out(book, APPENDED, losses_1=january))
    (book / "inbox/losses_1.csv").unlink()
    second = close(lay_out(book, APPENDED, losses_2=february, losses_copy=january))
    assert rows("query", book, "FROM latest.findings WHERE check_name = 'repeated_file'")
    close(lay_out(book, APPENDED, losses_2=february.replace("11", "99")))
    assert [row["verdict"] for row in rows("replay", book, second)] == ["identical"] * 2


def test_a_run_that_was_blocked_replays_as_blocked(book):
    (book / "inbox/motor.csv").write_text(triangle().replace("400", "tbc"))
    assert {row["verdict"] for row in rows("replay", book, close(book, "--only", "reserving", expect=3))} == {
        "identical"
    }
    (book / "inbox/motor.csv").unlink()
    undelivered = close(book, "--only", "reserving", expect=3)
    assert "nothing that could be replayed" in keelmark("replay", book, undelivered, expect=1).out


@pytest.mark.parametrize("example", [None, *EXAMPLES], ids=lambda path: path.parent.name if path else "demo")
def test_settings_survive_the_manifest(example, tmp_path):
    given = Settings.parse(SettingsFile("given", example.read_text() if example else write_demo(tmp_path)))
    again = settings_from("any", json.loads(json.dumps(given.for_manifest())))
    for name, entry in (given.datasets | given.analyses).items():
        assert (again.datasets | again.analyses)[name].model_dump_json() == entry.model_dump_json()
