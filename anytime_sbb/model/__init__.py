"""From what a user states to what a method sees: `statement`, `reductions`, `terms`, `standard`."""
