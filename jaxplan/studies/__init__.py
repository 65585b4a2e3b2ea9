"""Work built on many plans: sweeps, replanning, baseline policies and simulation."""
