"""The constructors, until their users import them from `exactfs`."""

from exactfs.models.named.typed import ball_clancy, downton, pettigrew_weiss, weiss

__all__ = ["ball_clancy", "downton", "pettigrew_weiss", "weiss"]
