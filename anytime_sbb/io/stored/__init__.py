"""What users keep between runs: checkpoints and parameter files. Each format has a version."""
