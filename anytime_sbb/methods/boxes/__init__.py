"""The method `rectangular`: Falk and Soland's branch and bound on boxes.

`parts`, `image_part` and `choice_part` write each kind of term as functions of one coordinate
each, with `factors` for a quadratic, and `coordinates` adds them up. `first_box` and
`bound_tightening` enclose the region in those coordinates. `rectangular` bounds a box, and
`branching_decision` says how to branch on it.
"""
