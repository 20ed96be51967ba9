"""Concave-cost flows on networkx graphs."""

from anytime_sbb.network.graph_problem import flow_problem
from anytime_sbb.network.min_cost import min_concave_cost_flow

__all__ = ["flow_problem", "min_concave_cost_flow"]
