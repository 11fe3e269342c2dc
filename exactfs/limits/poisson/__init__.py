"""The Poisson limit of the survivors of a severe outbreak, with its hypotheses."""
