"""mypy, run as a user would run it, accepts the manual's examples and rejects misuse."""

import doctest
import re
from pathlib import Path

import pytest

api = pytest.importorskip("mypy.api")

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
MISUSE = [
    "fs.sir(n=[object()], rate=2)",
    "fs.sir(n=3, rate=print)",
    "fs.sir(n=3, rate=2, period=object())",
    "fs.reed_frost(n=3, probability=0.5)",
    "fs.sir(n=3, rate=2).final_size(digits='many')",
    "fs.sir(n=3, rate=2).final_size().no_such_method()",
    "fs.sir(n=3, rate=2).final_size().marginal(0)",
    "fs.sir(n=(3, 2), m=(1, 0), rate=2).final_size().covariance(0)",
    "fs.sir(n=(3, 2), m=(1, 0), rate=2).final_size().quantile([0.5])",
    "fs.sir(n=3, rate=2).final_size(tolerance=1e-7).pmf(0).lower",
    "fs.sir(n=3, rate=2).final_size().summary(limit=True)",
    "fs.sir(n=3, rate=2).final_size().mean().no_such_method()",
    "fs.sir(n=3, rate=2).final_size().table().render(3)",
    "fs.sir(n=3, rate=2).branching().no_such_method()",
    "fs.sir(n=3, rate=2).major_outbreak().fraction(digits=[10])",
    "fs.sir(n=3, rate=2).simulate(print)",
    "fs.Gamma(shape=[2])",
    "fs.verify.threshold('sir')",
    "fs.verify.threshold(fs.sir(n=3, rate=2)).no_such_field",
    "fs.households.fit(3)",
    "fs.save(3, 'law.json')",
]
# A page reuses names such as `law` for values of other types, as a session at the prompt does.
SETTINGS = f"""[mypy]
mypy_path = {ROOT}
allow_redefinition_new = True
local_partial_types = True
follow_imports = silent
ignore_missing_imports = True
[mypy-sympy.*,mpmath.*,gmpy2.*,scipy.*,pandas.*,matplotlib.*,distributed.*]
follow_imports = skip
follow_imports_for_stubs = True
"""


def program_of(page):
    """A page's examples as one program, without those that show an error."""
    examples = doctest.DocTestParser().get_examples(page.read_text("utf-8"))
    return "import exactfs as fs\n" + "".join(x.source for x in examples if x.exc_msg is None)


@pytest.fixture(scope="module")
def complaints(tmp_path_factory):
    """The lines of each program that mypy objects to, with its reasons."""
    folder = tmp_path_factory.mktemp("typing")
    programs = {re.sub(r"\W", "_", str(x.relative_to(ROOT))): program_of(x) for x in PAGES}
    programs["misuse"] = "\n".join(["import exactfs as fs", *MISUSE])
    for name, program in programs.items():
        (folder / f"{name}.py").write_text(program, "utf-8")
    (folder / "mypy.ini").write_text(SETTINGS, "utf-8")
    options = ["--config-file", str(folder / "mypy.ini"), "--cache-dir", str(folder / "cache")]
    report, failure, status = api.run([*options, *(str(folder / f"{x}.py") for x in programs)])
    assert status < 2, report + failure
    return [
        (name, programs[name].split("\n")[int(line) - 1], reason)
        for name, line, reason in re.findall(r"(\w+)\.py:(\d+): error: (.*)", report)
    ]


@pytest.mark.slow
def test_mypy_accepts_the_manual_and_rejects_misuse(complaints):
    assert [each for each in complaints if each[0] != "misuse"] == []
    assert set(MISUSE) - {line for _, line, _ in complaints} == set()
