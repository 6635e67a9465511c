"""The result of checking a claim."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

from lotka._moved import by_name
from lotka.display import Report, Reported, Typeset

if TYPE_CHECKING:
    from lotka.model.numerical import Model
    from lotka.numerics.value import Value

Status = Literal["proved", "refuted", "unproved", "undefined"]
AN_AGE = "an age"  # The role of a name that is taken to be at least 0.
NO_MODEL = "no model that meets the hypotheses was found, so it may be true of none"


@by_name
@dataclass(frozen=True)
class Step:
    """One line of a proof: the rule, and the equation that it gives."""

    rule: str
    equation: Typeset

    def __str__(self) -> str:
        return f"{self.rule}: {self.equation}"


@dataclass(frozen=True, kw_only=True, repr=False)
class Counterexample(Reported):
    """A case that meets the hypotheses, and certified values of both sides, which differ.

    `schedules` are the arguments of `model`. `functions` and `values` give the claim's other names.
    """

    model: Model
    schedules: Mapping[str, Any]
    functions: Mapping[str, str]
    values: Mapping[str, str]
    left: Value
    right: Value

    def to_json(self) -> dict[str, Any]:
        """The case as plain data.

        Returns:
            A dictionary with the `model`, the `functions`, the `values`, and both sides.

        >>> import lotka
        >>> lotka.verify("2*k = k").counterexample.to_json()["values"]
        {'k': '0.3'}
        """
        return {
            "model": dict(self.schedules),
            "functions": dict(self.functions),
            "values": dict(self.values),
            "left": self.left.to_json(),
            "right": self.right.to_json(),
        }

    def _report(self) -> Report:
        return Report("Counterexample", _rows(self))

    def _table(self) -> Report:
        return Report("Counterexample", [(x, _text(y)) for x, y in _rows(self)], ("name", "text"))


class Agreement(NamedTuple):
    """To how many digits the sides agreed, and on how many models."""

    digits: int
    models: int


@dataclass(frozen=True, kw_only=True, repr=False)
class Verdict(Reported):
    """What `verify` found. It is true only if the claim is proved.

    Attributes:
        status: "proved", "refuted", "unproved" or "undefined".
        claim: The claim, as it was read, with its `text` and `latex`.
        reason: Why it is not proved; or, for an approximation, its leading error.
        steps: The proof. Each step has a `rule` and an `equation`.
        hypotheses: The assumptions that the proof needs; if there is none, all that were given.
        conditions: What else must hold, such as r ≠ 0.
        parameters: Each name of the user's own, and how it was read.
        readings: How each other name was read, such as "b as birth rate".
        standing: What every model is taken to meet, as far as the proof speaks of it.
        example: For a claim proved under assumptions, a model that meets them, if one was found.
        residue: Left side less right side in normal form, as SymPy, if that is not zero.
        remedy: For an unproved claim, a simple hypothesis with which it is proved, if one is found.
        factor: Left side over right side, as SymPy, if that is simple.
        counterexample: For a refuted claim: a `model`, its `schedules`, the `functions` and
            `values` of the other names, and the values of the `left` and `right` sides.
        agreement: For an unproved claim, how many `digits` agreed, and on how many `models`.

    >>> import lotka
    >>> lotka.verify("Integral(d(x), (x, 0, oo)) = 1")
    <Verdict proved: Integral(d(x), (x, 0, oo)) = 1>
    """

    status: Status
    claim: Typeset
    reason: str = ""
    steps: tuple[Step, ...] = ()
    hypotheses: tuple[str, ...] = ()
    conditions: tuple[str, ...] = ()
    parameters: Mapping[str, str] = field(default_factory=dict, hash=False)
    readings: tuple[str, ...] = ()
    standing: tuple[str, ...] = ()
    example: Mapping[str, str] | None = field(default=None, hash=False)
    residue: Any = None
    remedy: str = ""
    factor: Any = None
    counterexample: Counterexample | None = None
    agreement: Agreement | None = None

    def __bool__(self) -> bool:
        return self.status == "proved"

    def to_json(self) -> dict[str, Any]:
        """The verdict as plain data.

        Returns:
            A dictionary for `json.dumps`, with an entry for each attribute.

        >>> import lotka
        >>> lotka.verify("v(0) = 1").to_json()["status"]
        'proved'
        """
        return {
            "status": self.status,
            "claim": self.claim.text,
            "reason": self.reason,
            "steps": [{"rule": step.rule, "equation": step.equation.text} for step in self.steps],
            "hypotheses": list(self.hypotheses),
            "conditions": list(self.conditions),
            "parameters": dict(self.parameters),
            "readings": list(self.readings),
            "standing": list(self.standing),
            "example": self.example and dict(self.example),
            "residue": None if self.residue is None else _typeset(self.residue).text,
            "remedy": self.remedy,
            "factor": None if self.factor is None else _typeset(self.factor).text,
            "counterexample": self.counterexample and self.counterexample.to_json(),
            "agreement": self.agreement and self.agreement._asdict(),
        }

    def _report(self) -> Report:
        rows: list[tuple[str, object]] = [("claim", self.claim)]
        rows += [("assuming", hypothesis) for hypothesis in self.hypotheses]
        rows += [("provided", condition) for condition in self.conditions]
        rows += [("always", assumption) for assumption in self.standing]
        met = "; ".join(f"{name} = {value}" for name, value in (self.example or {}).items())
        rows += [("met by", met)] if met else []
        rows += [("reading", f"{name} as {role}") for name, role in self.parameters.items()]
        rows += [("reading", reading) for reading in self.readings]
        rows += [(step.rule, step.equation) for step in self.steps]
        if self.residue is not None and not (self.counterexample and self.factor is not None):
            rows.append(("residue", _typeset(self.residue)))
        rows += [("proved if", self.remedy)] if self.remedy else []
        rows += _rows(self.counterexample) if self.counterexample else []
        notes = []
        if self.agreement:
            digits, models = self.agreement
            where = f"{models} model{'s' * (models > 1)}"
            notes.append(f"The sides agree to {digits} digits on {where}, which is no proof.")
        title = self.status.capitalize() + (f": {self.reason}" if self.reason else "")
        return Report(title, rows, notes=notes)

    def _table(self) -> Report:
        report = self._report()
        rows = [("status", self.status), ("reason", self.reason), *report.rows]
        return Report("Verdict", [(x, _text(y)) for x, y in rows], ("part", "text"), report.notes)

    def __repr__(self) -> str:
        return f"<Verdict {self.status}: {self.claim}>"


def _rows(case: Counterexample) -> list[tuple[str, object]]:
    ages = " to ".join(case.schedules["fertile_ages"])
    given = {**case.schedules, "fertile_ages": ages, **case.functions, **case.values}
    return [*given.items(), ("left side", case.left), ("right side", case.right)]


def _text(cell: object) -> str | Typeset:
    return cell if isinstance(cell, str | Typeset) else str(cell)


def _typeset(expression: Any) -> Typeset:
    from lotka.verifier.plain_text import typeset

    return typeset(expression)
