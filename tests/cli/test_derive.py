import json

import pytest

from lotka.cli.app import main


@pytest.fixture
def run(capsys):
    def run(*words):
        with pytest.raises(SystemExit) as stop:
            main(["derive", *words])
        return stop.value.code, *capsys.readouterr()

    return run


def test_the_derivation_is_printed(run):
    status, out, _ = run("-Derivative(S(x), x)", "--notation", "S=g", "--assuming", "g(x) = x^2")
    assert status == 0
    assert "= -2*x" in out
    assert "Every link is proved." in out


def test_json_holds_the_series(run):
    status, out, _ = run("exp(k)", "--small", "k", "--order", "3", "--json")
    assert (status, json.loads(out)["result"]) == (0, "k**2/2 + k + 1")


def test_no_result_is_a_failure(run):
    status, out, _ = run("1/0", "--json")
    assert (status, json.loads(out)["result"]) == (1, None)


def test_an_order_needs_a_small_quantity(run):
    status, _, err = run("R0", "--order", "3")
    assert (status, "--small r" in err) == (2, True)
