"""The removal chain in doubles, with the bound that docs/methods/proof-tolerance.md proves."""
