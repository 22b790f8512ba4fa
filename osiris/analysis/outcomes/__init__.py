"""Questions about how the members of a stored run end."""
