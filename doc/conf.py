"""Sphinx settings. Build the manual with ``sphinx-build -W doc DIR``."""

import re
import sys
import warnings
from pathlib import Path

import mne
from sphinx.application import Sphinx
from sphinx_gallery import notebook

import mne_nue

sys.path.insert(0, str(Path(__file__).parents[1]))  # for figures from tests.benchmarks

# A tutorial's page shows its warnings, without the builder's file names.
warnings.formatwarning = lambda text, kind, *_, **__: f"{kind.__name__}: {text}\n"

mne.set_log_level("warning")  # no progress bars from the pages' figures

project = "mne-nue"
author = "the mne-nue developers"
copyright = f"2026, {author}"
version = release = mne_nue.__version__

# No intersphinx: the manual builds without a network.
extensions = [
    "matplotlib.sphinxext.plot_directive",
    "numpydoc",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "sphinx_gallery.gen_gallery",
]
templates_path = ["_templates"]
exclude_patterns = ["_build", "_templates"]
default_role = "literal"

autodoc_typehints = "none"

plot_formats = [("png", 110)]
plot_html_show_formats = False
plot_html_show_source_link = False

sphinx_gallery_conf = {
    "examples_dirs": "../tutorials",
    "gallery_dirs": "tutorials",
    "filename_pattern": r"\.py$",
    "within_subsection_order": "FileNameSortKey",
    "abort_on_example_error": True,
    "download_all_examples": False,
    "remove_config_comments": True,
    "write_computation_times": False,
    "ignore_repr_types": r"matplotlib\.",
}

html_theme = "pydata_sphinx_theme"
html_title = f"{project} {version}"
html_static_path = ["_static"]
html_css_files = ["style.css"]
html_show_sourcelink = False
html_sidebars = {"index": [], "install": []}


def fetch_recordings(app: Sphinx) -> None:
    """Get the tutorials' recordings before any runs, or say how to get them."""
    if not app.config.sphinx_gallery_conf["plot_gallery"]:
        return
    missing = []
    try:
        mne_nue.datasets.kramer.data_path(verbose="error")
    except OSError as error:
        missing.append(
            f"The Kramer seizure recordings. {error} Or set MNE_DATASETS_KRAMER_PATH "
            "to a folder that holds the sixteen files."
        )
    try:
        mne.datasets.eegbci.load_data(88, 10, update_path=False, verbose="error")
    except (OSError, ValueError) as error:  # pooch's answer to a wrong checksum
        missing.append(
            f"The scalp EEG, S088R10.edf ({error}). Get it from "
            "https://physionet.org/files/eegmmidb/1.0.0/S088/S088R10.edf, put it in "
            "FOLDER/MNE-eegbci-data/files/eegmmidb/1.0.0/S088/, and set "
            "MNE_DATASETS_EEGBCI_PATH to FOLDER."
        )
    if missing:
        # A Sphinx error would bury this under a traceback and a request for a report.
        sys.exit(
            "\n\n".join(
                [
                    "The tutorials need recordings that are missing.",
                    *missing,
                    "To build without running the tutorials, add -D plot_gallery=0.",
                ]
            )
        )


DOC = Path(__file__).parent
ROLE = re.compile(r"(?<![\w`]):(?:\w+:)?(?P<role>[\w-]+):`(?P<content>[^`]+)`")
TITLE = r"^(\w.*)\n[=~^-]{3,}$"


def title_of(role: str, target: str) -> str:
    """Give the heading that a tutorial's ``doc`` or ``ref`` role points at."""
    tutorials = DOC.parent / "tutorials"
    if role == "ref":
        pages = [*DOC.glob("*.rst"), *tutorials.glob("*.py")]
        pattern = rf"^\.\. _{re.escape(target)}:\s+{TITLE}"
    else:
        name = target.rpartition("/")[2]
        pages = [tutorials / f"{name}.py", DOC / f"{name}.rst"]
        if name == "index" and target not in ("/index", "../index"):
            pages = [tutorials / "GALLERY_HEADER.rst"]
        pattern = TITLE
    for page in filter(Path.exists, pages):
        text = re.sub(r"(?m)^# ?", "", page.read_text("utf-8"))
        if found := re.search(pattern, text, re.MULTILINE):
            return found[1]
    return target


def role_as_text(match: re.Match) -> str:
    """Write a role as text, since a downloaded notebook has no manual to link to."""
    role, content = match["role"], " ".join(match["content"].split())
    if role == "math":  # sphinx-gallery converts this one
        return match[0]
    label, target = re.fullmatch(r"(?:(.+?) ?<(?=.*>$))?(.+?)>?", content).groups()
    if role in ("doc", "ref"):
        title = f"“{title_of(role, target)}”"
        if label and f"“{label}”".lower() != title.lower():
            return f"{label} (see {title} in the manual)"
        return f"{title} in the manual"
    if label or role == "term":
        return label or target
    name = target.rpartition(".")[2] if target[0] == "~" else target.lstrip("!")
    return f"``{name}``"


def rst_to_markdown(text: str, *arguments, convert=notebook.rst2md, **options) -> str:
    """Convert a tutorial's text for its notebook, roles included."""
    return convert(ROLE.sub(role_as_text, text), *arguments, **options)


def setup(app: Sphinx) -> None:
    """Check for the recordings ahead of sphinx-gallery, and make its notebooks read."""
    app.connect("builder-inited", fetch_recordings, priority=100)
    # sphinx-gallery has no hook between writing a notebook and zipping it.
    notebook.rst2md = rst_to_markdown
