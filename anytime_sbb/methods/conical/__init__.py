"""Ishihama and Kuno, "A revision of the conical algorithm with ω-bisection and its convergence".

`cones` has the first cone and the γ-extension. `phases` has LP (7), the rules (15) to (17) and the
two-phase scheme. A cone is stored as a simplex of directions, so this builds on `simplicial`.
"""
