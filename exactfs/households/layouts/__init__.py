"""The layouts in which people keep household data, and how each is recognised."""
