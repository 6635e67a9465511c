"""What each named quantity of the notation stands for, in terms of the others."""

from types import MappingProxyType

from lotka.notation import reading
from lotka.notation.trees import Definition

TO_COME = "Integral(p(a)*m_0(a), (a, x, beta))"
_TEXTS = (
    "phi(a) = p(a)*m(a)",
    "R0 = Integral(phi(a), (a, 0, beta))",
    "e0 = Integral(p(a), (a, 0, oo))",
    "b = 1/Integral(exp(-r*a)*p(a), (a, 0, oo))",
    "A_r = Integral(a*exp(-r*a)*phi(a), (a, 0, beta))",
    "A_0 = Integral(a*phi(a), (a, 0, beta))/R0",
    "m_0(a) = m(a)/R0",
    "v(x) = Integral(exp(-r*(a - x))*p(a)*m(a), (a, x, beta))/p(x)",
    "P = Integral(n(x), (x, 0, oo))",
    "c(x) = n(x)/P",
    "c_r(x) = b*exp(-r*x)*p(x)",
    "c_0(x) = p(x)/e0",
    "Q = Integral(n(x)*v(x), (x, 0, beta))/(b*A_r)",
    f"S1 = e0*Integral(n(x)/p(x)*{TO_COME}, (x, 0, beta))/A_0",
    f"S2 = e0*Integral(Q*c_r(x)/p(x)*{TO_COME}, (x, 0, beta))/A_0",
)

DEFINITIONS = MappingProxyType(
    {
        left.name: Definition(left.name, left.args, right)
        for left, right in (reading.read(text).args for text in _TEXTS)
    }
)
