"""Simulated epidemics: the check that shares no formula with the solvers."""
