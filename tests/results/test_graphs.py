"""Results as graphs of NetworkX."""

import sys

import networkx
import numpy as np
import pytest

import mne_nue

from ..common import chain, estimate, infer
from ..viz.synthetic import ODD_NAMES, make_result


@pytest.mark.parametrize("analyse", [infer, estimate])
@pytest.mark.parametrize("sfreq", [None, 100])
def test_graphml_holds_every_channel_and_the_columns_of_get_links(
    analyse, sfreq, tmp_path
):
    alone = np.random.default_rng(5).standard_normal((4, 600))
    data = np.vstack([chain(600), alone])
    con = analyse(data, names=ODD_NAMES, sfreq=sfreq, alpha=0.001)
    networkx.write_graphml(mne_nue.to_networkx(con), tmp_path / "a.graphml")
    graph, links = networkx.read_graphml(tmp_path / "a.graphml"), mne_nue.get_links(con)
    assert graph.is_directed() and list(graph) == ODD_NAMES
    assert list(graph.edges) == [tuple(ODD_NAMES[:2]), tuple(ODD_NAMES[1:3])]
    for _, link in links.iterrows():
        edge = graph.edges[link["source"], link["target"]]
        np.testing.assert_equal(edge, link.drop(["source", "target"]).to_dict())


def test_a_network_without_links_keeps_its_nodes():
    graph = mne_nue.to_networkx(make_result(np.zeros((3, 3))))
    assert len(graph) == 3 and not graph.edges


def test_the_error_without_networkx_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "networkx", None)
    with pytest.raises(ImportError, match=r"mne-nue\[networkx\]"):
        mne_nue.to_networkx(make_result(np.zeros((3, 3))))
