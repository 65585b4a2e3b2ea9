"""Problem, plan and result files."""
