"""Ecosim's equations, as Rpath has them: foraging arenas, detritus, fleets and life stages, as one term."""
