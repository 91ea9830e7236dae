import sys

from keelmark._imports import import_without


def test_a_seldom_used_module_loads_when_it_is_first_used(tmp_path, monkeypatch):
    (tmp_path / "uses_heavy.py").write_text("import heavy_one\ndef answer(): return heavy_one.ANSWER")
    (tmp_path / "heavy_one.py").write_text("ANSWER = 42")
    monkeypatch.syspath_prepend(tmp_path)
    import_without("uses_heavy", "heavy_one")
    assert "heavy_one" not in sys.modules
    assert sys.modules["uses_heavy"].answer() == 42
    assert sys.modules["heavy_one"].__file__ == str(tmp_path / "heavy_one.py")
