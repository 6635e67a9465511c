"""The manual's examples run in an empty folder, with the files that their page shows."""

import re
from pathlib import Path

import pytest

# A file is a fenced block that follows its name and a colon.
FILE = re.compile(r"`([\w-]+\.\w+)`:\n\n```\w*\n(.*?)^```", re.DOTALL | re.MULTILINE)


@pytest.fixture
def save_files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def save(text):
        for name, content in FILE.findall(text):
            Path(name).write_text(content, encoding="utf-8")

    return save


@pytest.fixture(autouse=True)
def files_of_the_page(request, save_files):
    if request.path.suffix == ".md":
        save_files(request.path.read_text(encoding="utf-8"))
