"""A command that is long shows progress, and one that is refused advises options that work."""

import io
import re
import sys

from click.testing import CliRunner

from exactfs import progress
from exactfs.cli import main

FITTED = "table sir --n 20 --r0 1.6933218476129384 --period Gamma(1.2128374659281736) --places 4"


def test_the_advice_for_fitted_parameters_can_be_typed():
    message = CliRunner().invoke(main, FITTED.split()).stderr
    options = re.findall(r"(--[a-z]+ \S+) for ", message)
    assert [option.split()[0] for option in options] == ["--digits", "--tolerance", "--upto"]
    for option in options:
        assert CliRunner().invoke(main, f"{FITTED} {option}".split()).exit_code == 0


def test_a_sweep_of_limits_shows_progress(monkeypatch):
    monkeypatch.setattr(progress, "DELAY_SECONDS", 0)
    monkeypatch.setattr(progress, "_someone_is_watching", lambda: True)
    monkeypatch.setattr(sys, "stderr", errors := io.StringIO())
    main(["threshold", "sir", "--sweep", "r0=2,3"], standalone_mode=False)
    assert "Limits" in errors.getvalue()
