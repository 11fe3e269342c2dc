"""A mark for tests whose cases are too dear to run every time."""

import pytest


def partly_slow(names, cases, *, quick=1, **options):
    """`pytest.mark.parametrize`, with all but the first `quick` cases marked slow."""
    rows = [
        pytest.param(
            *([case] if isinstance(names, str) else case),
            marks=[pytest.mark.slow] * (place >= quick),
        )
        for place, case in enumerate(cases)
    ]
    return pytest.mark.parametrize(names, rows, **options)
