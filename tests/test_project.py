"""The layers, the public surface, and the examples in the manual."""

import ast
import re
from importlib.util import resolve_name
from pathlib import Path

import pytest

import weibinf as wi
from weibinf.methods.registry import METHODS, SYSTEM_METHODS

ROOT = Path(__file__).parents[1]
LAYERS = """model plans likelihood reporting tables.files formula tables.layouts methods study
analysis.curves analysis.bounds analysis.checks analysis.fit plots reporting.page analysis.systems
analysis.planning cli""".split()  # noqa: SIM905
MODULES = sorted(ROOT.glob("weibinf/*/**/*.py"))
PAGES = [*sorted(ROOT.glob("*.md")), *sorted(ROOT.glob("docs/**/*.md"))]
PUBLIC = """Complete DataError Exponential Fit Frechet Hybrid Inspections Loglogistic Lognormal
NotEstimable Prior Progressive Quantile RandomCensoring Reliability System TypeI TypeII Weibull
bootstrap calibrate choose_family competing coverage datasets growth life_data life_table method
pass_fail plan_demonstration plan_precision plot_comparison read_table report simulate survfit
survreg Extreme Gaussian Logistic survdiff"""


def imports(path, at_load=False):
    package = ".".join(path.relative_to(ROOT).parts[:-1])
    tree = ast.parse(path.read_text(encoding="utf-8"))
    for node in tree.body if at_load else ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield resolve_name("." * node.level + (node.module or ""), package)


def layer_of(module):
    return max((each for each in LAYERS if f"{module}.".startswith(f"weibinf.{each}.")), key=len)


def test_imports_run_downward_only():
    """A result's `plot` and `report` may reach up, as they are called."""
    upward = []
    for path in (each for each in MODULES if each.name != "__init__.py"):
        own, loaded = layer_of(".".join(path.relative_to(ROOT).parts)), set(imports(path, True))
        for name in (each for each in imports(path) if each.startswith("weibinf.")):
            is_late = name not in loaded and layer_of(name) in ("plots", "reporting.page")
            if LAYERS.index(layer_of(name)) > LAYERS.index(own) and not is_late:
                upward.append((path.name, name))
    assert upward == []


@pytest.mark.parametrize(
    ("libraries", "homes"),
    [
        ("pymc pytensor arviz nutpie", "methods/bayes likelihood/posterior"),
        ("pandas", "analysis cli formula plots reporting study tables"),
        ("matplotlib", "plots reporting cli"),
        ("formulaic", "formula"),
    ],
)
def test_heavy_libraries_stay_in_their_corner(libraries, homes):
    users = [
        path
        for path in MODULES
        if {name.split(".")[0] for name in imports(path)} & set(libraries.split())
    ]
    assert users and all(
        any(path.is_relative_to(ROOT / "weibinf" / home) for home in homes.split())
        for path in users
    )


def test_every_public_name_exists_and_is_in_the_reference():
    reference = (ROOT / "docs/reference.md").read_text(encoding="utf-8")
    assert wi.__all__ == sorted(PUBLIC.split())
    members = [name for name in dir(wi.Fit) if not name.startswith("_")]
    assert [name for name in wi.__all__ if not getattr(wi, name).__doc__] == []
    assert [
        name for name in wi.__all__ + members if not re.search(rf"[`.]{name}\b", reference)
    ] == []


def test_every_method_is_in_the_manual():
    text = "".join(page.read_text(encoding="utf-8") for page in PAGES)
    assert [name for name in METHODS | SYSTEM_METHODS if f"`{name}`" not in text] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\(([^)#]+)", page.read_text(encoding="utf-8"))
    assert [each for each in targets if not (page.parent / each).exists()] == []


@pytest.mark.compiles_pymc
@pytest.mark.parametrize(
    "page", [p for p in PAGES if "```python" in p.read_text(encoding="utf-8")], ids=lambda p: p.name
)
def test_the_examples_run_and_print_what_they_show(page, capsys, monkeypatch, tmp_path):
    """A line `print(...)  # text` must print that text."""
    code = "\n".join(re.findall(r"```python\n(.*?)```", page.read_text(encoding="utf-8"), re.S))
    monkeypatch.chdir(tmp_path)
    exec(code, {"wi": wi})
    printed, shown = capsys.readouterr().out, re.findall(r"^print\(.*\)  # (.*)$", code, re.M)
    assert shown and [each for each in shown if each not in printed] == []


def test_the_changelog_and_the_citation_name_this_version():
    assert f"\n## {wi.__version__}\n" in (ROOT / "CHANGELOG.md").read_text(encoding="utf-8")
    assert f"\nversion: {wi.__version__}\n" in (ROOT / "CITATION.cff").read_text(encoding="utf-8")
