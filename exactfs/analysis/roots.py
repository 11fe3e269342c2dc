"""Every real solution of an equation in a range."""

from exactfs.analysis.chart import enclosed, marks
from exactfs.analysis.decide import require_real
from exactfs.analysis.isolation import Root
from exactfs.analysis.quotient import Quotient
from exactfs.analysis.ranges import Over, Range, read_over
from exactfs.analysis.relations import read_equation
from exactfs.annotations import Count, Parameter
from exactfs.arithmetic.accuracy import Accuracy
from exactfs.arithmetic.caps import Cap
from exactfs.arithmetic.values import Value
from exactfs.errors import InputError


def roots(
    equation: Parameter, over: Over | None = None, *, digits: Count | None = None
) -> list[Value]:
    """Find every real solution of an equation in one symbol, in rising order.

    The list is proven to be complete, and a multiple root is in it once. A pole is no solution.
    Rational formulas are always solved, by Descartes' rule of signs (Collins and Akritas 1976).
    Formulas with exponentials, roots or logarithms are solved where balls can part their zeros.

    Args:
        equation: A formula that is to be 0, a `sympy.Eq`, or text such as "r^2 = 2".
        over: The open range of the symbol, as in `{"r": (0, math.inf)}`.
        digits: The digits to prove. Without it a root is exact: a rational, a square root or a
            `sympy.CRootOf`, or the logarithm of one. Where there is no such form of modest
            size, it is an `Enclosure` of 30 digits.

    Returns:
        The solutions, which may be none.

    Raises:
        InputError: The equation has several symbols or holds everywhere, or the range is
            missing, empty or reversed.
        PrecisionError: The zeros of a transcendental formula could not be told apart.

    >>> law = fs.sir(n=5, rate="r").final_size()
    >>> print(*fs.roots(2 * law.mean() - 5, over={"r": (0, "inf")}, digits=12))
    2.07185115696
    >>> fs.roots("x^3 = 2*x", over={"x": (-1, 2)})
    [mpq(0,1), sqrt(2)]
    """
    accuracy, formula = Accuracy.read(digits), read_equation(equation)
    box = read_over(over, formula.free_symbols)
    quotient = Quotient.of(formula)
    if len(quotient.free_symbols) > 1:
        names = " and ".join(sorted(map(str, quotient.free_symbols)))
        raise InputError(
            f"the equation has the symbols {names}: give all but one values, with subs"
        )
    if quotient.is_zero or (not quotient.free_symbols and quotient.numerator.sign_at({}) == 0):
        raise InputError("the two sides are the same, so every value is a solution")
    if not quotient.variables <= quotient.free_symbols:
        Cap.SPECIAL_DIGITS.require(accuracy.proven_digits, "fewer digits")
    require_real(formula, box)
    return [
        value_of(root, accuracy)
        for symbol in quotient.free_symbols
        # A threshold in n is of use even though it falls between two sizes.
        for root, is_pole in marks(quotient, symbol, Range(box[symbol].low, box[symbol].high))
        if not is_pole
    ]


def value_of(root: Root, accuracy: Accuracy) -> Value:
    """A root as users get it."""
    if accuracy.is_exact and (exact := root.exact()) is not None:
        return exact
    return enclosed(root, accuracy.proven_digits)
