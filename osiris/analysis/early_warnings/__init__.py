"""Early warnings of a critical transition, from observed series or from a run."""
