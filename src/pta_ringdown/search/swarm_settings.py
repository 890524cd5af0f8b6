"""How the particle swarms fly. The defaults are those of Tao, Wang & Mohanty (2025)."""

from dataclasses import dataclass

from pta_ringdown.arguments import checked_counts, make_fields_plain
from pta_ringdown.errors import InputError


@dataclass(frozen=True)
class SwarmSettings:
    """The settings of the particle swarms, for `find_ringdown(method="pso")`.

    The defaults are those of Tao, Wang & Mohanty (2025).

    Parameters
    ----------
    runs : int, default 8
        The number of independent swarms. The best of them is reported.
    particles : int, default 40
        The number of particles in each swarm.
    steps : int, default 2000
        The number of steps that each swarm takes.
    neighbourhood : int, default 3
        How many particles on a ring, itself among them, a particle learns from.
    cognitive, social : float, default 2
        The pulls towards a particle's own best point, and towards its neighbourhood's.
    initial_inertia, final_inertia : float, default 0.9 and 0.4
        The share of its velocity that a particle keeps, at the first step and at the last.
    initial_speed_limit, speed_limit : float, default 0.5 and 0.2
        The largest velocity at the start and afterwards, in each parameter's range per step.
    logarithmic : bool, default False
        Whether particles move in the logarithms of frequency and damping time. They always start
        uniform in those.

    Examples
    --------
    >>> from pta_ringdown import SwarmSettings
    >>> quick = SwarmSettings(runs=2, steps=500)
    >>> quick.runs * quick.particles * quick.steps  # the most evaluations of F
    40000
    """

    runs: int = 8
    particles: int = 40
    steps: int = 2000
    neighbourhood: int = 3
    cognitive: float = 2.0
    social: float = 2.0
    initial_inertia: float = 0.9
    final_inertia: float = 0.4
    initial_speed_limit: float = 0.5
    speed_limit: float = 0.2
    logarithmic: bool = False

    def __post_init__(self) -> None:
        make_fields_plain(self)
        counts = ("runs", "particles", "steps", "neighbourhood")
        for name, count in checked_counts(**{key: getattr(self, key) for key in counts}).items():
            object.__setattr__(self, name, count)
        if not self.speed_limit > 0:
            raise InputError(f"The swarm's speed_limit is {self.speed_limit}. It must be positive.")
        if self.neighbourhood > self.particles:
            raise InputError(
                f"The swarm's neighbourhood of {self.neighbourhood} exceeds its "
                f"{self.particles} particles."
            )
