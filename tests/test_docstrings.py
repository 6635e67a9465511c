"""Every public callable says what goes in, what comes out and what fails, and has an example."""

import ast
import inspect
import re
import textwrap
from pathlib import Path
from pkgutil import resolve_name
from typing import Never

import pytest

import lotka

API = (Path(__file__).parents[1] / "docs" / "api.md").read_text(encoding="utf-8")
CONSTRUCTORS = ("__new__", "__init__", "__post_init__")


def is_ours(thing):
    return str(getattr(thing, "__module__", "")).partition(".")[0] == "lotka"


def methods(kind):
    """Its public methods, inherited ones too, as plain functions."""
    for name in dir(kind):
        member = inspect.getattr_static(kind, name)
        member = getattr(member, "__func__", member)
        if not name.startswith("_") and inspect.isfunction(member) and is_ours(member):
            yield member


def public_callables():
    """What users call. Of a result's class that is only the methods, and of an error nothing."""
    exported = [getattr(lotka, name) for name in lotka.__all__]
    for module in [thing for thing in exported if inspect.ismodule(thing)]:
        exported += [getattr(module, name) for name in getattr(module, "__all__", ())]
    documented = map(resolve_name, re.findall(r"^ +~?(lotka\.\S+)$", API, re.MULTILINE))
    for thing in [*exported, *documented]:
        if inspect.isclass(thing) and is_ours(thing):
            yield from methods(thing)
    for thing in exported:
        if inspect.isclass(thing) and issubclass(thing, BaseException):
            continue
        if is_ours(thing) and (inspect.isclass(thing) or inspect.isfunction(thing)):
            yield thing


def section(doc, title):
    found = re.search(rf"^{title}:\n((?: +.*\n?)+)", doc, re.MULTILINE)
    return found[1] if found else ""


def raises(function):
    """Whether its own lines raise an error."""
    try:
        tree = ast.parse(textwrap.dedent(inspect.getsource(function)))
    except (OSError, TypeError):  # a dataclass or Python itself made it
        return False
    raised = [ast.unparse(node) for node in ast.walk(tree) if isinstance(node, ast.Raise)]
    return any("NotImplementedError" not in line for line in raised)


def shortcomings(thing):
    doc, signature = inspect.getdoc(thing) or "", inspect.signature(thing)
    bodies = [thing]
    if inspect.isclass(thing):
        bodies = [vars(thing)[name] for name in CONSTRUCTORS if name in vars(thing)]
        doc = "\n\n".join([doc, *(inspect.cleandoc(body.__doc__ or "") for body in bodies)])
    entries = section(doc, "Args") + section(doc, "Attributes")
    listed = re.findall(r"\w+", " ".join(re.findall(r"^ {4}([\w*, ]+):", entries, re.MULTILINE)))
    for name, parameter in signature.parameters.items():
        if parameter.annotation in (Never, "Never"):  # it only catches a misspelt keyword
            continue
        if name not in (*listed, "self", "cls") and not name.startswith("_"):
            yield f"does not list {name}"
        if parameter.kind is parameter.VAR_KEYWORD and name in ("options", "kwargs", "settings"):
            yield f"hides its options in **{name}"
    returns = not inspect.isclass(thing) and signature.return_annotation not in (None, "None")
    if returns and not section(doc, "(?:Returns|Yields)"):
        yield "has no Returns"
    if any(map(raises, bodies)) and not section(doc, "Raises"):
        yield "has no Raises"
    if ">>>" not in doc:
        yield "has no example"


CALLABLES = {f"{thing.__module__}.{thing.__qualname__}": thing for thing in public_callables()}


@pytest.mark.parametrize("name", sorted(CALLABLES))
def test_a_public_callable_is_documented(name):
    assert list(shortcomings(CALLABLES[name])) == []


def test_the_search_reaches_functions_classes_and_the_methods_of_results():
    found = set(CALLABLES.values())
    assert {lotka.verify, lotka.plots.hazard, lotka.laws.Siler, lotka.Leslie.k1} <= found
    assert type(lotka.Leslie([1], []).matrix).to_frame in found


def test_each_shortcoming_is_seen():
    def halve(number, **options):
        """Half of `number`."""
        raise ValueError(number)

    assert list(shortcomings(halve)) == [
        *("does not list number", "does not list options", "hides its options in **options"),
        *("has no Returns", "has no Raises", "has no example"),
    ]
