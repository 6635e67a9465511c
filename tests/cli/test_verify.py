import json

import pytest

from lotka.cli import discovery
from lotka.cli.app import main

GOOD = 'from lotka import Derivation\nprint("noise")\nd = Derivation("Birth", "v(0)").step("1")\n'
BAD = 'from lotka import Derivation\nall_ = [Derivation("Means", "A_r").step("A_0", "a slip")]\n'


@pytest.fixture
def run(capsys):
    def run(*words):
        with pytest.raises(SystemExit) as stop:
            main(["verify", *map(str, words)])
        return stop.value.code, *capsys.readouterr()

    return run


@pytest.mark.parametrize(
    ("words", "status", "code"),
    [
        (["S2 = Q", "--assuming", "R0 = 1"], "proved", 0),
        (["-v(0) = -k", "--set", "k=1"], "proved", 0),
        (["R0 = exp(r*A_0)"], "refuted", 1),
        (["gamma(k + 1) = k*gamma(k)"], "unproved", 1),
        (["r/r = 1", "--assuming", "R0 = 1"], "undefined", 1),
    ],
)
def test_the_status_is_in_the_json_and_the_exit_code(run, words, status, code):
    found, out, _ = run(*words, "--json")
    assert (json.loads(out)["status"], found) == (status, code)


def test_files_and_folders_are_run_and_the_bad_link_is_named(run, tmp_path):
    (tmp_path / "good.py").write_text(GOOD)
    (tmp_path / "bad.py").write_text(BAD)
    code, out, err = run(tmp_path / "good.py", "--json")
    assert (code, json.loads(out)["status"], err) == (0, "proved", "noise\n")
    code, out, _ = run(tmp_path)
    assert code == 1
    assert "Link 1 is refuted" in out
    assert "1 proved, 0 cited, 1 not proved" in out


def test_no_argument_means_the_derivations_of_the_package(run, tmp_path, monkeypatch):
    assert (discovery.shipped() / "classics.py").is_file()
    (tmp_path / "good.py").write_text(GOOD)
    monkeypatch.setattr(discovery, "shipped", lambda: tmp_path)
    code, out, _ = run()
    assert (code, out.splitlines()[0]) == (0, "proved  good.py: Birth")


def test_the_help_says_that_files_are_run(run):
    assert "RUNS" in run("--help")[1]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["A0 = 1"], "Did you mean 'A_0'"),
        (["S1", "=", "S2"], "in quotes"),
        (["missing.py"], "no file or folder"),
        (["R0 + 1"], "neither a claim"),
        (["v(0) = 1", "--set", "k=1"], "does not use"),
        (["v(0) = 1", "--asuming", "k=1"], "no option --asuming"),
        (["--assuming", "k = 1"], "go with a claim"),
    ],
)
def test_a_mistake_gets_a_message_and_status_2(run, words, message):
    code, out, err = run(*words)
    assert (code, out) == (2, "")
    assert message in err


@pytest.mark.parametrize(
    ("text", "message"),
    [("x = 1\n1/0\n", "line 2: ZeroDivisionError"), ("x = 1\n", "No derivation")],
)
def test_a_file_that_fails_or_holds_nothing_is_an_error(run, tmp_path, text, message):
    (tmp_path / "mine.py").write_text(text)
    code, _, err = run(tmp_path / "mine.py")
    assert code == 2
    assert message in err


def test_a_claim_may_be_latex_in_another_notation(run):
    assert run(r"S(t) = \exp\{-\int_0^t \mu(x)dx\}", "--notation", "S=l")[0] == 0
    assert run("S(0) = 1", "--notation", "S")[0] == 2


def test_a_manuscript_has_a_report_json_and_an_exit_status(run, tmp_path):
    paper = tmp_path / "a=b.Rmd"
    paper.write_text("$$K = 2k$$\n\n$$K = k + k \\label{twice}$$\n\n$$k = K - 1$$")
    code, out, _ = run(paper, "--json")
    assert json.loads(out)[0]["about"]["source"] == {"manuscripts": [str(paper)]}
    assert run(paper, "--csv")[1].splitlines()[0] == "file,cell,line,label,status,reason"
    assert run("R0 = R0", "--csv")[0] == 2
    entries = [(x["line"], x["label"], x["status"]) for x in json.loads(out)]
    assert entries == [(1, None, "definition"), (3, "twice", "proved"), (5, None, "refuted")]
    assert code == 1
    code, out, _ = run(paper, "--assuming", "k = 1")
    assert (code, f"{paper}:3" in out) == (0, True)
    assert run(tmp_path / "none.tex")[0] == run(paper, "R0 = 1")[0] == run(paper, "--steps")[0] == 2
