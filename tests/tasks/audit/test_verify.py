"""keelmark verify, and what the other commands make of a damaged store."""

import hashlib
import shutil

import duckdb
import pytest

from tests.tasks.audit.books import (
    INCURRED_RESERVE,
    close,
    code_that_changes_reserves,
    contents,
    flip_a_byte,
    keelmark,
    lose_manifest,
    manifest_paths,
    rows,
    stored_file,
    total_reserve,
    triangle,
)


def raw(root, scale):
    return root / "store/raw" / hashlib.sha256(triangle(scale).encode()).hexdigest()


def problems(root, *arguments, expect=1):
    return {root / row["path"]: row for row in rows("verify", root, *arguments, expect=expect)}


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


@pytest.mark.parametrize("spoil", [lambda path: path.unlink(), lambda path: path.write_text("junk")])
def test_a_sound_store_passes_and_its_catalog_is_rebuilt(book, spoil):
    spoil(book / "warehouse.duckdb")
    assert "all are sound" in keelmark("verify", book).out
    with duckdb.connect(book / "warehouse.duckdb", read_only=True) as analyst:
        assert analyst.execute("SELECT count(DISTINCT run_id) FROM history.reserves").fetchall() == [(2,)]


def test_every_kind_of_damage_is_found_and_repaired_to_the_byte(book):
    def kept():
        return contents(book / "store/raw") | contents(book / "store/stages")

    before = kept()
    flip_a_byte(changed := stored_file(book, "reserves"))
    (missing := stored_file(book, "triangles", 0)).unlink()
    shutil.rmtree(folder := stored_file(book, "risk_measures").parent)
    edit(record := stored_file(book, "rows").with_name("stage.json"), '"USD"', '"EUR"')
    flip_a_byte(raw(book, 2))
    (book / "store/format.json").unlink()

    found = problems(book)
    assert {path: row["state"] for path, row in found.items()} == {
        **dict.fromkeys((changed, record, raw(book, 2)), "changed"),
        **dict.fromkeys((missing, folder, book / "store/format.json"), "missing"),
    }
    assert all("--repair" in row["remedy"] for row in found.values())
    assert {row["state"] for row in problems(book, "--repair", expect=0).values()} == {"repaired"}
    assert kept().items() >= before.items()
    assert total_reserve(book) == pytest.approx(2 * INCURRED_RESERVE)


def test_what_only_a_backup_can_give(book):
    raw(book, 1).unlink()
    (lost := stored_file(book, "reserves", 0)).unlink()
    found = problems(book, "--repair")
    assert found.keys() == {raw(book, 1), lost}
    assert "backup" in found[raw(book, 1)]["remedy"]
    raw(book, 1).write_bytes(triangle().encode())
    problems(book, "--repair", expect=0)


def test_a_changed_figure_leaves_the_views_and_the_next_run_does_not_reuse_it(book):
    flip_a_byte(stored_file(book, "reserves"))
    problems(book)
    assert rows("query", book, "FROM latest.reserves") == []
    assert [row["section"] for row in rows("query", book, "FROM latest.outcomes WHERE stale")] == ["reserving"]
    close(book)
    assert total_reserve(book) == pytest.approx(2 * INCURRED_RESERVE)
    assert problems(book, expect=0) == {}


def test_a_stage_swapped_whole_for_another_is_found(book):
    current, older = (stored_file(book, "reserves", place).parent for place in (1, 0))
    shutil.copytree(older, current, dirs_exist_ok=True)
    assert problems(book).keys() == {current / "stage.json"}


@pytest.mark.parametrize("spoil", [lambda path: path.unlink(), lambda path: flip_a_byte(path, at=-1)])
def test_damage_in_history_does_not_stop_the_next_close(book, spoil):
    spoil(stored_file(book, "reserves", 0))
    assert "keelmark verify" in keelmark("run", book, "--no-server").err
    assert len(rows("query", book, "SELECT DISTINCT run_id FROM history.reserves")) == 2


def test_an_edited_manifest_is_found_and_never_used(book):
    edit(manifest := manifest_paths(book)[0], '"seed": 1', '"seed": 7')
    assert problems(book).keys() == {manifest}
    assert manifest.name in keelmark("replay", book, expect=1).errors[0]
    assert manifest.name in keelmark("run", book, "--no-server", expect=1).errors[0]
    assert problems(book, "--repair", expect=0)[manifest]["state"] == "repaired"
    assert '"seed": 1' in manifest.read_text()


@pytest.mark.parametrize(("place", "has_catalog"), [(0, False), (0, True), (1, True)])
def test_a_missing_manifest_is_found(book, place, has_catalog):
    lose_manifest(book, place)
    if not has_catalog:
        (book / "warehouse.duckdb").unlink()
    assert [row["state"] for row in problems(book).values()] == ["missing"]


@pytest.mark.parametrize("folder", ["runs", "spare"])
def test_one_copy_of_a_manifest_is_enough(book, folder):
    path = book / "store" / folder / manifest_paths(book)[-1].name
    before = path.read_bytes()
    flip_a_byte(path, at=20)
    assert "--repair" in problems(book)[path]["remedy"]
    path.unlink()
    assert total_reserve(book) == pytest.approx(2 * INCURRED_RESERVE)
    problems(book, "--repair", expect=0)
    close(book)
    assert path.read_bytes() == before


def test_a_repair_never_removes_the_current_figures(book):
    """The stage is damaged, and the next close gets other bits for it, as another processor might."""
    flip_a_byte(stored_file(book, "reserves"))
    with code_that_changes_reserves(lambda reserves: reserves * (1 + 1e-15)):
        close(book)
    current = total_reserve(book)
    remedies = [row["remedy"] for row in problems(book, "--repair").values()]
    assert total_reserve(book) == current
    assert not any("--repair" in remedy for remedy in remedies)


@pytest.mark.parametrize(
    ("table", "place", "statement"),
    [
        ("reserves", 1, "FROM reserves"),
        ("reserves", 1, 'SELECT sum(reserve) FROM LATEST."Reserves"'),
        ("reserves", 0, "FROM history.reserves"),
        ("reserves", 0, "FROM query_table('his' || 'tory.res' || 'erves')"),
        ("rows", 1, "FROM data.motor"),
    ],
)
def test_a_query_refuses_a_changed_file_and_no_other(book, table, place, statement):
    assert rows("query", book, statement)
    flip_a_byte(changed := stored_file(book, table, place), at=60)
    assert str(changed) in keelmark("query", book, statement, expect=1).errors[0]
    assert rows("query", book, "FROM latest.risk_measures")
    assert len(rows("query", book, "SHOW TABLES")) > 20


def test_a_query_says_each_time_that_a_damaged_result_is_left_out(book):
    flip_a_byte(stored_file(book, "reserves"))
    problems(book)
    assert "reserving.motor" in keelmark("query", book, "FROM latest.reserves").err
