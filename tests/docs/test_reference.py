import re
from pathlib import Path

from docs.generate import FOLDER, pages

ROOT = Path(__file__).parents[2]


def test_the_reference_is_up_to_date():
    stored = {path.relative_to(FOLDER).as_posix(): path.read_text(encoding="utf-8") for path in FOLDER.rglob("*.md")}
    assert stored == pages(), "run `make docs`"


def test_every_setting_and_column_is_described():
    assert not [line for page in pages().values() for line in page.splitlines() if line.endswith("|  |")]


def test_links_lead_somewhere():
    for page in (ROOT / "README.md", *(ROOT / "docs").rglob("*.md")):
        for target in re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text(encoding="utf-8")):
            assert (page.parent / target).exists(), f"{page.name} links to {target}"
