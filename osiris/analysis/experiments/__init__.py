"""Several treatments applied to the same members."""
