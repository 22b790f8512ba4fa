"""The page of a run or a sweep, and its figures."""
