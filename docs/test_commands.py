"""Each `console` block of the manual is run, and must print what the page shows."""

import doctest
import re
import shlex
from pathlib import Path

import pytest

from lotka.cli.app import main

SESSION = re.compile(r"^```console\n(.*?)^```", re.DOTALL | re.MULTILINE)
COMMAND = re.compile(r"^\$ lotka ((?:.*\\\n)*.*)\n((?:(?!\$ ).*\n)*)", re.MULTILINE)
TEXTS = {path: path.read_text(encoding="utf-8") for path in Path(__file__).parent.rglob("*.md")}
PAGES = sorted(path for path, text in TEXTS.items() if SESSION.search(text))
LOOSELY = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE


@pytest.mark.parametrize("page", PAGES, ids=lambda path: path.stem)
def test_the_commands_print_what_the_page_shows(page, save_files, capsys):
    for session in SESSION.finditer(TEXTS[page]):
        save_files(TEXTS[page][: session.start()])
        commands = COMMAND.findall(session[1])
        assert commands
        for command, shown in commands:
            with pytest.raises(SystemExit) as stop:
                main(shlex.split(command.replace("\\\n", " ")))
            printed = capsys.readouterr()
            refused = shown.startswith("Error")
            assert (stop.value.code == 2) == refused, printed.err
            got = printed.err[printed.err.find("Error") :] if refused else printed.out
            assert doctest.OutputChecker().check_output(shown or "...", got, LOOSELY), got
