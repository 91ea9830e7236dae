from warehouse.storage.cache import cached


def test_a_file_is_made_again_only_when_its_recipe_changes_or_it_is_damaged(tmp_path):
    assert cached(tmp_path, "kind", "recipe", lambda: b"first") == b"first"
    assert cached(tmp_path, "kind", "recipe", lambda: b"second") == b"first"
    assert cached(tmp_path, "kind", "another", lambda: b"third") == b"third"
    (kept,) = tmp_path.iterdir()
    kept.write_bytes(b"thirD")
    assert cached(tmp_path, "kind", "another", lambda: b"fourth") == b"fourth"


def test_a_folder_that_cannot_be_written_to_is_done_without(tmp_path):
    assert cached(tmp_path / "no" / "such", "kind", "recipe", lambda: b"made") == b"made"
