"""Warnings that a run's numbers may not mean what they seem to: from its inputs, and from watching its members."""
