"""Means, quantiles, probabilities and components over many members, in bounded memory."""
