"""Whole numbers only, so that every machine builds the same problems for the stored files."""

import math

import networkx as nx
import numpy as np

import anytime_sbb as sbb
from anytime_sbb import costs

OPTIMA = {"quadratic": -454.20408163, "open_ended": math.sqrt(12), "grid": 40.92429171}
OPTIMA["grid_as_matrix"] = OPTIMA["grid"]
# By enumeration, and for the two graphs by `graph_milp`.
OPTIMA |= {"maxima": 92.6, "soft_maximum": 3.67967308, "distance": 46.19747408, "summed": 93.878736}
OPTIMA |= {"whole": 835, "discounts": 91.44871795, "pipes": 60, "cables": 210}
OPTIMA |= {"far": 80, "one_way": 26, "rebates": 3 * math.sqrt(17) + 4}


def logarithms():
    A = [[(6 * i + 3 * j + i * j) % 7 + 1 for j in range(4)] for i in range(4)]
    objective = sbb.Separable([costs.Log(3 + j % 3) for j in range(4)])
    return sbb.Problem(objective, -np.array(A), [-20, -23, -19, -25], bounds=(0, 3))


def quadratic():
    A = [[(5 * i + 3 * j + i * j * j) % 7 + 1 for j in range(8)] for i in range(4)]
    L = np.array([[(3 * i * i + 5 * j + i * j) % 5 - 2 for j in range(8)] for i in range(8)])
    return sbb.Problem(sbb.Quadratic(-L @ L.T - 9 * np.eye(8)), A, [30, 33, 29, 35], bounds=(0, 2))


def open_ended():
    def cost(x):
        return math.sqrt(x[0] + 4 * x[1]) + math.sqrt(3 * x[2] + x[0])

    return sbb.Problem(cost, [[-1, -2, -1], [-3, -1, -2]], [-4, -7])


def grid():
    G = nx.DiGraph(nx.grid_2d_graph(3, 3))
    for (i, j), data in G.nodes(data=True):
        data["demand"] = {(0, 0): -11, (2, 1): -8}.get((i, j), 1 + (i + 2 * j) % 4)
    for u, v, data in G.edges(data=True):
        data["cost"] = costs.Power(2 + (3 * u[0] + 5 * v[1] + u[1]) % 4, 0.5)
    G.nodes[0, 0]["demand"] -= sum(demand for _, demand in G.nodes(data="demand"))
    return sbb.network.flow_problem(G)


def grid_as_matrix():
    flows = grid()
    return sbb.Problem(flows.objective, A_eq=flows.matrix, b_eq=flows.row_upper, bounds=(0, 30))


def _whole_numbers(rows, columns, shift):
    i, j = np.indices((rows, columns))
    return (shift * i * i + 5 * j + i * j + 3 * j * j * (i + shift)) % 11 - 5


def _farthest(objective):
    A = _whole_numbers(4, 7, 1) + 6
    return sbb.Problem(objective, A, [40, 43, 39, 45], bounds=(0, 3), sense="max")


def maxima():
    M, v = _whole_numbers(12, 7, 2), np.arange(12) % 5
    return _farthest(sbb.SumOfMaxima(M, v, np.arange(12) // 3))


def soft_maximum():
    return _farthest(sbb.LogSumExp(_whole_numbers(9, 7, 3) / 16, np.arange(9) % 2))


def distance():
    return _farthest(sbb.Norm(_whole_numbers(8, 7, 4), np.arange(8) - 4))


def summed():
    roots = sbb.Separable([costs.Power(2 + j % 3, 0.5) for j in range(7)])
    squares = sbb.Composite(sbb.Quadratic(np.eye(2)), _whole_numbers(2, 7, 5), [1, -2])
    return _farthest(squares / 32 + 2 * sbb.Norm(_whole_numbers(3, 7, 6), ord=1) - 4 * roots + 3)


def whole():
    L, A = _whole_numbers(9, 9, 2), _whole_numbers(2, 9, 3) + 7
    return sbb.Problem(
        sbb.Quadratic(L @ L.T), A, [37, 41], bounds=(0, 2), sense="max", integrality=1
    )


def discounts():
    def offer(j):
        return costs.Tiers(
            [0, 2, 5 + j, 12], [None, costs.Linear(6 + j), costs.Power(9 + 2 * j, 0.75)]
        )

    objective = sbb.Separable([offer(j) for j in range(4)])
    return sbb.Problem(objective, -_whole_numbers(3, 4, 3) - 6, [-71, -83, -67])


def _streets(limits, prices):
    """`lines` state the same costs for `graph_milp`."""
    G = nx.MultiGraph(nx.grid_2d_graph(3, 3))
    for u, v, data in G.edges(data=True):
        length = 2 + (3 * u[0] + 5 * v[1] + u[1]) % 4
        own = [(length * fee, length * price) for fee, price in prices]
        pieces = [costs.FixedCharge(*each) for each in own]
        data["cost"] = costs.Tiers(limits, pieces) if len(own) > 1 else pieces[0]
        data["lines"] = [(*each, *limits[k : k + 2]) for k, each in enumerate(own)]
    return G


def pipes_graph():
    G = _streets([0, 4, 9, 40], [(2, 0), (3, 0), (5, 0)])
    for (i, j), data in G.nodes(data=True):
        data["demand"] = 1 + (i + 2 * j) % 4
    G.nodes[0, 0]["demand"] -= sum(demand for _, demand in G.nodes(data="demand"))
    return G, None


def cables_graph():
    pairs = [((0, 0), (2, 2), 3), ((0, 2), (2, 0), 2), ((1, 0), (1, 2), 4), ((2, 1), (0, 1), 1)]
    return _streets([0, math.inf], [(5, 1)]), pairs


def pipes():
    return sbb.network.flow_problem(pipes_graph()[0])


def cables():
    G, pairs = cables_graph()
    return sbb.network.flow_problem(G, commodities=pairs)


def far():
    """The squared distances from three points, within a square of side 5 at ten million."""
    centres = 10**7 + np.array([0, 0, 1, 2, 4, 3])
    squares = sbb.Composite(sbb.Quadratic(2 * np.eye(6)), np.tile(np.eye(2), (3, 1)), -centres)
    return sbb.Problem(squares, bounds=(10**7, 10**7 + 5), sense="max")


def one_way_graph():
    """Flow to and fro would reach the discount."""
    G = nx.path_graph(3)
    nx.set_node_attributes(G, {0: -2, 2: 2}, "demand")
    G[0][1]["cost"] = costs.Tiers([0, 5, 20], [costs.Linear(10), costs.Linear(1)])
    G[1][2]["cost"] = costs.Linear(3)
    return G


def one_way():
    return sbb.network.flow_problem(one_way_graph())


def rebates(factor=3):
    offer = costs.Tiers([0, 5, 17], [costs.Linear(2), lambda x: factor * math.sqrt(x)])
    return sbb.Problem(sbb.Separable([offer] * 2), A_eq=[[1, 1]], b_eq=[19], bounds=(0, 20))
