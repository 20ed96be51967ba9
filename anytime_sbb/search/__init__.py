"""How any run behaves: the budget, the incumbent and bound, the tree loop, and the result."""
