"""The method `rectangular`: Falk and Soland's branch and bound on boxes.

`factors` and `coordinates` write the objective as a sum of functions of one coordinate each,
`first_box` and `box` enclose the region in those, and `rectangular` bounds and divides a box.
"""
