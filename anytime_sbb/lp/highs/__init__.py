"""HiGHS, for large sparse LPs and for MILPs."""
