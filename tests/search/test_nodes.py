import numpy as np

from anytime_sbb.search.nodes import BestBound, DepthFirst, Node


def test_depth_first_order_knows_the_global_bound():
    frontier = DepthFirst()
    frontier.push([Node(None, 0, 5.0), Node(None, 1, 2.0), Node(None, 2, 1.0)])
    assert frontier.peek(np.inf).slot == 2
    frontier.pop()
    frontier.push([Node(None, 3, 4.0), Node(None, 4, 3.0)])
    assert [node.slot for node in frontier] == [4, 3, 1, 0] and frontier.bound == 2
    assert frontier.peek(2.5).slot == 1 and len(frontier) == 4


def test_equal_bounds_are_taken_oldest_first():
    frontier = BestBound()
    frontier.push([Node(None, slot, bound) for slot, bound in enumerate([2.0, 1.0, 1.0])])
    assert [node.slot for node in frontier] == [1, 2, 0]
