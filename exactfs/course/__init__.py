"""The exact course of an epidemic: its generations, its removals and its severity."""
