"""From a community's interactions back to the coefficients of a multivariate autoregressive (MAR) model."""

import numpy as np

from osiris.engine.graph.derivatives import derivatives
from osiris.engine.graph.expressions import Graph, Level
from osiris.engine.graph.symbols import Symbols
from osiris.equations.community import Taxa
from osiris.equations.timeline import Floats


def mar_matrix(taxa: Taxa, abundance: Floats) -> Floats:
    """B_ij = ∂ ln(N′_i/N_i)/∂ ln N_j at `abundance`, for growth on the coast without loss or a cap."""
    graph = Graph()
    logs = Symbols.inputs(graph, taxa.size, Level.STATE)
    growth = -np.log(1 + 0 * logs + taxa.pressure(np.exp(logs)))
    variables = logs.nodes.tolist()
    rows = derivatives(graph, growth.nodes.tolist(), variables)
    entries = [row.get(column, graph.zero) for row in rows for column in range(taxa.size)]
    return graph.function(variables, entries)(np.log(abundance)).reshape(taxa.size, taxa.size)
