"""Special functions that the transforms of laws need and sympy lacks in a handy form."""

import functools

import sympy
from flint import arb

_LARGEST_ELEMENTARY = 40


class hyp1f1(sympy.Function):  # type: ignore[misc]
    """Kummer's function M(a, b, x), which is E exp(xX) for X with the law Beta(a, b − a).

    Unlike (exp(x) − 1)/x and its kin, it can be evaluated and differentiated at x = 0. It has
    mpmath's and scipy's name, so `evalf` and `lambdify` know it.
    """

    nargs = 3

    @classmethod
    def eval(cls, a: sympy.Expr, b: sympy.Expr, x: sympy.Expr) -> sympy.Expr | None:
        return sympy.S.One if x == 0 else None

    def fdiff(self, argindex: int = 3) -> sympy.Expr:
        if argindex != 3:
            return super().fdiff(argindex)
        a, b, x = self.args
        return a / b * hyp1f1(a + 1, b + 1, x)

    def _eval_expand_func(self, **hints: bool) -> sympy.Expr:
        """The form in exp(x) that whole a and b allow, by integrating the density by parts."""
        a, b, x = self.args
        if not (a.is_Integer and b.is_Integer and 0 < a < b <= _LARGEST_ELEMENTARY):
            return self
        t = sympy.Dummy()
        density = sympy.Poly(t ** (a - 1) * (1 - t) ** (b - a - 1), t)
        density *= a * sympy.binomial(b - 1, a)
        terms = []
        for order in range(b - 1):
            ends = density.eval(1) * sympy.exp(x) - density.eval(0)
            terms.append((-1) ** order * ends / x ** (order + 1))
            density = density.diff()
        return sympy.Add(*terms)

    def _latex(self, printer: sympy.printing.latex, exp: str | None = None) -> str:
        a, b, x = map(printer._print, self.args)
        name = rf"{{}}_1F_1\left({a}; {b}; {x}\right)"
        return name if exp is None else f"{name}^{{{exp}}}"

    @staticmethod
    def ball(a: arb, b: arb, x: arb) -> arb:
        return x.hypgeom_1f1(a, b)


class taylor_coefficient(sympy.Function):  # type: ignore[misc]
    """The coefficient of x^r in f(x), for a `Lambda` f. It evaluates once r is a number."""

    nargs = 2

    @classmethod
    def eval(cls, f: sympy.Lambda, r: sympy.Expr) -> sympy.Expr | None:
        if not r.is_Integer:
            return None
        [x] = f.variables
        *_, derivative = (_derivative(f, order) for order in range(r + 1))  # No deep recursion.
        value = derivative.subs(x, 0) / sympy.factorial(r)
        return f.expr.series(x, 0, r + 1).removeO().coeff(x, r) if value is sympy.nan else value


@functools.lru_cache(maxsize=1024)
def _derivative(f: sympy.Lambda, order: int) -> sympy.Expr:
    """A derivative, collected into few terms at each order so that it does not swell."""
    if order == 0:
        return f.expr
    [x] = f.variables
    collect = sympy.factor if f.expr.is_rational_function(x) else sympy.expand_mul
    return collect(_derivative(f, order - 1).diff(x))
