"""The equations traced into a graph of expressions, and its exact derivatives."""
