"""A checked derivation as text, LaTeX, Markdown, HTML and JSON. Titles and remarks stay text."""

from __future__ import annotations

import re
from dataclasses import dataclass
from html import escape
from textwrap import indent
from typing import Any

from lotka.display import Report, Typeset, latex_letters, latex_text
from lotka.verifier.chains.link import Link
from lotka.verifier.verdict import AN_AGE, NO_MODEL

_RELATIONS = {"→": r"\to", "≈": r"\approx", "≠": r"\ne", "≤": r"\le", "≥": r"\ge"}


@dataclass(frozen=True)
class Page:
    """All that is shown of a derivation."""

    title: str
    status: str
    start: Typeset
    assumptions: tuple[Typeset, ...]
    links: tuple[Link, ...]
    relation: str | None

    @property
    def conclusion(self) -> list[str]:
        """What a true chain of several links says of its two ends, if it has an inequality."""
        unequal = any(link.relation in "<≤>≥" for link in self.links)
        if len(self.links) < 2 or not unequal or not all(self.links):
            return []
        if self.relation is None:
            return ["These links do not compare the first expression with the last."]
        return [f"So {self.start.text} {self.relation} {self.links[-1].expression.text}."]

    @property
    def summary(self) -> str:
        if not self.links:
            return "There is no step yet."
        for link in self.links:
            if not link:
                reason = link.verdict.reason if link.verdict is not None else ""
                return f"Link {link.number} is {link.status}: {reason or 'the sides are equal'}."
        cited = [str(link.number) for link in self.links if link.status == "cited"]
        if cited:
            return f"Cited, and not proved: link {', '.join(cited)}. Every other link is proved."
        return "Every link is proved."

    @property
    def notes(self) -> list[str]:
        proved = [link.verdict for link in self.links if link.verdict]
        conditions = dict.fromkeys(text for verdict in proved for text in verdict.conditions)
        roles = (pair for verdict in proved for pair in verdict.parameters.items())
        conditions |= {f"{name} ≥ 0, as an age": None for name, role in roles if role == AN_AGE}
        provided = [f"Provided: {'; '.join(conditions)}."] if conditions else []
        empty = [str(x.number) for x in self.links if x.verdict and NO_MODEL in x.verdict.reason]
        unmet = [f"For link {', '.join(empty)}, {NO_MODEL}."] if empty else []
        return [*self.conclusion, *provided, *unmet, self.summary]


def _remark(link: Link) -> str:
    status = "by a counterexample" if link.relation == "≠" and link else link.status
    return f"{link.remark} [{status}]".strip()


def _right(link: Link) -> Typeset:
    relation = "=" if link.error else link.relation
    plain = f"{relation} {link.expression.text}"
    set_ = f"{_RELATIONS.get(relation, relation)} {link.expression.latex}"
    if link.error:
        return Typeset(f"{plain} + {link.error.text}", f"{set_} + {link.error.latex}")
    return Typeset(plain, set_)


def _aligned(page: Page) -> str:
    rows = [rf"&{_right(link).latex} && ({link.number})" for link in page.links]
    return " \\\\\n".join([rf"&\phantom{{{{}}={{}}}} {page.start.latex}", *rows])


def text(page: Page) -> str:
    lines = [
        page.title,
        *(f"  assuming {each}" for each in page.assumptions),
        f"        {page.start}",
    ]
    for link in page.links:
        lines += [f"  {link.number:>2}  {_right(link)}", f"            {_remark(link)}"]
    lines += page.notes
    bad = next((link.verdict for link in page.links if not link), None)
    return "\n".join(lines if bad is None else [*lines, indent(str(bad), "  ")])


def latex(page: Page) -> str:
    lines = [rf"\paragraph{{{latex_text(page.title)}}}"]
    if page.assumptions:
        assumed = (f"${latex_letters(each.latex)}$" for each in page.assumptions)
        lines.append(f"Assume {', '.join(assumed)}.")
    lines += [r"\begin{align*}", latex_letters(_aligned(page)), r"\end{align*}"]
    lines += [f"({link.number})~{latex_text(_remark(link))}." for link in page.links]
    return "\n".join([*lines, "", *map(latex_text, page.notes)]) + "\n"


def markdown(page: Page) -> str:
    def words(sentence: str) -> str:
        return re.sub(r"([\\`*_\[\]<>$#|&~])", r"\\\1", " ".join(sentence.split()))

    blocks = [f"### {words(page.title)}"]
    if page.assumptions:
        blocks.append("Assume " + ", ".join(f"${each.latex}$" for each in page.assumptions) + ".")
    blocks.append(f"$$\n\\begin{{aligned}}\n{_aligned(page)}\n\\end{{aligned}}\n$$")
    blocks.append("\n".join(f"{link.number}. {words(_remark(link))}" for link in page.links))
    return "\n\n".join([*blocks, *map(words, page.notes)]) + "\n"


def html(page: Page) -> str:
    heading = Report(page.title, [("assuming", each) for each in page.assumptions])
    chain = escape(f"\\begin{{aligned}}\n{_aligned(page)}\n\\end{{aligned}}")
    remarks = Report(
        "", [(f"({link.number})", _remark(link)) for link in page.links], notes=page.notes
    )
    bad = next((link.verdict for link in page.links if not link), None)
    parts = (heading._repr_html_(), f"<p>$${chain}$$</p>", remarks._repr_html_())
    return f"<div>{''.join(parts)}{'' if bad is None else bad._repr_html_()}</div>"


def json(page: Page) -> dict[str, Any]:
    links = [
        {
            "number": link.number,
            "status": link.status,
            "relation": link.relation,
            "expression": link.expression.text,
            "error": link.error and link.error.text,
            "remark": link.remark,
            "verdict": None if link.verdict is None else link.verdict.to_json(),
        }
        for link in page.links
    ]
    assumptions = [each.text for each in page.assumptions]
    return {"title": page.title, "status": page.status, "start": page.start.text} | {
        "assuming": assumptions,
        "relation": page.relation,
        "links": links,
    }
