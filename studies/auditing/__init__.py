"""The parts of `studies.audit`: cases with exact data, their vertices, and the judge of a result."""
