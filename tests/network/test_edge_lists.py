"""Lists of edges agree with what networkx itself lists and builds."""

import networkx as nx
import numpy as np
import pytest

from anytime_sbb.meter import Meter
from anytime_sbb.network.edge_lists import edges_of, fill
from tests.graphs import random_graph

KINDS = [nx.Graph, nx.DiGraph, nx.MultiGraph, nx.MultiDiGraph]


def listed(G):
    return list(G.edges(keys=True, data=True) if G.is_multigraph() else G.edges(data=True))


@pytest.mark.parametrize("kind", KINDS)
def test_edges_come_in_the_order_of_networkx(kind):
    G = kind(random_graph(np.random.default_rng(0), 12, 90))
    views = [G, kind(), G.subgraph(list(G)[:4:-2]), G.to_directed(as_view=True)]
    views += [G.reverse(copy=False), G.to_undirected(as_view=True)] if G.is_directed() else []
    for view in views:
        edges, attributes = edges_of(view, Meter())
        assert [(*edge, data) for edge, data in zip(edges, attributes, strict=True)] == listed(view)
        assert [edges[j] for j in range(len(edges))] == list(view.edges)


@pytest.mark.parametrize("kind", KINDS)
def test_a_filled_graph_is_like_any_other(kind):
    G, filled = kind(random_graph(np.random.default_rng(1), 8, 60)), kind()
    edges, attributes = edges_of(G, Meter())
    fill(filled, edges, [dict(G.nodes[v]) for v in G], [dict(data) for data in attributes])
    assert nx.utils.graphs_equal(filled, G) and listed(filled) == listed(G)
    assert dict(filled.degree) == dict(G.degree)
    entering = filled.pred if G.is_directed() else filled.adj
    for u, v, *key, data in listed(filled):
        assert (entering[v][u][key[0]] if key else entering[v][u]) is data
    filled.remove_edges_from(edges)
    assert not any(entering.values())
