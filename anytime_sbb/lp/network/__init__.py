"""The network simplex method, for rows that are the flow balances of a graph."""
