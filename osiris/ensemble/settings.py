"""What, beside the experiment, decides the members' results."""

from dataclasses import dataclass

from osiris import _limits
from osiris._errors import InputError, check_whole, choose

METHODS = ("LSODA", "RK45", "RK23", "DOP853", "Radau", "BDF")


@dataclass(frozen=True, kw_only=True)
class Settings:
    members: int = 1
    seed: int = 0
    rtol: float = 1e-6
    engine: str = "fast"
    method: str = "LSODA"

    def __post_init__(self) -> None:
        check_whole("--members", self.members, 1, _limits.MEMBERS)
        check_whole("--seed", self.seed, 0)
        # JSON cannot hold NumPy's integers.
        vars(self).update(members=int(self.members), seed=int(self.seed))
        choose("engine", self.engine, ("fast", "scipy"))
        choose("solve_ivp method", self.method, METHODS)
        if not 1e-13 <= self.rtol <= 1e-2:
            raise InputError(f"--rtol must be between 1e-13 and 0.01, not {self.rtol}.")
