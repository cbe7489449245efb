"""The package keeps what it has released, and the check would notice otherwise."""

import json
from pathlib import Path

import pytest

from .compare import breaches
from .describe import describe, describe_arguments, to_json

HERE = Path(__file__).parent


def read(release):
    return json.loads((HERE / f"{release}.json").read_text("utf-8"))


def test_every_release_is_kept():
    current = describe()
    assert json.loads(to_json(current)) == current
    releases = sorted(path.stem for path in HERE.glob("*.json"))
    assert {"19dede8", "545e814"} <= set(releases)
    found = [
        f"{r}: {breach}" for r in releases for breach in breaches(read(r), current)
    ]
    assert not found, "\n".join(found)


def after(path, edit):
    """Give the breaches that an edit at one place of the first release makes."""
    place = edited = read("19dede8")
    for key in path:
        place = place[key]
    edit(place)
    return breaches(read("19dede8"), edited)


LINKS = "tables", "get_links", "columns"
FLOW_INDEX = "tables", "information_flow", "index"
ATTRS = "results", "combine=mean", "attrs"
FLAGS = "command", "flags"


@pytest.mark.parametrize(
    ("path", "edit", "message"),
    [
        (["names", "mne_nue.viz"], lambda x: x.pop("plot_flow"), "plot_flow: is gone"),
        (["arguments"], lambda x: x.pop("mne_nue.get_links"), "get_links: is gone"),
        (["methods"], lambda x: x.remove("la"), "la: is gone"),
        (ATTRS, lambda x: x.remove("sfreq"), "sfreq: is gone"),
        (LINKS, lambda x: x.remove("cte"), "cte: is gone"),
        (LINKS, lambda x: x.reverse(), "the order was"),
        (FLOW_INDEX, lambda x: x.append("time"), "was ['channel']"),
        (["command", "csv", "columns"], lambda x: x.reverse(), "the order was"),
        (FLAGS, lambda x: x.pop("--unmix"), "--unmix: is gone"),
        ([*FLAGS, "--gamma"], lambda x: x.pop("--gamma auto"), "auto: is gone"),
        ([*FLAGS, "--n-lags"], lambda x: x.update(default="6"), "was '5', and is '6'"),
    ],
)
def test_a_removal_or_change_fails(path, edit, message):
    (breach,) = after(path, edit)
    assert message in breach


@pytest.mark.parametrize(
    ("path", "edit"),
    [
        (["names", "mne_nue"], lambda x: x.update(new="callable")),
        (["arguments"], lambda x: x.update(new=describe_arguments(lambda a: 0))),
        (["methods"], lambda x: x.insert(0, "new")),
        (ATTRS, lambda x: x.insert(3, "new")),
        (LINKS, lambda x: x.insert(2, "new")),
        (FLAGS, lambda x: x.update({"--new": {}})),
    ],
)
def test_an_addition_passes(path, edit):
    assert after(path, edit) == []


@pytest.mark.parametrize(
    ("function", "blamed"),
    [
        pytest.param(lambda a, b=1, *, c=2, d=3: 0, "", id="same"),
        pytest.param(lambda a, b=1, *, d=3, c=2: 0, "", id="keywords reordered"),
        pytest.param(lambda a, b=1, e=0, *, c=2, d=3: 0, "", id="new and last"),
        pytest.param(lambda a, b=1, *, e=0, c=2, d=3: 0, "", id="new keyword"),
        pytest.param(lambda a, b=1, *, c=2: 0, "d", id="removed"),
        pytest.param(lambda a, b=1, *, c=5, d=3: 0, "c", id="other default"),
        pytest.param(lambda a, b=1, *, c, d=3: 0, "c", id="default removed"),
        pytest.param(lambda a, *, b=1, c=2, d=3: 0, "b", id="other kind"),
        pytest.param(lambda b=1, a=0, *, c=2, d=3: 0, "ab", id="reordered"),
        pytest.param(lambda a, e=0, b=1, *, c=2, d=3: 0, "b", id="shifted"),
        pytest.param(lambda a, b=1, *, c=2, d=3, e: 0, "e", id="new and required"),
    ],
)
def test_arguments(function, blamed):
    old, new = (
        {"arguments": {"f": describe_arguments(f)}}
        for f in (lambda a, b=1, *, c=2, d=3: 0, function)
    )
    places = [breach.split(":")[0] for breach in breaches(old, new)]
    assert places == [f"arguments / f / {name}" for name in blamed]
