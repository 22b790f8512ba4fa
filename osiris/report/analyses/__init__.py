"""Each analysis's figure, and the sections of its page."""
