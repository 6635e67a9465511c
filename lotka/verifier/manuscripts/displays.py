"""A display, cut into its equations, and each equation into claims, conditions and definitions."""

import re
from dataclasses import dataclass, field

from lotka.notation.latex import trimmed, without_number
from lotka.notation.latex.printed import RELATIONS, printed
from lotka.notation.latex.symbols import WORDS, is_lone
from lotka.notation.latex.tokens import BLANK, Token, Tokens, Unreadable, everywhere, spelled, split
from lotka.notation.syntax import MAX_LENGTH
from lotka.verifier.manuscripts.tex import Mathematics

CLAIM, CONDITION, DEFINITION = "claim", "condition", "definition"

_LAYOUT = ("&", r"\quad")
_LABELS = (r"\label", r"\tag")
_OPERATORS = ("+", "-", r"\cdot", "/", "*")
_ARROWS = (r"\implies", r"\iff")
_ORDERS = ("<", "<=", ">", ">=", "!=", r"\in")
_CONNECTIVES = (
    dict.fromkeys(("for", "for all", "for every", "for any", "if", "when", "given"), CONDITION)
    | dict.fromkeys(("where", "with"), DEFINITION)
    | dict.fromkeys(("so", "so that", "hence", "thus", "therefore", "then", "i.e"), CLAIM)
    | {"and": ""}
)
_NUMBERED_BY_ROW = tuple(
    rf"\begin{{{name}}}" for name in ("align", "alignat", "flalign", "eqnarray", "gather")
)
_REMARK = re.compile(r"\(.*\)|(by|since|using|from|as|because|see)\b.*", re.IGNORECASE)


@dataclass
class Clause:
    """A chain of relations, and the part that it plays."""

    role: str
    tokens: Tokens

    @property
    def sides(self) -> list[Tokens]:
        return split(self.tokens, *RELATIONS)

    @property
    def relations(self) -> list[Token]:
        return [token for token in self.tokens if token.text in RELATIONS]


@dataclass
class Equation:
    """What gets one line in the report. If it has a `fault`, none of it can be trusted."""

    start: Token
    end: Token
    label: str = ""
    clauses: list[Clause] = field(default_factory=list)
    fault: Unreadable | None = None


def equations_in(display: Mathematics) -> list[Equation]:
    """The equations of a display. Rows that continue one another make one."""
    last = (display.tokens or (display.opener,))[-1]
    try:
        if len(display.tokens) > MAX_LENGTH:
            raise Unreadable(display.opener, f"a display may have {MAX_LENGTH} tokens.")
        tokens = printed(display.tokens)
    except Unreadable as error:
        typed = re.search(r"\\label ?\{([^{}]*)\}", spelled(display.tokens))
        return [Equation(display.opener, last, typed[1] if typed else display.label, fault=error)]

    one_formula = spelled(display.tokens[:20]).startswith(r"\begin{multline")
    groups: list[list[Tokens]] = []
    for row in split(tokens, "\\\\"):
        if groups and (one_formula or _continues(groups[-1], row)):
            groups[-1].append(row)
        else:
            groups.append([row])
    equations = [_equation(rows) for rows in groups if any(map(_content, rows))]
    has_one_number = not spelled(display.tokens[:20]).startswith(_NUMBERED_BY_ROW)
    common = display.label or (_label_in([tokens], r"\label") if has_one_number else "")
    for equation in equations:
        equation.label = equation.label or common
    if equations:
        equations[0].start = display.opener
    return equations


def _content(row: Tokens) -> Tokens:
    return tuple(token for token in row if token.text not in (*_LAYOUT, *_LABELS))


def _has_relation(tokens: Tokens) -> bool:
    return any(token.text in RELATIONS for token in tokens)


def _is_complete(tokens: Tokens) -> bool:
    """Whether tokens state a relation or go on with one, and do not break off."""
    content = _content(tokens)
    goes_on = bool(content) and content[0].text in _OPERATORS and content[0].text != "-"
    stated = goes_on or _has_relation(content)
    return stated and content[-1].text not in (*RELATIONS, *_OPERATORS)


def _role_of(token: Token) -> str | None:
    """The role that a word such as "where" gives to what follows it."""
    if token.text == r"\forall":
        return CONDITION
    return _CONNECTIVES.get(token.word.strip(" ,.;:").lower()) if token.text in WORDS else None


def _continues(rows: list[Tokens], row: Tokens) -> bool:
    """Whether a row belongs to the equation in the rows above it."""
    content, above = _content(row), sum(rows, ())
    if not content or not _is_complete(above):
        return True
    first = content[0]
    if first.text in RELATIONS or _role_of(first) in (CONDITION, DEFINITION):
        return True
    indented = next(x for x in row if x.text not in _LABELS).text in _LAYOUT
    if first.text in _OPERATORS:
        closed = _content(above)[-1].text in (",", ".", ";")
        flush_left = above[0].text == "&" and r"\quad" not in [x.text for x in row[:2]]
        may_go_on = indented and not (closed or flush_left)
        return first.text != "-" or not _has_relation(row) or may_go_on
    return indented and not _has_relation(row)


def _label_in(rows: list[Tokens], command: str) -> str:
    runs = (run for row in rows for run in everywhere(row))
    return next((token.word for run in runs for token in run if token.text == command), "")


def _equation(rows: list[Tokens]) -> Equation:
    everything = _content(sum(rows, ()))
    equation = Equation(everything[0], everything[-1])
    numbers = [without_number(row)[1] for row in rows]
    equation.label = _label_in(rows, r"\label") or _label_in(rows, r"\tag") or max(numbers)
    try:
        for row in rows:
            _add_row(equation.clauses, clauses_in(without_number(row)[0]))
        equation.clauses = completed(equation.clauses)
        if not any(clause.role != CONDITION for clause in equation.clauses):
            raise Unreadable(everything[0], "there is no equation or inequality here.")
    except Unreadable as error:
        equation.fault = error
    return equation


def _add_row(clauses: list[Clause], row: list[Clause]) -> None:
    """Join the start of a row to the claim that it continues."""
    claims = [clause for clause in clauses if clause.role == CLAIM]
    if claims and row and row[0].role == CLAIM:
        before, after = claims[-1].tokens, row.pop(0).tokens
        if before[-1].text == after[0].text == "-":
            raise Unreadable(after[0], "this minus may repeat the one above. Keep only one.")
        repeated = before[-1].text == after[0].text and after[0].text in (*RELATIONS, *_OPERATORS)
        first = () if repeated else (after[0]._replace(gap=BLANK),)
        claims[-1].tokens = (*before, *first, *after[1:])
    clauses += row


def clauses_in(row: Tokens) -> list[Clause]:
    """The parts of a row, between commas, wide spaces and words such as "for"."""
    clauses = [Clause(CLAIM, ())]
    for place, token in enumerate(row):
        last, role = clauses[-1], _role_of(token)
        apart = token.text in _LAYOUT and _is_complete(last.tokens) and _stands_alone(row[place:])
        if role is not None or apart or token.text in (",", ";") or token.word in (",", ";"):
            clauses.append(Clause(role or last.role, ()))
        elif token.text not in _LABELS and (last.tokens or token.text not in _LAYOUT):
            last.tokens += (token,)
    found = [Clause(each.role, trimmed(each.tokens)) for each in clauses if trimmed(each.tokens)]
    return found[:1] + [_aside(clause) for clause in found[1:] if not _is_remark(clause.tokens)]


def _stands_alone(rest: Tokens) -> bool:
    """Whether what follows a wide space is a statement or a remark, and not more of a formula."""
    content = _content(split(rest, ",", ";")[0])
    if not content or content[0].text in (*RELATIONS, *_OPERATORS, *_ARROWS):
        return False
    inside = content[0].parts[0] if len(content) == 1 and content[0].text == "(" else content
    return _has_relation(inside) or any(token.text == r"\text" for token in inside[:1])


def _is_remark(tokens: Tokens) -> bool:
    if len(tokens) == 1 and tokens[0].text == "(":
        tokens = tokens[0].parts[0]
    words = tokens[0].word if tokens and tokens[0].text == r"\text" else ""
    conditional = re.search(r"\b(if|when|for|assum\w+)\b", words) or _has_relation(tokens)
    return bool(_REMARK.fullmatch(words)) and (not conditional or words.startswith(("by", "since")))


def _aside(clause: Clause) -> Clause:
    """A clause after the first. A bound on one symbol, such as `t > 0`, is a condition."""
    if len(clause.tokens) == 1 and clause.tokens[0].text == "(":
        return Clause(CONDITION, clause.tokens[0].parts[0])
    orders = clause.relations and all(sign.text in _ORDERS for sign in clause.relations)
    bounds_a_symbol = any(is_lone(x) and not x[0].text.isdigit() for x in clause.sides)
    return Clause(CONDITION, clause.tokens) if orders and bounds_a_symbol else clause


def completed(clauses: list[Clause]) -> list[Clause]:
    """The clauses, with `A, B > 0` spelled out, "for all x" dropped, and `A ⇒ B` taken apart."""
    found: list[Clause] = []
    for clause in reversed(clauses):
        tokens = clause.tokens[bool(clause.tokens) and clause.tokens[0].text in _ARROWS :]
        symbol = is_lone(tokens) and not tokens[0].text.isdigit()
        if _has_relation(tokens):
            found[:0] = _without_arrow(Clause(clause.role, tokens))
        elif (
            symbol and found and len(found[0].sides) == 2 and found[0].relations[0].text in _ORDERS
        ):
            rest = found[0].tokens[len(found[0].sides[0]) :]
            found.insert(0, Clause(found[0].role, tokens + rest))
        elif tokens and not (symbol and clause.role == CONDITION):
            raise Unreadable(tokens[0], "this is neither an equation nor an inequality.")
    return found


def _without_arrow(clause: Clause) -> list[Clause]:
    arrows = [token for token in clause.tokens if token.text in _ARROWS]
    if not arrows:
        return [clause]
    parts = [trimmed(part) for part in split(clause.tokens, *_ARROWS)]
    if len(arrows) > 1 or arrows[0].text == r"\iff" or not all(map(_has_relation, parts)):
        raise Unreadable(arrows[0], r"write each implication A \implies B by itself.")
    premise, conclusion = parts
    return [Clause(CONDITION, premise), Clause(CLAIM, conclusion)]
