"""The branching, normal and Poisson limits of an epidemic as its population grows."""
