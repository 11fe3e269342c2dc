"""Expressions that sympy would evaluate wrongly, or could not print.

sympy gives up after 100 digits of cancellation, and `float` then returns noise without a word. A
uniform period can get there at n = 12. Nor can it print a number of over 4,300 digits. Such a
result is given a subclass that mends both, and is otherwise the sum, product, power or
logarithm that it was.
"""

import sympy

from exactfs.arithmetic.convert import as_mpq, as_sympy, bit_size
from exactfs.arithmetic.enclosure import enclose
from exactfs.arithmetic.evaluate import ball
from exactfs.arithmetic.powers import unexpanded
from exactfs.arithmetic.precision import working_precision
from exactfs.arithmetic.text import to_text
from exactfs.errors import ExactFSError

# The bits that may cancel. sympy keeps count of them in sums, products and powers alone.
_SAFE_BITS, _SAFE_BITS_IN_FUNCTIONS = 200, 24
_PRINTABLE_BITS = 14_000


class _Guard:
    args: tuple[sympy.Expr, ...]
    free_symbols: set[sympy.Symbol]

    @property
    def func(self) -> type[sympy.Expr]:
        return type(self).__bases__[1]

    def _plain(self) -> sympy.Expr:
        return self.func(*self.args, evaluate=False)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, self.func) and self.args == other.args

    def __hash__(self) -> int:
        return hash(self._plain())

    def _eval_evalf(self, prec: int) -> sympy.Expr:
        if self.free_symbols:
            return self._plain()._eval_evalf(prec)
        value = enclose(self, prec // 3 + 1)
        return as_sympy(0 if 0 in value else value.midpoint)._eval_evalf(prec)

    def _sympystr(self, printer: object) -> str:
        return to_text(self._plain())

    def _repr_latex_(self) -> str | None:
        return None if _is_unprintable(self) else self._plain()._repr_latex_()


# They keep sympy's names, by which its printers know them.
class Add(_Guard, sympy.Add):  # type: ignore[misc]
    pass


class Mul(_Guard, sympy.Mul):  # type: ignore[misc]
    pass


class Pow(_Guard, sympy.Pow):  # type: ignore[misc]
    pass


class log(_Guard, sympy.log):  # type: ignore[misc]
    pass


_GUARDS = {sympy.Add: Add, sympy.Mul: Mul, sympy.Pow: Pow, sympy.log: log}


def guarded(expression: sympy.Expr) -> sympy.Expr:
    """The expression, with a guard if it needs one."""
    guard = _GUARDS.get(type(expression))
    if guard and (_is_unprintable(expression) or _cancels_deeply(expression)):
        return guard(*expression.args, evaluate=False)
    return expression


def _is_unprintable(expression: sympy.Expr) -> bool:
    numbers = expression.atoms(sympy.Rational)
    return any(bit_size(as_mpq(number)) > _PRINTABLE_BITS for number in numbers)


def _is_plain(node: sympy.Expr) -> bool:
    if node.is_Function and not isinstance(node, (sympy.exp, unexpanded)):
        return False
    return all(map(_is_plain, node.args))


def _cancels_deeply(expression: sympy.Expr) -> bool:
    if expression.free_symbols:
        return False
    try:
        with working_precision(_SAFE_BITS if _is_plain(expression) else _SAFE_BITS_IN_FUNCTIONS):
            return bool(ball(expression).rel_accuracy_bits() <= 0)
    except ExactFSError:
        return False
