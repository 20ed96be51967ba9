"""Whole numbers only, so that every machine builds the same problems for the stored files."""

import math

import networkx as nx
import numpy as np

import anytime_sbb as sbb
from anytime_sbb import costs

OPTIMA = {"quadratic": -454.20408163, "open_ended": math.sqrt(12), "grid": 40.92429171}
OPTIMA["grid_as_matrix"] = OPTIMA["grid"]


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
