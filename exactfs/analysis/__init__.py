"""The real roots and the signs of formulas, over ranges of their symbols."""
