"""The law of the final size: exact, to proven digits, or within a tolerance."""
