"""Results as graphs."""

from typing import Any

from .._docs import fill_doc
from .storage import regions_of
from .tables import get_links, names_of


@fill_doc
def to_networkx(con: Any) -> Any:
    """Give a network as a directed graph of NetworkX.

    It needs the extra of that name: ``pip install "mne-nue[networkx]"``.

    Parameters
    ----------
    {con}

    Returns
    -------
    graph : networkx.DiGraph
        A node for each of ``con.names``, linked or not, and an edge for each row of
        :func:`get_links`, with that row's other columns as its attributes. They are
        plain numbers and text, so :func:`networkx.write_graphml` can write them.

    Notes
    -----
    NetworkX's measures count every edge alike, unless given ``weight="cte"``. Those
    that are built on shortest paths read a weight as a length: give them its inverse.

    Examples
    --------
    >>> import mne_nue
    >>> data, _ = mne_nue.simulation.make_nonlinear_ar(512, rng=0)
    >>> con = mne_nue.conditional_transfer_entropy(data, verbose=False)
    >>> mne_nue.to_networkx(con).edges["0", "1"]["lag"]
    2
    """
    try:
        import networkx
    except ImportError as error:
        raise ImportError(
            "to_networkx needs NetworkX. Install it with: "
            'pip install "mne-nue[networkx]"'
        ) from error
    links = get_links(con)
    graph = networkx.DiGraph()
    graph.add_nodes_from(names_of(con))
    for region, channels in regions_of(con.attrs).items():
        graph.nodes[region]["channels"] = ", ".join(channels)
    for link in links.to_dict("records"):
        graph.add_edge(link.pop("source"), link.pop("target"), **link)
    return graph
