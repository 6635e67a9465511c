import pytest

import lotka
from lotka.files import replacing, write_text


def test_an_interrupted_write_leaves_the_old_file_and_nothing_else(tmp_path):
    path = tmp_path / "out.csv"
    write_text(path, "old")

    def interrupted():
        with replacing(path) as draft:
            draft.write_text("half of the ne")
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        interrupted()
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("out.csv", "old")]


def test_a_missing_folder_is_named(tmp_path):
    with pytest.raises(lotka.InputError, match=r"Cannot write .*nowhere"):
        write_text(tmp_path / "nowhere" / "out.csv", "text")
