"""The fast engine: code generation, sparse factors, and the integrator that calls them."""
