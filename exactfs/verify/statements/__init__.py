"""Statements about every value of a parameter: inequalities, monotonicity and stochastic order."""
