"""Refereeing whole manuscripts."""

import json
import os
import pickle
import random
import shutil
import subprocess

import pytest

import lotka
from lotka.errors import InputError
from lotka.verifier.manuscripts import folder, refereeing

TRUE, FALSE = r"R_0 = \int_0^\beta \phi(a)\,da", r"(x + 1)^2 = x^2 + 1"


@pytest.fixture
def review(tmp_path):
    def of(text, name="paper.tex", **options):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return lotka.referee(tmp_path / name, **options)

    return of


def statuses(found):
    return " ".join(finding.status for finding in found)


def claims(found):
    return [verdict.claim.text for finding in found for verdict in finding.verdicts]


def test_the_reference_manuscript_gets_the_verdicts_in_its_labels(shared):
    found = lotka.referee(shared / "reference" / "manuscript.tex")
    assert [finding.line for finding in found] == [9, 13, 18, 22, 26, 36, 41, 46, 49]
    assert "A_bar >= e0/2" in str(found)
    for finding in found:
        assert finding.status == finding.label.partition(":")[2]


def test_rows_that_continue_are_one_equation_and_other_rows_are_not(review):
    found = review(
        r"""\begin{align}
        (x + 1)^2 &= x^2 \nonumber \\
            &\quad + 2x + \\
            & + 1 && \text{(by expanding)} \\
            &= 1 + x(x + 2), \label{square} \\[3pt]
        % lotka: skip
        x &= 2 \label{passed} \\
        -x + x &= 0 & 2x &= x + x \tag{T}
        \end{align}
        \begin{multline*} x + 1 \\ - 1 = x \end{multline*}
        $$ x x = x^2 \quad (7) $$"""
    )
    assert [(x.line, x.label, x.status) for x in found] == [
        (1, "square", "proved"),
        (7, "passed", "skipped"),
        (8, "T", "proved"),
        (10, None, "proved"),
        (11, "7", "proved"),
    ]
    assert claims(found)[:2] == ["(x + 1)^2 = x^2 + 2*x + 1", "x^2 + 2*x + 1 = 1 + x*(x + 2)"]
    assert len(found[2].verdicts) == 2


def test_a_chain_has_the_status_of_its_worst_link(review):
    found = review(
        rf"\[ {FALSE} = \foo \] \[ x = x \approx 1 \] \[ K = 2x = x + x \] \[ x = 1,5 \]"
    )
    assert statuses(found) == "refuted unread proved unread"
    assert not found


def test_conditions_and_definitions_within_a_display_apply_to_it_alone(review):
    found = review(
        r"""\[ |k| = k, \qquad k > 0 \]
        \[ |k j| = k j \quad \text{for all } k, j \ge 0 \]
        \[ k = 1 \implies k^2 = k \]
        \[ 2 W = 2 e_0 \text{, where } W = e_0 \]
        \[ |k| = k \]"""
    )
    assert statuses(found) == "proved proved proved proved refuted"


def test_definitions_are_learned_from_prose_and_from_displays(review):
    found = review(
        r"""Let $w(x) = 2x$. If $k = e_0$, or when $j = R_0$, all is simple. Put $u = x - a$.
        \[ \sigma^2 = e_0^2 \]
        \[ w(K) = 2 \sigma^2, \]
        where $K = e_0^2$.

        \[ \text{Twice that} = 2K \] \[ K = e_0 \] \[ K := e_0 \]
        \[ k - j = e_0 - R_0 \] \[ u + a = x \]"""
    )
    assert statuses(found) == "definition proved definition refuted definition refuted refuted"
    assert set(found[1].uses) == {"w(...) from line 1", "sigma from line 2", "K from line 4"}


def test_nothing_is_refuted_for_want_of_a_definition_that_was_not_read(review):
    text = r"\[ W = \int p(a) da \] \[ 2W = 2e_0 \]"
    found = review(text)
    assert statuses(found) == "unread unread"
    assert "W is defined at line 1" in found[1].reason
    (comment,) = (x for name, x in found.unknown.items() if name == r"\int")
    assert statuses(review(f"{comment}\n{text}")) == "definition proved"
    assert statuses(review(f"% lotka: skip\n{text}")) == "skipped unread"
    assert statuses(review(r"\[ H(x, t) = x t \] \[ H(0) = 0 \]")) == "definition unread"


def test_a_function_of_r_is_defined_at_every_trial_rate(review):
    found = review(
        r"""$$\Psi(r) = \int_0^\beta e^{-ra} \phi(a)\,da = 1$$
        $$\Psi(0) = R_0$$ $$\frac{d\Psi}{dr} = -A_r$$ $$\Psi(0) = 1$$
        Here r is also hidden in b, and in W. Let $W(a) = e^{-ra}$.
        $$G(r) = r/b$$ $$G(0) = 0$$ $$J(r) = W(1)$$ $$J(0) = W(1)$$"""
    )
    assert statuses(found) == "proved proved proved refuted unread unread unread unread"


def test_a_function_that_is_defined_in_part_or_in_passing_refutes_nothing(review):
    found = review(
        r"""If $K(a) = l(a) m(a)$ is smooth, then $$R_0 = \int_0^\beta K(a)\,da.$$
        $$W(a + y) = l(y)$$ $$H(x) = x$$ $$H(x + 1) = x$$"""
    )
    assert statuses(found) == "unread unread definition refuted"
    assert "% lotka: assume K(x) = ..." in found[0].reason


def test_a_chain_goes_on_across_prose_and_across_a_side_that_is_unread(review):
    found = review(
        r"""\begin{align} 2x &= x + x \text{,} \intertext{or} &= 2x \intertext{and} x &= 1 x
        \end{align} $$l(x) = \Pr(T > x) = 2\,l(x)$$"""
    )
    assert statuses(found) == "proved proved refuted"
    assert claims(found) == ["2*x = x + x", "x + x = 2*x", "x = x", "l(x) = 2*l(x)"]


def test_assumptions_hold_until_they_are_forgotten(review):
    claim = r"\[ \ell(x) = e^{-\kappa x} \]"
    text = "\n".join(
        [
            r"% lotka: read \kappa as k",
            r"% lotka: assume \mu(x) = \kappa, \kappa > 0",
            claim,
            r"\[ \kappa = 2/e_0 \]",
            "% lotka: forget",
            claim,
        ]
    )
    assert statuses(review(text)) == "proved refuted refuted"
    given = review(f"% lotka: forget\n{claim}", assuming="mu(x) = k", notation={"kappa": "k"})
    assert given
    assert review(
        "% lotka: assume b_0 = 1/e_0\n% lotka: assume k_max = 2*b_0\n\\[ k_{max} e_0 = 2 \\]"
    )
    with pytest.raises(InputError, match="Did you mean 'e0'"):
        review(claim, assuming="b_0 = 1/e_0")


@pytest.mark.parametrize(
    ("comment", "message"),
    [
        ("asume r > 0", "Did you mean 'assume'"),
        ("read S", "read S as l"),
        ("read S as 2x", "single names"),
        (r"assume \foo > 0", "not known"),
        ("assume r", "neither an equation nor"),
        ("assume mu(x) = kx", "one name or a product"),
        ("forget r", "every assumption"),
    ],
)
def test_a_comment_that_cannot_be_followed_is_an_error_with_its_line(review, comment, message):
    with pytest.raises(InputError, match=f"paper.tex, line 2: .*{message}"):
        review(f"Text.\n% lotka: {comment}\n")


def test_unknown_symbols_are_listed_once_with_their_comments(review):
    text = r"\[ S'(x) = -\lambda(x) S(x) \] \[ S(0) = 1 \] \[ \int_0^\beta \ell(a) b(a) da = R_0 \]"
    found = review(text)
    assert list(found.unknown) == ["S", r"\lambda", "b(x)"]
    assert str(found).count("% lotka: read S as l") == 1
    comments = [found.unknown[name].partition("   or")[0] for name in ("S", r"\lambda")]
    assert review("\n".join([*comments, "% lotka: read b as m", text]))


def test_macros_of_every_common_kind_are_expanded(review):
    found = review(
        r"""\def\be{\begin{equation}}\def\ee{\end{equation}} \def\half#1{{#1 \over 2}}
        \newcommand*{\power}[2][2]{#2^{#1}} \providecommand{\power}{} \let\oldalpha=\alpha
        \renewcommand\alpha{\oldalpha} \DeclareMathOperator{\Exp}{exp}
        \newenvironment{claim}[1]{\[ #1 =}{\]} \NewDocumentCommand{\twice}{m}{2 #1}
        \DeclarePairedDelimiter\abs{\lvert}{\rvert} \def\odd#1.{#1}
        \newcommand{\wide}[1]{\hbox{\vbox{\hrule #1}}}
        \be \half x + \half{x} = x \ee
        \begin{claim}{\power{x} \power[3]{\alpha}} \Exp(0) \abs{x^2} \alpha^3 \end{claim}
        \[ \twice x = \odd x. \] \[ \wide{A} = e_0 \]
        % lotka: read \wide as \bar
        \[ \wide{A} = e_0 \]"""
    )
    assert statuses(found) == "proved proved unread unread definition"
    assert [finding.line for finding in found][:2] == [7, 8]
    assert r"read \wide as \bar" in found[3].reason


def test_what_tex_does_not_print_is_not_checked(review):
    found = review(
        rf"""% \[ {FALSE} \]
        \verb|$$| costs \$5 at \url{{a%b}} \[ {TRUE} \] \\[2pt]
        \begin{{verbatim}} \[ {FALSE} \] \end{{verbatim}} $a$$b$
        \iffalse \ifx ab \fi \[ {FALSE} \] \fi
        \end{{document}} \[ {FALSE} \]"""
    )
    assert statuses(found) == "proved"


def test_a_broken_display_does_not_hide_the_next(review):
    broken = r"\begin{gather} x = { \end{gather} \begin{align} x \begin{gather} x = x \end{gather}"
    assert statuses(review(f"\\[ x \n\n {broken}")) == "unread unread unread proved"


def test_a_check_that_breaks_off_does_not_stop_the_rest(review, monkeypatch):
    def verify(claim, assuming):
        monkeypatch.undo()
        raise RecursionError

    monkeypatch.setattr(refereeing, "verify", verify)
    assert statuses(review(r"\[ x = x \] \[ x = x \]")) == "unread proved"


def test_input_is_followed_within_the_folder_only(review, tmp_path):
    (tmp_path / "paper" / "parts").mkdir(parents=True)
    (tmp_path / "outside.tex").write_text(r"\[ \mathit{secret} = 1 \]")
    (tmp_path / "paper" / "own.sty").write_text(r"\newcommand{\same}{x = x}\def\parts{parts}")
    (tmp_path / "paper" / "parts" / "one.tex").write_text("\n\\[ \\same \\]")
    (tmp_path / "paper" / "link.tex").symlink_to(tmp_path / "outside.tex")
    outside = (tmp_path / "outside.tex").as_posix()
    found = review(
        rf"""\usepackage{{amsmath,own}} \input{{\parts/one}} \input parts/one.tex
        \input{{../outside}} \include{{{outside}}} \input{{link}} \input{{|touch ran}}
        \write18{{touch ran}}""",
        "paper/main.tex",
    )
    assert statuses(found) == "proved proved unread unread unread unread"
    assert (os.path.basename(found[0].file), found[0].line) == ("one.tex", 2)
    assert "secret" not in str(found)
    assert not list(tmp_path.rglob("ran"))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (r"\def\a{\a} \a", "expands without end"),
        (r"\newcommand{\a}[1]{\a{#1#1}} \[ \a{x} \]", "expands without end"),
        (r"\newenvironment{a}{\begin{a}}{} \begin{a}", "expands without end"),
        (r"\input{paper}", "include itself"),
        ("a\0b", "UTF-8"),
    ],
)
def test_a_manuscript_without_end_is_refused(review, text, message):
    with pytest.raises(InputError, match=message):
        review(text)


def test_a_file_past_the_limit_is_refused_unread(tmp_path):
    with (tmp_path / "large.tex").open("wb") as file:
        file.truncate(folder.MAX_CHARACTERS + 1)
    with pytest.raises(InputError, match="too large"):
        lotka.referee(tmp_path / "large.tex")


MARKDOWN = rf"""---
title: Notes
---
\newcommand{{\same}}{{x = x}}
It costs $5, or $6 with `$$`. See \[1\]. Write $K = 2 e_0$.
$$
K = e_0
+ e_0
$$ {{#eq-twice}}

```{{r}}
file.create("ran") # $$ {FALSE} $$
```

    $$ {FALSE} $$

<!-- $$ {FALSE} $$ -->
<!-- lotka: assume k = 2 -->
> $$
> k^2 = 4
> $$

\begin{{equation}} \same (\#eq:same) \end{{equation}}

<!-- lotka: skip -->
\[ {FALSE} \]

```math
\same
```
"""


@pytest.mark.parametrize("name", ["notes.md", "notes.qmd", "notes.Rmd"])
def test_markdown_is_checked_between_its_code(review, name):
    found = review(MARKDOWN, name)
    assert [(x.line, x.label, x.status) for x in found] == [
        (6, "eq-twice", "proved"),
        (19, None, "proved"),
        (23, "eq:same", "proved"),
        (26, None, "skipped"),
        (28, None, "proved"),
    ]


def test_a_notebook_is_checked_cell_by_cell(review):
    def cell(kind, *lines):
        more = {"outputs": [], "execution_count": None} if kind == "code" else {}
        return {"cell_type": kind, "metadata": {}, "source": list(lines), **more}

    cells = [
        cell("markdown", r"$\newcommand{\K}{\kappa}$ Let $\K = 2x$."),
        cell("code", f"# $${FALSE}$$"),
        cell("markdown", "Then\n", r"$$\K = x + x$$"),
    ]
    notebook = {"cells": cells, "metadata": {}, "nbformat": 4, "nbformat_minor": 4}
    (finding,) = review(json.dumps(notebook), "notes.ipynb")
    assert (finding.cell, finding.line, finding.status) == (3, 2, "proved")
    with pytest.raises(InputError, match="not a Jupyter notebook"):
        review("[1, 2", "notes.ipynb")


def test_a_review_is_typeset_exported_and_keeps_text_as_text(review):
    seen = []
    found = review(
        f"\\[ {FALSE} \\label{{<b>\x1b}} \\] \\[ x = \\text{{<i>}} \\]", progress=seen.append
    )
    assert len(seen) == 2
    assert "counterexample" in str(found)
    assert "\x1b" not in str(found)
    page = found._repr_html_()
    assert r"$\left(x + 1\right)^{2} = x^{2} + 1$" in page
    assert "<b>" not in page
    assert "<i>" not in page
    assert json.loads(json.dumps(found.to_json()))[0]["verdicts"][0]["status"] == "refuted"
    assert list(found.to_frame()["status"]) == ["refuted", "unread"]
    assert str(pickle.loads(pickle.dumps(found))) == str(found)


def test_a_damaged_manuscript_is_reviewed_or_refused_and_never_crashes(review, monkeypatch):
    proved = lotka.verify("x = x")
    monkeypatch.setattr(refereeing, "verify", lambda claim, assuming: proved)
    paper = r"""\newcommand{\f}[1][x]{f(#1)} \def\g#1{#1} Let $K = \f$, \verb|x| \input{none}
    % lotka: read S as l
    % lotka: assume k > 0, j \in [0, 1]
    \begin{align} S_x &= \g{1} \\ &\quad + 2, \quad k > 0 \label{a} \\
    y &\approx 2 \text{ where } J := 1
    \end{align} $$ \Rightarrow \begin{cases} 1 & x > 0 \end{cases} = \f[t] \quad (3) $$"""
    rng = random.Random(18)
    for _ in range(3_000 if os.environ.get("LOTKA_LONG") else 60):
        text, name = rng.choice([(paper, "a.tex"), (paper, "a.md"), (MARKDOWN, "a.md")])
        for _ in range(rng.randint(1, 6)):
            cut, start = rng.randint(0, len(text)), rng.randint(0, len(paper))
            piece = paper[start : start + rng.randint(0, 12)]
            text = text[:cut] + piece + text[cut + rng.randint(0, 8) :]
        try:
            found = review(text, name)
        except InputError:
            continue
        assert "broke off" not in str(found), text


def test_the_latex_of_a_derivation_reads_back_and_compiles(review, tmp_path):
    chain = (
        lotka.Derivation("Keyfitz’s Δ & 50% of Ω", "ξ*my_rate*Integral(l(x), (x, 0, oo))^2")
        .step(
            "ξ*my_rate*e0*Piecewise((e0, é > 0), (e0, True))", "μ ≥ λ, ϕ → ς; Γ(ε) † 生 ж ł \\end"
        )
        .step("ξ*my_rate*e0^2", "[done]")
    )
    found = review(chain.to_latex().replace(r"\ensuremath{\xi}", "ξ"))
    assert [len(finding.verdicts) for finding in found] == [2]
    assert found
    if not shutil.which("pdflatex"):
        pytest.skip("pdfLaTeX is not installed")
    letters = " ".join(
        map(chr, [*range(0xA0, 0x250), *range(0x370, 0x460), *range(0x2010, 0x2040)])
    )
    chain = chain.step("ξ*my_rate*e0^2", letters)
    body = f"{chain.to_latex()}\n{found.to_latex()}\n{chain.links[0].verdict.to_latex()}"
    document = rf"\documentclass{{article}}\usepackage{{amsmath}}\begin{{document}}{body}"
    (tmp_path / "out.tex").write_text(document + "\n\\end{document}", encoding="utf-8")
    command = [
        "pdflatex",
        "-no-shell-escape",
        "-halt-on-error",
        "-interaction=batchmode",
        "out.tex",
    ]
    run = subprocess.run(command, cwd=tmp_path, capture_output=True, check=False)
    assert run.returncode == 0, (tmp_path / "out.log").read_text(errors="replace")[-1500:]


def test_survival_at_an_age_and_a_time_is_the_authors_own_function(review):
    found = review(
        r"""% lotka: read \mu as u
        \[ \ell(x, t) = e^{-\int_0^x \mu(a, t) da} \] \[ \ell(0, t) = 1 \] \[ \ell(0) = 1 \]"""
    )
    assert statuses(found) == "definition proved proved"
