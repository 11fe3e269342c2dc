"""The command line gives what the library gives, and refuses bad input in one line."""

import json
import shlex
import shutil
from pathlib import Path

import pytest
from click.testing import CliRunner

import exactfs as fs
from exactfs.cli import main
from exactfs.cli.options import MODEL_HELP, PARAMETERS
from exactfs.cli.values import read_series, read_value
from exactfs.laws import LAWS
from exactfs.models.named import MODELS

EXAMPLES = Path(__file__).parents[1] / "docs" / "examples"
GROUPS = "table sir --n 2,1 --m 1,0 --rate rates.csv --format csv"
RATES = [["7/2", "5/4"], ["3/4", 2]]


@pytest.fixture(autouse=True)
def _in_a_scratch_folder(tmp_path, monkeypatch):
    shutil.copytree(EXAMPLES, tmp_path / "examples")
    monkeypatch.chdir(tmp_path)


def run(line):
    return CliRunner().invoke(main, shlex.split(line), catch_exceptions=False)


def output(line):
    result = run(line)
    assert result.exit_code == 0, result.stderr
    return result.stdout


def complaint(line):
    result = run(line)
    assert (result.exit_code, result.stdout) == (2, "")
    [message] = result.stderr.splitlines()
    return message


def csv(law, **options):
    return law.table(**options).render("csv")


def test_published_values():
    assert output("table sir --n 3 --rate 3/2 --format csv").split() == [
        "size,probability",
        *["0,2/5", "1,3/20", "2,7/45", "3,53/180"],
    ]
    assert "1,3*p*(1 - p)**4" in output("table reed-frost --n 3 --p p --format csv")


@pytest.mark.parametrize(
    ("line", "model"),
    [
        ("reed-frost --n 3 --r0 1.5 --m 2", fs.reed_frost(n=3, p="1/2", m=2)),
        ("reed_frost --n 3 --p 0.1 --outside 1e-2", fs.reed_frost(n=3, p="1/10", outside="1/100")),
        ("sir --n 2 --pair-rate lambda --period 1", fs.sir(n=2, pair_rate="lambda", period=1)),
        ("sir --n 3 --rate 2 --period 'Gamma(shape=2, mean=1)'", fs.sir(3, 2, fs.Gamma(2, 1))),
        ("sir --n 1,2 --m 1,0 --rate '[[1,2],[3,4]]'", fs.sir((1, 2), [[1, 2], [3, 4]], m=(1, 0))),
        (
            "randomised-reed-frost --n 3 --escape 'Beta(3, 1)'",
            fs.randomised_reed_frost(3, fs.Beta(3, 1)),
        ),
        ("sampling --n 4 --contacts 2 --no-replace", fs.sampling(4, 2, replace=False)),
        ("collective --n 3 --q '1/(1 + 3*k/(2*n))'", fs.sir(3, "3/2")),
        ("collective --n 2 --q 1,1/2,1/4", fs.reed_frost(2, "1/2")),
        (
            "ball-clancy --n 2 --m 1,0 --shares 1/3,2/3 --rate 3/2,1/2",
            fs.ball_clancy(2, (1, 0), ["1/3", "2/3"], ["3/2", "1/2"]),
        ),
        (
            "pettigrew-weiss --n 2 --m 1 --carrier-share 1/4 --rate 2 --removal-rate [1,4]",
            fs.pettigrew_weiss(2, 1, "1/4", 2, (1, 4)),
        ),
        ("downton --n 2 --m 1 --carrier-share 1/4 --rate 2", fs.downton(2, 1, "1/4", 2)),
        ("weiss --n 2 --pair-rate 1", fs.weiss(2, pair_rate=1)),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_every_model(line, model):
    assert output(f"table {line} --format csv") == csv(model.final_size())


def test_the_options_cover_every_constructor_and_law():
    code = [constructor.__code__ for constructor in MODELS.values()]
    keywords = {x for c in code for x in c.co_varnames[: c.co_argcount + c.co_kwonlyargcount]}
    assert keywords == {*PARAMETERS, "replace", "labels"}
    names = [*(name.replace("_", "-") for name in MODELS), *LAWS.keys() - {"Independent"}]
    assert [name for name in names if name not in MODEL_HELP] == []


def test_every_kind_of_result():
    sir, model = "table sir --n 3 --rate 3/2 --format csv", fs.sir(n=3, rate="3/2")
    assert output(f"{sir} --digits 5").split()[-1] == "3,0.29444"
    assert output(f"{sir} --places 2 --include-initial").split()[-1] == "4,0.29"
    assert output(f"{sir} --digits 3 --notation scientific").split()[-1].startswith("3,2.94e-")
    assert output(f"{sir} --tolerance 1e-8") == csv(model.final_size(tolerance=1e-8))
    assert output(f"{sir} --method removals --size-limit inf") == csv(model.final_size())
    assert output("table sir --n n --rate 2 --upto 0 --format csv").split()[1:] == ["0,1/3"]
    limit = output("table sir --n 10 --rate 2 --upto 1 --limit --format csv")
    assert limit.split()[-1] == "1,25/294,2/27,29/2646"


def test_joint_results():
    law = fs.sir(n=(3, 2), m=(1, 0), rate=RATES, period=[fs.Exponential(), fs.Gamma(2, "1/2")])
    law, line = law.final_size(), "table examples/groups.toml --format csv"
    assert output(line) == csv(law, places=4)
    assert output(f"{line} --no-grid") == csv(law, places=4, grid=False)
    assert output(f"{line} --total") == csv(law.total(), places=4)
    assert output(f"{line} --marginal adults") == csv(law.marginal(1), places=4)
    assert output(f"{line} --marginal 1") == csv(law.marginal(0), places=4)


@pytest.mark.parametrize(("format", "name"), [("latex", "t.tex"), ("markdown", "t.md")])
def test_the_name_of_the_output_gives_the_format(format, name):
    assert output(f"table sir --n 2 --rate 1 --output {name}") == ""
    expected = fs.sir(n=2, rate=1).final_size().table().render(format)
    assert (
        Path(name).read_text() == expected == output(f"table sir --n 2 --rate 1 --format {format}")
    )


def test_labels_stay_text():
    line = "table examples/types.toml --labels '<b>_1,50%' --format"
    assert "<b>_1" in output(f"{line} text")
    assert "<b>" not in output(f"{line} html")
    assert r"50\%" in output(f"{line} latex")


@pytest.mark.parametrize("line", ["sir --n 5 --rate 2", "sir --rate 2 --sweep n=3,4"])
def test_plot(line):
    assert output(f"table {line} --plot law.png") == output(f"table {line}")
    assert Path("law.png").read_bytes().startswith(b"\x89PNG")


def test_a_saved_law_is_shown_again():
    shown = output("table sir --n 2,1 --m 1,0 --rate 2 --save law.json")
    assert output("table law.json") == shown
    assert output("table law.json --total --format csv") == csv(fs.load("law.json").total())
    assert "cannot change" in complaint("table law.json --n 3")
    assert "uses that file" in complaint("table law.json -o law.json")


def test_sweeps():
    laws = fs.sweep(fs.sir(n=2, rate=1), n=[2, 3], rate=["1/2", 1])
    line = "table sir --sweep n=2..3 --sweep rate=1/2,1 --format csv --cache kept"
    assert output(line) == output(line) == csv(laws)
    assert len(list(Path("kept").iterdir())) == 4
    header = output("table sir --n 2 --rate 2*b --sweep b=1,2 --format csv").split()[0]
    assert header == "size,b=1,b=2"
    both = output("table sampling --n 2 --contacts 2 --sweep replace=true,false --format csv")
    assert both.split()[-1] == "2,7/8,1"


@pytest.mark.parametrize("sizes", ["2,-1,3", "-1,2,3"])
def test_a_failing_cell_is_named_and_the_rest_are_shown(sizes):
    result = run(f"table sir --rate 1 --sweep n={sizes} --format csv")
    assert result.exit_code == 2
    assert sorted(result.stdout.split()[1].split(",")) == ["0", "1/2", "1/2", "failed"]
    assert result.stderr.startswith("exactfs: error: n=-1 failed")


def limits(line):
    return dict(row.split(",", 1) for row in output(f"threshold {line} --format csv").splitlines())


def test_threshold():
    values = " ".join(limits("sir --rate 2 --m 2 --digits 6").values())
    assert values == "value 2.00000 0.250000 0.750000 0.796812 0.832854"
    assert limits("sir --n 50 --pair-rate 0.04 --exact")["extinction probability"] == "1/2"
    assert limits("sir --rate 2*b")["reproduction number"] == "2*b"
    weibull = limits("sir --rate 2 --period 'Weibull(shape=2, mean=1)'")
    assert weibull["fraction infected"] == "0.7968121300"
    alike = limits("sir --n 1,3 --m 1,0 --rate 2 --labels a,b")
    assert alike["fraction of a"] == alike["fraction of b"] == "0.7968121300"


def test_threshold_says_what_does_not_exist():
    result = run("threshold sir --sweep rate=1,2 --exact --format csv")
    assert result.exit_code == 0
    assert "major outbreak probability,0,1/2\nfraction infected,," in result.stdout
    assert result.stderr.startswith("exactfs: note: rate=1: there is no major outbreak")
    assert "reproduction number" not in limits("sir --rate 2 --outside 0.1")
    assert "no large-population limit" in complaint(
        "threshold randomised-reed-frost --escape 'Beta(3, 1)'"
    )
    assert "needs n" in complaint("threshold reed-frost --p 0.1")


def test_options_override_a_file():
    model = fs.sir(n=2, rate=3, period=fs.Gamma(2, 1), outside="1/10")
    line = "table examples/household.toml --n 2 --rate 3 --places 6 --format csv"
    assert output(line) == csv(model.final_size(), places=6)
    assert output("table examples/sweep.toml --n 5 --format csv").startswith("size,probability")
    line = "table examples/household.toml --n 2 --rate 3 --digits 9 --format csv"
    assert output(line) == csv(model.final_size(), digits=9)
    swept = output("table examples/household.toml --sweep rate=1,2 --format csv")
    assert swept.startswith("size,rate=1,rate=2")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_decimals_in_a_file_are_exact(encoding):
    text = 'model = "reed-frost"\nn = 1\np = 0.100_000_000_000_000_000_001\n'
    Path("m.toml").write_text(text, encoding, newline="\r\n")
    assert output("table m.toml --format csv").split()[-1] == f"1,{10**20 + 1}/{10**21}"


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("rte = 2", "no key 'rte'; did you mean rate?"),
        ("rate = -2", "rate = -2: it must not be negative"),
        ("rate = 1,5", "line 3, 'rate = 1,5', is not valid TOML: write decimals with a point"),
        ("rate = '1,5'", "decimals take a point"),
        ("rate = 3/2", "in quotes"),
        ("rate = “3/2”", "straight quotation marks"),
        ("rate = 2\nrate = 3", "only once"),
        ("rate = [1,", "is closed"),
        ("rate = nan", "finite"),
        ("rate = 2024-01-02", "must be a number"),
        ("rate = true", "truth value"),
        ("rate = '9^9^9^9'", "too large"),
        ("rate = 1e999999999", "exponent"),
        ("rate = " + "1" * 5000, "too long"),
        ("rate = " + "[" * 100 + "]" * 100, "nested"),
        ("rate = " + "[" * 9000 + "]" * 9000, "nested"),
        ("rate = '" + "(" * 9000 + "'", "nested"),
        ("rate = 2\np = 0.5", "sir takes no p"),
        ("rate = 2\ntotal = 'no'", "true or false"),
        ("rate = 2\ndigits = 0", "digits = 0"),
        ("rate = 2\nlabels = ['a', 'b']", "1 in all"),
        ("[sweep]\nrate = [1, 2]\ndigits = 4", "above the line [sweep]"),
        ("rate = 2\n[sweep]\nrte = [1, 2]", "did you mean rate?"),
        ("rate = 'none.csv'", "needs groups"),
    ],
    ids=lambda text: text[:24],
)
def test_bad_model_files(text, cause):
    Path("m.toml").write_text(f'model = "sir"\nn = 3\n{text}\n', "utf-8")
    message = complaint("table m.toml")
    assert message.startswith("exactfs: error: m.toml: ")
    assert cause in message


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("tabel", "the commands are"),
        ("table", "MODEL"),
        ("table sri --n 3", "did you mean sir?"),
        ("table none.toml", "no file none.toml"),
        ("table sir --rate 2", "sir needs n"),
        ("table sir --n 3 --rte 2", "--rate"),
        ("table sir --n 1,000 --rate 2", "no comma"),
        ("table sir --n 1,1 --m 1,0 --rate 2 --outside 0,1", "decimals take a point"),
        ("table sir --n 100000 --rate 2", "--tolerance 1e-7"),
        ("table sir --n 3 --rate 2 --digits 5 --tolerance 1e-3", "--tolerance"),
        ("table sir --n 3 --rate 2 --period 'Gama(2)'", "did you mean Gamma?"),
        ("table sir --n 3 --rate 2 --period Exponential", "Exponential(mean="),
        ("table sir --n 3 --rate 2 --period 'Gamma(shap=2)'", "did you mean shape?"),
        ("table sir --n 3 --rate 2 --period 'Gamma()'", "Gamma(shape=..., mean=...)"),
        ("table sir --n 3 --rate 2 --period 'Gamma(2, mean=1,5)'", "decimals take a point"),
        ("table sir --n 3 --rate 2 --period 'Gamma(2'", "missing"),
        ("table sir --n 3 --rate 'print(1)'", "not one of the functions"),
        ("table sir --n 3 --rate 2 --marginal 1", "by groups or types"),
        ("table sir --n 3 --rate 2 -o none/t.csv", "does not exist"),
        ("table sir --n 3 --rate 2 --plot t.xyz", ".png"),
        ("table sir --n 3 --rate b --plot t.png", "--plot needs numbers"),
        ("threshold examples/types.toml -o examples/types.toml", "uses that file"),
        ("table sir --rate 2 --sweep n", "as in n=5,10,20"),
        ("table sir --rate 2 --sweep n=1..1e9", "10,000"),
        ("table sir --rate 2 --sweep n=1,2 --save t.json", "--cache"),
        ("table sir --rate 2 --sweep n=1,2 --digits 0", "digits"),
        ("table sir --rate 2 --sweep n=-1,-2", "whole number"),
    ],
)
def test_bad_options(line, cause):
    assert cause in complaint(line)


@pytest.mark.parametrize(
    "law",
    [
        fs.Finite({(0, 1): "1/4", (2, 2): "3/4"}),
        fs.Mixture({fs.Gamma(2, "1/2"): "w", 0: "1 - w"}),
        fs.Shared(fs.Binomial(fs.n, "2/n")),
        fs.Transform(laplace="exp(-s)/(1 + max(s, 0))"),
        fs.LogNormal(mu=-1, sigma="1/2"),
    ],
    ids=repr,
)
def test_laws_are_written_as_in_python(law):
    assert read_value(repr(law), "period") == law


def test_brackets_in_formulas_are_not_lists():
    for text in ("(1 + p)", "(1 - p)*(1 + p)", "min(1, p)", "binomial(n, k)/2", "binomial(n, k)"):
        assert read_value(text, "q") == text
    assert read_value("(2,)", "n") == read_value("[2]", "n") == ["2"]
    assert read_series("0.1..0.3:0.1, 5..4:-1", "p") == ["1/10", "1/5", "3/10", "5", "4"]


@pytest.mark.parametrize(
    "text",
    [
        "3.5,1.25\n0.75,2",
        "3,5;1,25\r\n0,75;2\r\n",
        "7/2\t5/4\n3/4\t2",
        "3.5 1.25\n0.75 2",
        "３．５,1.25\n0.75,2",
        "from,a,b\n,3.5,1.25\n,0.75,2",
        "a,b\n3.5,1.25\n0.75,2",
        "a,3.5,1.25\nb,0.75,2",
        "a,b\na,3.5,1.25\nb,0.75,2",
        ",B,A\na,1.25,3.5\nb,2,0.75",
        ",0,1\n0,3.5,1.25\n1,0.75,2",
        '"","V1","V2"\n"1",3.5,1.25\n"2",0.75,2',
        "age,20,5\n5,1.25,3.5\n20,2,0.75",
        "Rates\n# a note\n\n,,0-4,5-9,\n,0-4,3.5,1.25,\n,5-9,0.75,2,\nSource: none",
    ],
)
def test_matrix_files(text):
    Path("rates.csv").write_text(text, "utf-16")
    assert output(GROUPS) == csv(fs.sir(n=(2, 1), m=(1, 0), rate=RATES).final_size())


def test_a_matrix_follows_the_labels():
    Path("rates.csv").write_text(",b,a\nb,2,0.75\na,1.25,3.5")
    assert output(f"{GROUPS} --labels a,b") == csv(fs.sir((2, 1), RATES, m=(1, 0)).final_size())
    assert "in the order of the matrix: b, a" in run(GROUPS).stderr
    assert "label them alike" in complaint(f"{GROUPS} --labels a,c")
    assert "uses that file" in complaint(f"{GROUPS} --output ./rates.csv")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("1,2,3\n4,5,6\n7,8,9", "it has 3"),
        (",2,3\n4,5,6\n7,8,9", "may be labels"),
        ("0,1,2\n1,4,5", "may be labels"),
        ("a,b\n1,2", "it has 1"),
        ("1,2\n3", "line 2 has 1 entries"),
        ("1,2\n3,O", "line 2: the entry 'O'"),
        ("1;1,234\n3;4", "the entry '1,234'"),
        ("3,5,1,25\n0,75,2,0", "semicolons"),
        (",a,b\na,1,2\nc,3,4", "label them alike"),
        (",a,a\na,1,2\na,3,4", "its own label"),
        (",0,1\n0,1,2", "its own label"),
        (",a,b\na,1,2\nb,3,4\nTotal,4,6", "take out any totals"),
    ],
)
def test_bad_matrix_files(text, cause):
    Path("rates.csv").write_text(text)
    message = complaint(GROUPS)
    assert "rate: rates.csv: " in message
    assert cause in message


def test_each_column_of_limits_has_its_own_scaling():
    def caption(sweep):
        return json.loads(output(f"threshold reed-frost {sweep} --format json"))["caption"]

    differing = caption("--p 0.02 --sweep n=100,200")
    assert "at n=100: N grows, keeping N·p = 2;" in differing
    assert "at n=200: N grows, keeping N·p = 4;" in differing
    assert caption("--n 100 --p 0.02 --sweep m=1,2").count("keeping N·p = 2;") == 1


def test_a_matrix_whose_column_labels_r_has_rewritten():
    Path("rates.csv").write_text('"","X65.","X0.4"\n"0-4",1.25,3.5\n"65+",2,0.75\n')
    assert output(GROUPS) == fs.sir(n=(2, 1), m=(1, 0), rate=RATES).final_size().table().render(
        "csv"
    )


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("table sir --n 3 --rate 2 --save a.txt", "ends in .json"),
        ("table sir --n 3 --rate 2 --total --marginal 1", "--total or --marginal"),
        ("table sir --n 3 --rate 2 --marginal 1", "needs a joint law"),
        ("table sir --n 2,2 --m 1,0 --rate 2 --marginal 3", "one of 1, 2"),
        ("table sir --n 2,2 --m 1,0 --rate 2 --marginal 1 --limit", "joint or in total"),
        ("table sir --rate 2 --sweep n=2,3 --limit", "cannot go with a sweep"),
        ("table sir --rate 2 --sweep n=1..pi", "in plain numbers"),
        ("table sir --n 3 --rate '2)'", "closes nothing"),
        ("table sir --n 3,,3 --rate 2", "a value is missing"),
        ("table sir --n 3 --rate 2 --period '{1}'", "value: probability"),
        ("threshold sir --rate 2 --exact --digits 3", "--exact or --digits"),
        ("threshold sir --rate 2 --exact --attack-rates", "cannot go with --exact"),
        ("fit --example colds --reference child", "COLUMN=LEVEL"),
        ("fit --example colds --size a", "how to read a file"),
    ],
)
def test_options_that_clash_or_cannot_be_read(line, cause):
    assert cause in complaint(line)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("n = 3", "the key model is missing"),
        ("[model]\nn = 3", "no section [model]"),
        ("model = 'sir'\nn = 3\npair-rate = 1\npair_rate = 1", "given twice"),
        ("model = 'sir'\nrate = 1\n[sweep]\nn = 3", "must be a list"),
    ],
)
def test_model_files_of_the_wrong_shape(text, cause):
    Path("m.toml").write_text(text)
    assert cause in complaint("table m.toml")


def test_a_model_file_sweeps_over_a_range():
    Path("m.toml").write_text("model = 'sir'\nrate = 1\n[sweep]\nn = '1..2'")
    rows = output("table m.toml --format csv").split()
    assert rows == ["size,n=1,n=2", "0,1/2,1/2", "1,1/2,2/9", "2,,5/18"]


def test_the_catalogue_is_listed_as_csv():
    header, *rows = output("verify --list --format csv").splitlines()
    assert header == "name,expected,about"
    assert [row.split(",")[0] for row in rows] == [entry.name for entry in fs.verify.entries()]
