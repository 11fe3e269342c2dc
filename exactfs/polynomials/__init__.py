"""Bernstein and Gontcharoff polynomials."""
