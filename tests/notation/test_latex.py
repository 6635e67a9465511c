"""LaTeX as authors write it. Each expected reading is typed in the plain notation."""
# ruff: noqa: E501, RUF005

import os
import pickle
import random

import pytest

import lotka
from lotka.errors import InputError
from lotka.notation.bridge import as_tree
from lotka.notation.scopes import mapped
from lotka.notation.syntax import Call, Name, Number, Operation
from lotka.notation.typesetting import latex

ROUNDS = 5_000 if os.environ.get("LOTKA_LONG") else 300


def outline(tree):
    """A tree without the differences that no printed formula shows: the grouping of products, the
    place of a product's minus sign, and a factor 1."""
    tree = mapped(tree, outline)
    match tree:
        case Call("Integral" | "Derivative" | "Sum" as name, (body, *inner, last)) if inner:
            return Call(name, (outline(Call(name, (body, *inner))), last))
        case Operation("neg", (Operation("neg", (inner,)),)):
            return inner
        case Operation("*" | "/" as operator, (Operation("neg", (first,)), *rest)):
            return outline(Operation("neg", (Operation(operator, (first, *rest)),)))
        case Operation("*", factors):
            nested = (x.operands if getattr(x, "operator", "") == "*" else [x] for x in factors)
            flat = [x for each in nested for x in each if x != Number(1)] or [Number(1)]
            if len(flat) == 1 or tuple(flat) != factors:
                return flat[0] if len(flat) == 1 else outline(Operation("*", tuple(flat)))
    return tree


def read(text, **options):
    return outline(as_tree(text, statement=True, **options))


def pairs(table):
    return [tuple(map(str.strip, line.split(" ::"))) for line in table.strip().splitlines()]


READINGS = r"""
\int_\alpha^\beta e^{-ra}\,\ell(a)\,m(a)\,da = 1 :: Integral(exp(-r*a)*l(a)*m(a), (a, alpha, beta)) = 1
\int_{a=0}^{\omega} l_a \mathrm{d}a :: Integral(l(a), (a, 0, oo))
\int\limits^{\omega-x}_0 \mu_{x+t}{\rm d}t :: Integral(mu(x + t), (t, 0, oo))
\int_0^\omega (1 - x/\omega)dx :: Integral(1 - x/omega, (x, 0, omega))
\int_0^\infty d(x)e(x)dx / e_o :: Integral(d(x)*e(x), (x, 0, oo))/e0
\int_0^\beta \int_0^a e^{-rx} \phi(a) dxda :: Integral(exp(-r*x)*phi(a), (x, 0, a), (a, 0, beta))
\int_0^1 \frac{x\,dx}{1+x} :: Integral(x/(1 + x), (x, 0, 1))
\int_0^1 \frac{dx}{1+x} :: Integral(1/(1 + x), (x, 0, 1))
\int_0^1 dx\, x^2 + 1 :: Integral(x^2, (x, 0, 1)) + 1
\int_0^1 x + k \, \text{d}x :: Integral(x + k, (x, 0, 1))
\int_0^1 q_s ds :: Integral(q(s), (s, 0, 1))
\int_0^t f(t')\,dt' :: Integral(f(t_prime), (t_prime, 0, t))
\int_0^1 dl(x)/dx \, dx :: Integral(Derivative(l(x), x), (x, 0, 1))
{a \over b + 1} \frac12 \dfrac x{2} :: (a/(b + 1))*(1/2)*(x/2)
2{a + b} ::  2*a + b
{R_0}^2 {\bar A}_0 {\mu}(x) :: R0^2*A_bar_0*mu(x)
\overline{A_0} \hat\mu(x) r^* \tilde{r}^{*2} :: A_bar_0*mu_hat(x)*r_star*r_tilde_star^2
e^\dagger + e_0^{\dagger} + \mathring{e}_x + e^o_0 + e_{65} + e^\circ(x) :: e_dagger + e_dagger + e(x) + e0 + e(65) + e(x)
\mathrm{e}^{rt} + e^x e + \exp\{-x\} + exp(x) :: exp(r*t) + exp(x)*E + exp(-x) + exp(x)
1/e + \frac{x}{e} + \ln e :: 1/E + x/E + log(E)
\mu_0 + \mu_x + m_0(a) + m_{20} + l_0 + \mu_1(x) + \mu_{\max} :: mu_0 + mu(x) + m_0(a) + m(20) + l(0) + mu_1(x) + mu_max
T_x - T_0 + N_{t+1} + k_0 + w_{x,t} :: T(x) - T(0) + N(t + 1) + k_0 + w(x, t)
{}_nL_x + {}_5L_0 = l_{x+n} :: nL(x, n_years) + nL(0, 5) = l(x + n_years)
NRR + \text{GRR} + CBR - CDR + \mathcal{R}_0 + TFR :: R0 + GRR + b - death_rate + R0 + TFR
e^{-r(a-x)} + b(1 - R_0) + x(1-x) :: exp(-r*(a - x)) + b*(1 - R0) + x*(1 - x)
B(t-a) + q(x) + q(1 - x) :: B(t - a) + q(x) + q(1 - x)
${k(1 - x) + k}$ :: k*(1 - x) + k
k\,(1 - x) + j[1 - x] + h{\left(1 - x\right)} :: k*(1 - x) + j*(1 - x) + h(1 - x)
b e_0 (R_0)^{k} :: b*e0*R0^k
\ell^2(x) + l(x)^k + l_x^2 + \sin^2 x :: l(x)^2 + l(x)^k + l(x)^2 + sin(x)^2
\ell(x)\ln \ell(x) + \log_{10} x^2 + \ln x \ln y :: l(x)*log(l(x)) + log(x^2, 10) + log(x)*log(y)
\frac{d}{dx}\ln l(x) + \frac{d^2 v(x)}{dx^2} :: Derivative(log(l(x)), x) + Derivative(v(x), (x, 2))
\frac{\partial^2 f(x,t)}{\partial x \partial t} + \partial_t f(x,t) :: Derivative(f(x, t), x, t) + Derivative(f(x, t), t)
\frac{d}{dx}[l(x) e(x)] k + dr/dk :: Derivative(l(x)*e(x), x)*k + Derivative(r, k)
l'(x) + \mu^{\prime\prime}(0) + \dot{N}(t) :: Derivative(l(x), x) + Subs(Derivative(mu(x), (x, 2)), x, 0) + Derivative(N(t), t)
\left.\frac{dr}{dk}\right|_{k=0} + k^2\Big|_{k=1} :: Subs(Derivative(r, k), k, 0) + Subs(k^2, k, 1)
\left[x l(x)\right]_0^\infty :: Limit(x*l(x), x, oo) - Subs(x*l(x), x, 0)
\sum_{i=0}^{N} i q_i / \sum_{i=0}^{N} q_i :: Sum(i*q(i), (i, 0, N))/Sum(q(i), (i, 0, N))
\lim_{r \to 0^+} \frac{R_0 - 1}{r} = A_0 + \mathcal{O}(r^2) :: Limit((R0 - 1)/r, r, 0) = A_0 + O(r^2)
0 \le A_r \leq A_0 \neq 1 :: 0 <= A_r <= A_0 != 1
x \in (0, 1] \text{ and } k > 0 :: (0 < x <= 1) & (k > 0)
2|x| + \left|y\right| + \sqrt[3]{x} + \max\{x, 0\} + k! :: 2*Abs(x) + Abs(y) + root(x, 3) + Max(x, 0) + factorial(k)
\Gamma(1 + 1/k) + \Gamma(0, x) + \Delta e_0 :: gamma(1 + 1/k) + uppergamma(0, x) + Delta_e_0
\begin{cases} 1, & \text{if } x < 5 \\ 0 & \text{otherwise.} \end{cases} :: Piecewise((1, x < 5), (0, True))
\left\{\begin{array}{ll} 1 & x < 5 \\ 0 & x \ge 5 \end{array}\right. :: Piecewise((1, x < 5), (0, x >= 5))
\begin{align} x &= \left(a \right. \nonumber\\[2pt] &\left. + b\right), \label{one} \end{align} :: x = a + b
$$ \boxed{\color{red} x} \overset{\text{def}}{=} \underbrace{2.5 \times 10^{-3}}_{\text{small}} . \quad (3) $$ :: x = 2.5*10^(-3)
f(y|a) - f(y, a) + \mu(x \mid z, k) + k\,(1 - |x|) :: f_given(y, a) - f(y, a) + mu_given(x, z, k) + k*(1 - Abs(x))
\frac{dN}{dt} = r N(t) + dl/dx - l_x :: Derivative(N(t), t) = r*N(t) + Derivative(l(x), x) - l(x)
S^{young}(a) + x^{beta} :: S__young(a) + x^beta
\mu(x) = λ × x − β :: mu(x) = lambda*x - beta
"""

REFUSALS = r"""
\int l(x) dx :: \int l :: needs both of its limits
\int_0^1 l(x) = 1 :: \int :: no differential
\int_0^\infty x\, d\ell(x) :: d\ell :: differential of a function
\int_0^1 f(x) dx \int_0^x g(a) da :: \int_0^x :: inside the one before
\mu(x) dx :: dx :: belongs to no integral
\frac{d \ln y}{d \ln x} :: d \ln y :: belongs to no integral
\frac{dN}{dt} = rN :: \frac :: nothing says how this depends on t
\frac{d}{dx} l(x) e(x) :: e(x) :: differentiated too
\dot{\mu}(x) :: \dot :: function of t
1/2\sigma :: \sigma :: above the line or below it
S_1 / b \cdot A_r :: \cdot :: above the line or below it
\ln R_0 / r :: / r :: inside \ln
\ln l(x) \mu(x) :: \mu :: inside \ln
\ln(1 + x)^2 :: ^2 :: power of the logarithm
\sin^{-1} x :: \sin :: inverse or a reciprocal
k(1 - x) = \frac12 :: (1 - x) :: a factor or a function
\beta(a) :: \beta :: last fertile age
e^{-\mu x} :: \mu :: has no argument
\mu(x, t) :: \mu :: function of age alone
\frac{p_x}{2} :: p_x :: a year of age
\ell^1(x) :: \ell :: a power or a label
\mu^f(x) :: \mu :: a power or a label
\frac{b e}{2} :: e}{2} :: Euler's number or a life expectancy
E[X] = \mu_1 :: E[X] :: expectation
\operatorname{Var}(X) :: \operatorname :: variance
\gamma(x) :: \gamma :: several meanings
\mathbf{A}\mathbf{B} :: \mathbf{A} :: matrices
\{P\} = \{Q\} :: \{P :: vector or a set
\begin{pmatrix} 1 \\ 2 \end{pmatrix} :: \begin :: matrices
(f + g)(x) + \pi :: (x) :: an argument, a factor
x^25 + \pi :: 5 + :: a digit follows
2\frac{1}{2} :: \frac :: mixed number
1e-3 \pi :: e-3 :: power of ten
1{,}000 :: ,}000 :: decimals with a point
{a b}^2 :: {a b} :: braces are not printed
births - \pi :: births :: one name or a product
r = \text{births} :: \text :: prose
\sum_{i=0}^{5} q_i + i :: + i :: may belong to the sum
x - x^2\Big|_0^1 :: - x^2 :: terms before this too
A_r \le A_0 \quad r > 0 :: r > 0 :: another statement
x &= 1 \\ y &= 2 :: y &= :: another statement
\sum_i q_i :: \sum :: both limits
R_0 \approx 1 :: \approx :: State its order
x = \pm 1 :: \pm :: each sign
1 + \dots + k :: \dots :: \sum
\phi(x) = \varphi(x) :: \varphi :: one name
\frac{dl}{dk} = l(x) :: \frac :: nothing says how this depends on k
CV(x) = \pi :: CV :: one name or a product
f_t(y|a) + \pi :: f_t :: both the subscript and the bracket
\ell^f(x|z) :: \ell :: a power or a label
\Pr(T > x) :: \Pr :: probability
\ell_x^{-i} :: \ell :: a power or a label
\ell^{(-c)}(x) :: \ell :: a power or a label
\foo{x} :: \foo :: not known
\left( x :: ( x :: never closed
r = 2% + \pi :: % :: percentage
"""


@pytest.mark.parametrize(("written", "meant"), pairs(READINGS))
def test_latex_is_read_as_its_author_means_it(written, meant):
    assert read(written) == read(meant)


@pytest.mark.parametrize(("written", "place", "cause"), pairs(REFUSALS))
def test_what_is_ambiguous_is_refused_at_its_place(written, place, cause):
    with pytest.raises(InputError) as caught:
        as_tree(written, statement=True)
    *words, shown, caret = str(caught.value).split("\n")
    assert cause in words[0]
    assert shown[caret.index("^") :].startswith(place)
    assert str(pickle.loads(pickle.dumps(caught.value))) == str(caught.value)


@pytest.mark.parametrize(
    ("written", "notation", "meant"),
    [
        (r"S_x \lambda(x)", {"S": "l", r"\lambda": r"\mu"}, "l(x)*mu(x)"),
        (r"\alpha e^{\beta x}", {"α": "beta", "$\\beta$": "alpha"}, "beta*exp(alpha*x)"),
        (r"\bar A + \bar{A}_0", {r"\overline{A}": "A_r"}, "A_r + A_bar_0"),
        (r"S_1 + \frac{CDR}{LE}", {"S_1": "k", "CDR": "j", "LE": "e_0"}, "k + j/e0"),
        (r"\ell^c(x) + l'(x)", {"l^c": "f", "l'": "g"}, "f(x) + g(x)"),
        (r"\beta(a) e^{-\mu a}", {r"\beta(a)": "m(a)", "mu": "k"}, "m(a)*exp(-k*a)"),
        (r"\text{net births} / E", {r"\text{net births}": "B", "E": "N"}, "B/N"),
        (r"r(t) = r + \rho(t)", {"r(t)": "g"}, "g(t) = r + rho(t)"),
        ("N(t) = N(0, t) + N", {"N(a, t)": "f", "N(t)": "g"}, "g(t) = f(0, t) + N"),
        (r"\mu_x + \mu(x + 1) = \mu", {r"\mu": "k", r"\mu(x)": "mu"}, "mu(x) + mu(x + 1) = k"),
        (r"\int l(x) dx", {r"\int": r"\int_0^\infty"}, "Integral(l(x), (x, 0, oo))"),
    ],
)
def test_notation_names_any_symbol(written, notation, meant):
    assert read(written, notation=notation) == read(meant)


def test_other_statements_tell_a_product_from_a_value():
    assert read(r"\frac{k(1-x)}{2}", beside=["k > 0"]) == read("k*(1 - x)/2")
    assert read(r"\frac{k(1-x)}{2}", beside=[r"k(x) = \pi"]) == read("k(1 - x)/2")
    assert read(r"e^{2}", beside=["e"]) == read("e^2")
    assert read(r"\lambda x", beside=["λ > 0"]) == read("λ*x")
    with pytest.raises(InputError, match="nothing says how this depends on t"):
        read(r"\frac{de_0}{dt}", beside=["k > 0"])


@pytest.mark.parametrize("text", ["\frac{a}{b}", "e^{\beta x}", "2 \times {x}", "{x}\rho"])
def test_a_string_that_lost_its_backslashes_is_refused(text):
    with pytest.raises(InputError, match="Put r before the string"):
        as_tree(text)


@pytest.mark.parametrize(
    "text",
    ["{" * 900 + "}" * 900, r"\ln" * 3000 + " x", "{x}" + "/2" * 900, r"\bar" * 900 + " x"]
    + ["{}" + "-" * 900 + "x", r"x \over " * 900 + "x", r"\rm " * 900 + "x", r"\pi" * 9000],
    ids=range(8),
)
def test_input_past_a_limit_is_refused(text):
    with pytest.raises(InputError):
        as_tree(text)


def test_verify_evaluate_and_derivations_take_latex():
    survival = r"S(t) = \exp\{-\int_0^t \lambda(x)dx\}"
    verdict = lotka.verify(survival, notation={"S": "l", r"\lambda": "mu"})
    assert (verdict.status, verdict.claim.text) == (
        "proved",
        "l(t) = exp(-Integral(mu(x), (x, 0, t)))",
    )
    assert lotka.verify(r"\frac{dr}{dk} = -1", assuming=[r"\mu(a) = h(a) + k"])
    assert lotka.Derivation("", r"\int_0^\beta \phi(a)\,da").step("$NRR$")
    model = lotka.Model(hazard="0.02", fertility="0.1", fertile_ages=(15, 45))
    value = model.evaluate(r"k(1 + \bar{A})", assuming=[r"\bar{A} = \int_0^\infty \ell_x dx"], k=2)
    assert float(value) == pytest.approx(102)


NAMES = (
    "x a t k r R0 e0 A_r beta omega lambda e_dagger entropy lifespan_variance death_rate gini "
    "generation_time k1 k_1 k_x l_1 mu_0 mu_20 mu_c local my_rate A_bar A_bar_0 r_star x_prime d l "
    "Delta sigma_d T TFR ABC pi E ξ é o gamma"
)
FUNCTIONS = "p l d e mu m_0 c_r f k2 q mu_1 l_star w_x rate exp log sqrt Abs sin gamma erf floor"


def random_formula(rng, depth):
    if depth == 0 or rng.random() < 0.15:
        return rng.choice([*NAMES.split(), "0", "1", "2", "0.08", "12.5"])
    u, v, w = (random_formula(rng, depth - 1) for _ in range(3))
    x = rng.choice(["x", "a", "k", "s", "k_1"])
    return rng.choice(
        [f"({u} + {v})", f"({u} - {v})", f"({u}*{v})", f"({u}*{v}*{w})", f"({u}/{v})", f"(-{u})"]
        + [f"({u}^{v})", f"Max({u}, {v})", f"g({u}, {v})", f"Subs({u}, {x}, {v})"]
        + [f"{rng.choice(FUNCTIONS.split())}({u})"] * 4
        + [f"Integral({u}, ({x}, {v}, {w}))", f"Sum({u}, (i, {v}, {w}))", f"Limit({u}, {x}, {v})"]
        + [f"Derivative({u}, ({x}, {rng.choice('12')}))", f"Piecewise(({u}, {v} < 1), ({w}, True))"]
    )


def test_whatever_is_typeset_reads_back_as_the_same_expression():
    rng = random.Random(16)
    for _ in range(ROUNDS):
        tree = as_tree(random_formula(rng, 3))
        assert read(f"${latex(tree)}$") == outline(tree), latex(tree)


@pytest.mark.parametrize(
    "claim",
    [
        "S2/Q = b*e0*(R0 - 1)/(r*A_0*R0)",
        "Derivative(e(x), x) = mu(x)*e(x) - 1",
        "Integral(exp(-k*a), (a, 0, x))/2 = (1 - exp(-k*x))/(2*k) + 0.08*E - 0.08*exp(1)",
    ],
)
def test_the_claim_of_a_verdict_reads_back(claim):
    shown = lotka.verify(claim).claim
    assert lotka.verify(f"${shown.latex}$").claim == shown


def test_damaged_latex_is_read_or_refused_and_never_crashes():
    rng = random.Random(17)
    samples = [row[0] for row in pairs(READINGS) + pairs(REFUSALS)]
    for _ in range(3 * ROUNDS):
        text, other = rng.choice(samples), rng.choice(samples)
        for _ in range(rng.randint(1, 3)):
            cut, start = rng.randint(0, len(text)), rng.randint(0, len(other))
            text = (
                text[:cut]
                + other[start : start + rng.randint(0, 9)]
                + text[cut + rng.randint(0, 4) :]
            )
        try:
            tree = as_tree(f"${text}", statement=True)
        except InputError:
            continue
        assert isinstance(tree, Call | Name | Number | Operation), text
        assert latex(tree), text
