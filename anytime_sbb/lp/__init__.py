"""The polytope behind one interface, with our own simplex method or HiGHS underneath."""
