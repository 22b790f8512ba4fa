"""The parts of a food web: its nodes, its links and their curves."""
