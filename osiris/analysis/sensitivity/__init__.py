"""Which uncertain numbers matter to a result."""
