"""Every fixed limit of the package, in one table, and the wording of a refusal.

A cap guards memory or patience where no estimate of work is at hand, so `size_limit` does not lift
it. A threshold that only chooses between two methods is no cap, and stays beside those methods.
"""

import re
from enum import Enum

from gmpy2 import mpq

from exactfs.arithmetic.rounding import round_significant
from exactfs.errors import TooLargeError


class Cap(Enum):
    """The most that is allowed of a quantity, and the quantity in words."""

    # Numbers and formulas.
    DIGITS = 10**6, "digits in a number"
    SPECIAL_DIGITS = 50_000, "digits of a gamma, Bessel or other special function"
    FORMULA_LENGTH = 20_000, "characters in a formula"
    FORMULA_DEPTH = 40, "levels of nesting in a formula"
    FORMULA_EXPONENT = 10_000, "as an exponent in a formula"
    FORMULA_BITS = 400_000, "bits in a number of a formula"
    FORMULA_TERMS = 50_000, "terms in a formula that is typed, once multiplied out"
    EXPANDED_BITS = 2**30, "bits in a formula, once multiplied out"
    SUM_TERMS = 10**6, "terms in a sum"
    RANGE_ENTRIES = 3 * 10**7, "entries in a range"
    END_POINT_BITS = 2**28, "bits in an end point of an enclosure"

    # Laws, models and the final size.
    GROUPS = 500, "groups or types in a model"
    DERIVATIVE_ORDER = 10_000, "as the order of a derivative of a transform"
    QUADRATURE_NODES = 10**6, "nodes in the integral over a period"
    QUADRATURE_WORK = 10**13, "nodes times squared bits in the integral over a period"
    TOLERANCE_POPULATION = 2 * 10**7, "susceptibles under tolerance="
    DIFFERENCED_BITS = 6 * 10**8, "bits in the differences of q under tolerance="

    # The course of an epidemic.
    SYMBOLIC_REMOVAL_ORDER = 2000, "as the order of a removal moment for a symbolic n"
    PGF_TERMS = 10_000, "terms in a generating function"

    # Simulation.
    SIMULATED_POPULATION = 10**12, "people in a simulated population"
    SIMULATED_ENTRIES = 5 * 10**7, "counts kept from a simulation"
    SIMULATED_DRAWS = 3 * 10**8, "random draws at once"
    SIMULATED_CONTACTS = 2100, "contacts of one infective, in a simulation from q"
    SIMULATED_PRODUCTS = 3 * 10**8, "products for the law of those contacts"
    SIMULATED_OFFSPRING = 20_000, "outcomes of an offspring law, in a simulation from q"
    SIMULATED_THRESHOLDS = 5 * 10**9, "thresholds in a simulation"
    SIMULATED_GENERATION = 10**15, "cases in a simulated generation"

    # Limits and polynomials.
    CERTIFIED_SIZES = 20_000, "sizes in a limit law with proven digits"
    FLOAT_SIZES = 10**8, "sizes in a limit law in floats"
    SERIES_OUTCOMES = 10**5, "outcomes in a law of a branching process"
    BRANCHING_GENERATIONS = 10**5, "generations of a branching process"
    MOMENT_PRODUCTS = 10**7, "products for a moment of the total progeny"
    MIXING_TERMS = 2**14, "terms in the series for a mixed Poisson probability"
    LIMIT_STEPS = 2 * 10**8, "steps of work on a quantity of a limit"
    EXACT_BERNSTEIN_TERMS = 10_000, "terms in an exact Bernstein polynomial"
    CERTIFIED_BERNSTEIN_TERMS = 5_000_000, "terms in a Bernstein polynomial with proven digits"
    BERNSTEIN_POWER = 50, "as a power in a Bernstein polynomial of the degree fs.n"
    POLYNOMIAL_STEPS = 10**9, "steps for a Bernstein or Gontcharoff polynomial"

    # Tables, saved laws and sweeps.
    SUMMED_DIGITS = 3 * 10**8, "digits in all the terms of a sum over a law"
    SAVED_DIGITS = 10**8, "digits to show in a saved law"
    SAVED_ORDER = 200, "as the order of a derivative, root or named polynomial in a saved law"
    LISTED_OUTCOMES = 2 * 10**7 + 1, "outcomes that are listed one by one"
    SWEEP_CELLS = 10**5, "cells in a sweep"
    TABLE_ROWS = 3 * 10**7, "rows in a table"
    TABLE_TERMS = 15_000, "terms in the formulas of a table to be read"
    DATA_TERMS = 100_000, "terms in the formulas of a table as CSV or JSON"
    TABLE_DIGITS = 100_000, "digits in a cell of a table"

    # Checks.
    POLYNOMIAL_DEGREE = 5000, "as the degree of a polynomial whose roots or sign are sought"
    CHECKED_POINTS = 2_000_000, "values of k in a check"
    CHECKED_OUTCOMES = 2000, "outcomes in a check of an identity or of a limit law"

    # Households.
    TOWN_HOUSEHOLD = 100, "members of a household in a population of households"
    HOUSEHOLD_CASES = 2000, "possible cases in a household with covariates or uncertain results"
    HOUSEHOLD_TERMS = 600_000, "terms for one household"
    STUDY_TERMS = 10**7, "terms for all households"

    # Files and the command line.
    FILE_BYTES = 10**9, "bytes in a file, once unpacked"
    FILE_ROWS = 2**20, "rows in a sheet of a workbook"
    FILE_CELLS = 2 * 10**7, "cells in a workbook, blank ones included"
    RANGE_VALUES = 10_000, "values in a range on the command line"

    def __init__(self, most: int, quantity: str) -> None:
        self.most, self.quantity = most, quantity

    def require(self, amount: int, *remedies: str) -> None:
        """Refuse an amount above the cap. Each remedy completes the words "Ask instead for"."""
        if amount > self.most:
            verb = "is" if self.quantity.startswith("as ") else "are"
            cause = f"{rough(amount)} {self.quantity} {verb} over the limit of {rough(self.most)}"
            raise too_large(cause, *remedies)


def too_large(cause: str, *remedies: str, last_resort: str = "") -> TooLargeError:
    """The error for a job that is too large. Empty remedies are left out."""
    options = ", or ".join(filter(None, remedies))
    advice = "; or ".join(filter(None, [options and f"ask instead for {options}", last_resort]))
    return TooLargeError(f"{cause}. {advice[0].upper()}{advice[1:]}" if advice else cause)


def cause_of(error: TooLargeError) -> str:
    """The message of `too_large`, without its advice."""
    return re.split(r"\. (?:Ask instead|Raise) ", str(error))[0]


def rough(count: float) -> str:
    """A count for a message: in full below a million, and else to two digits."""
    return f"{int(count):,}" if count < 10**6 else round_significant(mpq(count), 2).text()
