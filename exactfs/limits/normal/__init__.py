"""The normal limit of a major outbreak, with its hypotheses."""
