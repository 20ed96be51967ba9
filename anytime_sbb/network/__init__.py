"""Concave-cost flows on networkx graphs."""

from anytime_sbb.network.flows import min_concave_cost_flow
from anytime_sbb.network.problem import flow_problem

__all__ = ["flow_problem", "min_concave_cost_flow"]
