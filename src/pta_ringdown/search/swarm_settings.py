"""How the particle swarms fly. The defaults are those of Tao, Wang & Mohanty (2025)."""

from dataclasses import dataclass

from pta_ringdown.arguments import checked_counts, make_fields_plain
from pta_ringdown.errors import InputError


@dataclass(frozen=True)
class SwarmSettings:
    """The particle swarms. Speed limits are fractions of each parameter's range."""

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
    logarithmic: bool = False  # move in the logarithms of frequency and tau, not only start so

    def __post_init__(self) -> None:
        make_fields_plain(self)
        counts = ("runs", "particles", "steps", "neighbourhood")
        checked_counts(**{name: getattr(self, name) for name in counts})
        if not self.speed_limit > 0:
            raise InputError(f"The swarm's speed_limit is {self.speed_limit}. It must be positive.")
        if self.neighbourhood > self.particles:
            raise InputError(
                f"The swarm's neighbourhood of {self.neighbourhood} exceeds its "
                f"{self.particles} particles."
            )
