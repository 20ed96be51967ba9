"""What users state: problems, objectives and costs. The constructors only check and copy."""
