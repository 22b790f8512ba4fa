"""The integration methods. A method is only a tableau.

Stage i takes the rate f at the time t + c_i·h and the state y + Σ a_ij·k_j. In an explicit method its
increment is k_i = h·f. In a Rosenbrock method, which has γ > 0, k_i solves

    (I/(γh) − J)·k_i = f + Σ coupling_ij·k_j/h + drift_i·h·∂f/∂t.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from osiris.engine.fast import w_method

Floats = NDArray[np.float64]
MOST_STAGES = 12
DEGREE = 4


class Tableau(NamedTuple):
    gamma: float
    c: Floats
    a: Floats
    coupling: Floats
    """Its first column is the drift."""
    weights: Floats
    """A column for each increment. In rows: the step; two estimates of error; the dense output's θ, θ², θ³ and θ⁴."""
    forgiving: float = 0.0
    """A state's tolerance grows by this much for each e-fold by which its error will fade before anyone sees it."""


def _lower(*rows: list[float]) -> Floats:
    table = np.zeros((len(rows) + 1, len(rows) + 1))
    for index, row in enumerate(rows, start=1):
        table[index, :index] = row
    return table


def _dormand_prince() -> Tableau:
    """The coefficients of Dormand and Prince (1980), with the dense output of Shampine (1986)."""
    a = _lower(
        [1 / 5],
        [3 / 40, 9 / 40],
        [44 / 45, -56 / 15, 32 / 9],
        [19372 / 6561, -25360 / 2187, 64448 / 6561, -212 / 729],
        [9017 / 3168, -355 / 33, 46732 / 5247, 49 / 176, -5103 / 18656],
        [35 / 384, 0, 500 / 1113, 125 / 192, -2187 / 6784, 11 / 84],
    )
    error = [-71 / 57600, 0, 71 / 16695, -71 / 1920, 17253 / 339200, -22 / 525, 1 / 40]
    quartic = np.array([-12715105075 / 11282082432, 0, 87487479700 / 32700410799, -10690763975 / 1880347072,
                        701980252875 / 199316789632, -1453857185 / 822651844, 69997945 / 29380423])  # fmt: skip
    # The dense output has the step's values and rates at both ends.
    first, last = np.eye(7)[[0, -1]]
    dense = [first, 3 * a[-1] - 2 * first - last + quartic, first + last - 2 * a[-1] - 2 * quartic, quartic]
    weights = np.vstack([a[-1], error, np.zeros(7), *dense])
    c = np.array([0, 1 / 5, 3 / 10, 4 / 5, 8 / 9, 1, 1])
    return Tableau(0.0, c, a, np.zeros((7, 8)), weights)


def _rodas5p() -> Tableau:
    """The coefficients of Steinebach's (2023) Rodas5P: order 5, L-stable, with dense output of order 4."""
    gamma = 0.21193756319429014
    last = [-7.502846399306121, 2.561846144803919, -11.627539656261098, -0.18268767659942256, 0.030198172008377946]
    a = _lower(
        [3.0],
        [2.849394379747939, 0.45842242204463923],
        [-6.954028509809101, 2.489845061869568, -10.358996098473584],
        [2.8029986275628964, 0.5072464736228206, -0.3988312541770524, -0.04721187230404641],
        last,
        [*last, 1],
        [*last, 1, 1],
    )
    coupling = _lower(
        [-14.155112264123755],
        [-17.97296035885952, -2.859693295451294],
        [147.12150275711716, -1.41221402718213, 71.68940251302358],
        [165.43517024871676, -0.4592823456491126, 42.90938336958603, -5.961986721573306],
        [24.854864614690072, -3.0009227002832186, 47.4931110020768, 5.5814197821558125, -0.6610691825249471],
        [30.91273214028599, -3.1208243349937974, 77.79954646070892, 34.28646028294783, -19.097331116725623,
         -28.087943162872662],
        [37.80277123390563, -3.2571969029072276, 112.26918849496327, 66.9347231244047, -40.06618937091002,
         -54.66780262877968, -9.48861652309627],
    )  # fmt: skip
    c = [0, 0.6358126895828704, 0.4095798393397535, 0.9769306725060716, 0.4288403609558664, 1, 1, 1]
    drift = [gamma, -0.42387512638858027, -0.3384627126235924, 1.8046452872882734, 2.325825639765069, 0, 0, 0]
    first, second, third = np.array([
        [25.948786856663858, -2.5579724845846235, 10.433815404888879, -2.3679251022685204, 0.524948541321073,
         1.1241088310450404, 0.4272876194431874, -0.17202221070155493],
        [-9.91568850695171, -0.9689944594115154, 3.0438037242978453, -24.495224566215796, 20.176138334709044,
         15.98066361424651, -6.789040303419874, -6.710236069923372],
        [11.419903575922262, 2.8879645146136994, 72.92137995996029, 80.12511834622643, -52.072871366152654,
         -59.78993625266729, -0.15582684282751913, 4.883087185713722],
    ])  # fmt: skip
    step = np.array([*last, 1, 1, 1])
    # A stiff state is exact at the end of even a long step, but not within it. So the quartic term of the
    # dense output, at its largest, is held to the tolerance too.
    errors = [np.eye(8)[-1], third / 64]
    weights = np.vstack([step, *errors, step + first, second - first, third - second, -third])
    return Tableau(gamma, np.array(c), a, np.column_stack([drift, coupling]), weights)


def _w_method() -> Tableau:
    """Its estimates of error are tripled so that its results are as close as those of Rodas5P."""
    beta = _lower(*w_method.BETA) + w_method.GAMMA * np.eye(MOST_STAGES)
    alpha = _lower(*w_method.ALPHA, beta[-2, :-1].tolist())
    powers = np.array([*w_method.SHARES, 1])[:, np.newaxis] ** np.arange(1, DEGREE + 1)
    dense, inverse = np.linalg.solve(powers, [*w_method.WITHIN, beta[-1]]), np.linalg.inv(beta - alpha)
    weights = np.vstack([beta[-1], 3 * (beta[-1] - alpha[-1]), dense[-1] * 3 / 64, dense]) @ inverse
    coupling = np.column_stack([(beta - alpha).sum(axis=1), -np.tril(inverse, -1)])
    return Tableau(w_method.GAMMA, alpha.sum(axis=1), alpha @ inverse, coupling, weights, forgiving=0.3)


_NO_STAGES = Tableau(0.0, np.zeros(0), np.zeros((0, 0)), np.zeros((0, 0)), np.zeros((0, 0)))
METHODS = {
    "dormand-prince": _dormand_prince(),
    "rodas5p": _rodas5p(),
    "fixed-steps": _NO_STAGES,
    "w-method": _w_method(),
}
EXPLICIT, STIFF, FIXED, PARTLY_STIFF = METHODS
