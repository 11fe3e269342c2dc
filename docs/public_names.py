"""A Sphinx extension that writes the index of names: an entry for everything that is exported."""

import inspect
from collections import defaultdict
from pathlib import Path

import exactfs

# Each page, with its title and the parts of the package whose names it takes. The first that fits
# a name has it.
PAGES = {
    "models": ("Models", "models", "epidemic"),
    "laws": ("Periods and counts", "laws"),
    "tables": ("Tables and figures", "render", "results.tables", "plots"),
    "distributions": ("Distributions", "results"),
    "course": ("Chains, severity and simulation", "course", "simulation"),
    "limits": ("Large populations", "limits"),
    "checks": ("Checks and roots", "verify", "analysis"),
    "households": ("Households", "households"),
    "saving": ("Sweeps and saving", "sweeps", "storage"),
    "numbers": ("Numbers, symbols and polynomials", "arithmetic", "polynomials", "symbols"),
    "errors": ("Errors and warnings", "errors"),
}
_NOT_INHERITED = (
    "object, tuple, Mapping, BaseException, Exception, ValueError, ImportError, Generic"
)


def public_names(module=exactfs):
    """Each exported name in full, with its value."""
    for name in module.__all__:
        value = getattr(module, name)
        if inspect.ismodule(value):
            yield from public_names(value)
        elif not name.startswith("_"):
            yield f"{module.__name__}.{name}", value


def _page_of(name, value):
    home = value.__module__ if _is_defined(value) else "exactfs.symbols"
    for page, (_, *parts) in PAGES.items():
        if any(f"{home}.".startswith(f"exactfs.{part}.") for part in parts):
            return page
    raise LookupError(f"{name} has no page: add {home} to PAGES")


def _is_defined(value):
    return inspect.isclass(value) or inspect.isroutine(value)


def _entry(name, value):
    if inspect.isclass(value) and exactfs.Law in value.__mro__[1:]:
        return f".. autoclass:: {name}\n"  # Its methods stand once, under Law.
    if inspect.isclass(value):
        return f".. autoclass:: {name}\n   :members:\n   :inherited-members: {_NOT_INHERITED}\n"
    if _is_defined(value):
        return f".. autofunction:: {name}\n"
    from sphinx.pycode import ModuleAnalyzer

    meaning = ModuleAnalyzer.for_module("exactfs.symbols").find_attr_docs()["", str(value)]
    return f".. py:data:: {name}\n\n   {' '.join(meaning)}\n"


def write_pages(app):
    names = defaultdict(dict)
    for name, value in public_names():
        names[_page_of(name, value)][name] = value
    folder = Path(app.confdir) / "names"
    folder.mkdir(exist_ok=True)
    for page, (title, *_) in PAGES.items():
        listed = "".join(f"   {x}\n" for x, value in names[page].items() if _is_defined(value))
        parts = [
            f"{title}\n{'=' * len(title)}\n",
            f".. autosummary::\n   :nosignatures:\n\n{listed}",
        ]
        parts += [_entry(name, value) for name, value in names[page].items()]
        (folder / f"{page}.rst").write_text("\n".join(parts), encoding="utf-8")
    contents = "".join(f"   {page}\n" for page in PAGES)
    opening = (
        "Every function and class\n========================\n\n.. toctree::\n   :maxdepth: 2\n"
    )
    (folder / "index.rst").write_text(f"{opening}\n{contents}", encoding="utf-8")


def hide_private_constructors(app, what, name, value, options, signature, returns):
    """A class whose docstring lists no arguments is made by the package, and not by its users."""
    is_private = what == "class" and "Args:" not in (value.__doc__ or "")
    return ("", None) if signature and is_private else None


def keep_absolute_values(app, what, name, value, options, lines):
    """Docstrings write |x| as mathematicians do, which reStructuredText takes for a macro."""
    examples = next((i for i, line in enumerate(lines) if line.startswith(">>>")), len(lines))
    lines[:examples] = [line.replace("|", r"\|") for line in lines[:examples]]


def setup(app):
    app.setup_extension("sphinx.ext.autodoc")
    app.connect("config-inited", lambda app, config: write_pages(app))
    app.connect("autodoc-process-signature", hide_private_constructors)
    app.connect("autodoc-process-docstring", keep_absolute_values, priority=100)
    return {"parallel_read_safe": True}
