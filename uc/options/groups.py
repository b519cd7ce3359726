"""The options that reach the optimiser. Each command picks its groups in `uc.api.options`."""

from dataclasses import dataclass
from typing import Annotated, Literal

from uc.options.declaration import Group, Heuristic, Proof, Rolling

Network = Literal["none", "dc", "ac"]


@dataclass(frozen=True, kw_only=True)
class OnNetwork(Group):
    network: Annotated[
        Network | None,
        Proof(
            "By default ac if the case has voltage or reactive limits, dc if it has a grid, and "
            "else none. With wind scenarios the default is at most dc."
        ),
    ] = None


@dataclass(frozen=True, kw_only=True)
class Secured(OnNetwork):
    n_1: Annotated[
        bool | None,
        Proof(
            "Keep DC flows within emergency limits after each branch outage, or each of the case's "
            "contingencies. By default, as the case says.",
            flags=("--n-1/--no-n-1",),
        ),
    ] = None


@dataclass(frozen=True, kw_only=True)
class Proved(Secured):
    gap: Annotated[
        float | None,
        Proof(
            "Stop once the cost is proved to be within this share of the optimum. By default "
            "1e-4; on the AC network the search is as close, and 1e-3 is proved."
        ),
    ] = None


@dataclass(frozen=True, kw_only=True)
class Timed(Proved):
    time_limit: Annotated[
        float | None,
        Proof(
            "Seconds for the whole run; in a study, for each solve. The best checked schedule is "
            "then kept.",
            "S",
            key="time_limit_s",
        ),
    ] = None


@dataclass(frozen=True, kw_only=True)
class Windows(Group):
    window: Annotated[
        float | None, Rolling("Solve this many hours at a time.", "H", key="window_h")
    ] = None
    step: Annotated[
        float | None, Rolling("Keep this many hours of each window.", "H", key="step_h")
    ] = None


@dataclass(frozen=True, kw_only=True)
class AcOutages(Group):
    n_1_ac: Annotated[
        bool, Proof("Besides N-1, each outage must leave an AC operating point within its limits.")
    ] = False


@dataclass(frozen=True, kw_only=True)
class Seeded(Group):
    seed: Annotated[
        int, Heuristic("The random seed of pso, ep and drawn scenarios.", counts=(0, 2**63))
    ] = 0


@dataclass(frozen=True, kw_only=True)
class Search(Seeded):
    """Options of `solve` that the optimiser and the summary get as they were given."""

    minimize: Annotated[str, Proof("The objective.", "cost|loss|POLLUTANT")] = "cost"
    method: Annotated[
        Literal["exact", "pso", "ep"],
        Heuristic("For plain dispatch, pso is a particle swarm and ep evolutionary programming."),
    ] = "exact"
    runs: Annotated[int, Heuristic("Independent runs of pso or ep.", counts=(1, 1000))] = 1
    population: Annotated[int | None, Heuristic("For pso and ep.", counts=(2, 10_000))] = None
    iterations: Annotated[int | None, Heuristic("For pso and ep.", counts=(1, 10**6))] = None
    beta: Annotated[float, Heuristic("The mutation scale of ep.")] = 0.005
