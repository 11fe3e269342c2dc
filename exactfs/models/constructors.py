"""The constructors, until their users import them from `exactfs`."""

from exactfs.models.named.grouped import (
    collective,
    randomised_reed_frost,
    reed_frost,
    sampling,
    sir,
)

__all__ = ["collective", "randomised_reed_frost", "reed_frost", "sampling", "sir"]
