"""The site of `make docs`. Its source is the repository, so the pages' own links work in it."""

from pathlib import Path

import weibinf

ROOT = Path(__file__).parents[2]
MANUAL = """input verdicts report default methods studies checks models bayesian questions systems
decisions from-r differences"""
VALIDATION = """index coverage defaults bayesian questions systems checks models decisions input
performance"""
CONTENTS = {
    "Vignettes": sorted(f"vignettes/rendered/{each.stem}" for each in ROOT.glob("vignettes/*.py")),
    "Manual": [f"docs/{name}" for name in MANUAL.split()],
    "Validation": [f"docs/validation/{name}" for name in VALIDATION.split()],
    "Look-up": ["docs/command-line", "docs/reference", "docs/site/api", "docs/performance"],
    "Project": ["README", "CHANGELOG", "CONTRIBUTING", "docs/architecture"],
}

project, release = "weibinf", weibinf.__version__
author = copyright = "The weibinf developers"
extensions = ["myst_parser", "sphinx.ext.autodoc", "numpydoc"]
root_doc = "docs/index"
include_patterns = ["*.md", "docs/**", "vignettes/rendered/*.md"]
exclude_patterns = [".*", "build"]
myst_heading_anchors = 3
highlight_language = "none"
default_role = "code"
smartquotes = False  # they would spoil the strings in docstrings
autodoc_typehints = "none"
autodoc_member_order = "bysource"
numpydoc_show_class_members = False
toc_object_entries_show_parents = "hide"
html_theme = "furo"
html_title = f"weibinf {release}"
html_extra_path = ["index.html"]


def add_contents(app, name, source):
    """Here and not in the page, where a git host would show it as code."""
    if name == root_doc:
        for caption, pages in CONTENTS.items():
            listed = "".join(f"/{each}\n" for each in pages)
            source[0] += f"\n```{{toctree}}\n:hidden:\n:caption: {caption}\n\n{listed}```\n"


def setup(app):
    app.connect("source-read", add_contents)
