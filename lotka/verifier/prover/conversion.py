"""Between the prover's forms and the checker's terms. Only the structure is carried over."""

from collections.abc import Mapping

from lotka.verifier.algebra import forms
from lotka.verifier.algebra.forms import Form
from lotka.verifier.certificate import Refusal
from lotka.verifier.polynomials import atoms
from lotka.verifier.polynomials.atoms import Term
from lotka.verifier.polynomials.lowest_terms import exponential, raised

_UNUSED_LEVEL = 1000
_PREFIX = "#000000"  # So that these variables sort before the prover's own, as outer ones do.


def variable_for(level: int, name: str = "a") -> forms.Variable:
    """The prover's variable for that of one of the checker's scopes."""
    return forms.Variable(name, f"{_PREFIX}{level:05}{name.encode().hex()}")


def as_form(term: Term, names: Mapping[int, str] | None = None) -> Form:
    """A term as a form. The variables get these names, by their levels."""

    def atom_of(atom: atoms.Atom) -> forms.Atom:
        match atom:
            case atoms.Parameter():
                return forms.Symbol(atom.name)
            case atoms.Variable():
                return variable_for(atom.level, (names or {}).get(atom.level, "a"))
            case atoms.Call():
                return forms.Apply(atom.name, atom.orders, *(as_form(x, names) for x in atom.parts))
            case atoms.Total():  # The prover has no sums, so this one can only be printed.
                index = atoms.Variable(_UNUSED_LEVEL + atom.body.depth)
                parts = (atom.opened(index), Term.of(index), atom.low, atom.high)
                return forms.Apply("Sum", (0,) * 4, *(as_form(part, names) for part in parts))
            case atoms.Integral():
                level = _UNUSED_LEVEL + atom.body.depth
                opened = as_form(atom.opened(atoms.Variable(level)), names)
                limits = (as_form(limit, names) for limit in reversed(atom.limits))
                return forms.Integral(forms.closed(opened, variable_for(level)), *limits)
        kinds = {atoms.Exp: forms.Exp, atoms.Log: forms.Log, atoms.Base: forms.Group}
        return kinds[type(atom)](as_form(atom.parts[0], names))  # type: ignore[index]

    made = {atom: atom_of(atom) for atom in term.atoms}
    return Form.sum(
        Form.term(forms.monomial((made[atom], power) for atom, power in product), value)
        for product, value in term.products.items()
    )


def as_term(form: Form, ends: Mapping[str, Form] | None = None) -> Term:
    """A form as a term. `ends` says where the support of each function ends."""

    def term_of(atom: forms.Atom, power: forms.Rational) -> Term:
        match atom:
            case forms.Variable() if atom.key.startswith(_PREFIX):
                made: atoms.Atom = atoms.Variable(int(atom.key.removeprefix(_PREFIX)[:5]))
            case forms.Variable() | forms.Step():
                raise Refusal("a term changes within a range")
            case forms.Symbol():
                made = atoms.Parameter(atom.name)
            case forms.Apply():
                made = atoms.Call(atom.name, atom.orders, *(as_term(x, ends) for x in atom.parts))
            case forms.Exp():
                return exponential(as_term(atom.inside, ends) * power)
            case forms.Group():
                return raised(as_term(atom.inside, ends), power)
            case forms.Log():
                made = atoms.Log(as_term(atom.inside, ends))
            case forms.Integral():
                return raised(_integral(atom, ends or {}), power)
        return Term.product([(made, power)])

    total = []
    for product, value in form.terms.items():
        term = Term.of(value)
        for atom, power in product:
            term *= term_of(atom, power)
        total.append(term)
    return Term.sum(total)


def _integral(atom: forms.Integral, ends: Mapping[str, Form]) -> Term:
    level = _UNUSED_LEVEL + atom.body.depth
    body = as_term(atom.opened(variable_for(level)), ends)
    low, high = (atom.point, None) if atom.base is None else (atom.base, atom.point)
    # An integrand that divides by fertility, or by its tail, has no value after the fertile ages.
    for part, power in next(iter(atom.body.terms)) if high is None else ():
        if isinstance(part, forms.Log) or (power < 0 and not isinstance(part, forms.Exp)):
            calls = (x.name for x in Form.of(part).walk() if isinstance(x, forms.Apply))
            high = next((ends[name] for name in calls if name in ends), high)
    limits = (as_term(low, ends), None if high is None else as_term(high, ends))
    variable = atoms.Variable(level)
    return Term.sum(
        factor * atoms.Integral(atoms.closed(Term({product: 1}), variable), *limits)
        for product, factor in body.by(variable).items()
    )
