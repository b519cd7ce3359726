"""Every threshold that steers the search, with its reason. None of them affects what is true."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Tuning:
    """A state is one unit's on or off in one period. Shares of the gap are of the one asked for."""

    # How the gap is shared out. What branch and bound leaves is for the error of the cuts.
    proof_gap_share: float = 0.8
    local_proof_gap_share: float = 0.5  # local cuts err more, and a second search would cost more
    cut_gap_share: float = 0.1

    # With more free states, branch and bound takes long enough to search beside it, and to dive.
    max_states_in_a_small_case: int = 1500
    # From this gap on, the relaxation's bound mostly suffices, so a proof is tried last.
    loose_gap: float = 0.01
    # With more open after a dive, the schedule is probably poor, and HiGHS uses its heuristics.
    far_gap: float = 0.01
    # Rounds of the LP with its cuts. Later ones find few rows, and the integer search finds those.
    max_lp_rounds: int = 40
    # Local cuts, or a failing solver, could give commitments without a schedule for ever.
    max_insecure_rounds: int = 25
    # A commitment that is found just before the limit still gets its dispatch.
    dispatch_overtime_s: float = 1.0

    # Local cuts only guide, so their bound is not chased far. Without a time limit, nor is a proof.
    max_nodes_with_local_cuts: int = 6000
    max_proof_rounds: int = 12
    # With local cuts, schedules are sought within this share of the gap, but no closer than usual.
    local_search_gap_share: float = 0.3
    # A costly dispatch stays near its start, so a commitment gains from a few, each with new cuts.
    max_dispatches_of_a_commitment: int = 3
    max_repairs: int = 5
    # Times the LP's cost. Beyond it, all units would crowd the load, which the grid seldom takes.
    dearest_all_on: float = 3.0
    proof_time_share: float = 0.4  # of a time limit, once the LP is solved
    # A probe of doubtful cuts tries one commitment a period, so it needs few units to get far.
    max_probes: int = 40
    max_units_to_probe: int = 8
    # The loss formula's dispatch has few local optima; this many starts found the published ones.
    other_starts: int = 20

    # RINS is a heuristic, so it stops early: by nodes, by gap, and after a few rounds.
    max_rins_rounds: int = 8
    rins_nodes: int = 500
    rins_gap_share: float = 0.5
    # HiGHS settles about this many binaries in a second or two.
    fix_and_optimise_free_states: int = 1200
    fix_and_optimise_window_periods: tuple[int, int] = (4, 16)
    fix_and_optimise_nodes: int = 50
    fix_and_optimise_gap_share: float = 0.2
    min_improvement_gap_share: float = 0.05  # a smaller one is not worth a dispatch
    # The root search aims well within the gap, and ends once its schedule is just inside it.
    root_gap_share: float = 0.5
    root_target_gap_share: float = 0.99
    # A dive rounds up from this fraction, since a unit too many costs less than one too few.
    dive_rounds_up_from: float = 0.3
    dive_doubt_share: float = 0.3  # of what fractions have at stake: about what rounding them costs
    # With less of the time limit left, it takes any step that is feasible.
    hurried_time_share: float = 0.4

    # A dive is made again, at most so often, while it runs into limits that had no rows.
    max_dives: int = 4
    # A reduced LP leaves so many outputs a period free to rise, and as many to fall.
    reduced_outputs_per_period: int = 80

    # A tree prunes just inside the gap. In a reduced LP it seeks clearly better schedules.
    tree_gap_share: float = 0.99
    reduced_tree_gap_share: float = 0.3
    tree_candidates: int = 3
    # Doubled by each dive that finds nothing. A quarter, where a branching gains less than this.
    lps_between_dives: int = 40
    settled_gap_share: float = 0.33
    # The LPs that it may solve before other methods get their turn: as a rule, and before HiGHS
    # on a small and on a large model.
    tree_lps: int = 100
    small_tree_lps: int = 400
    large_tree_lps: int = 50
    # Beyond this many columns times open nodes, they keep no basis.
    max_basis_entries: int = 10_000_000

    # With fewer free states, the whole model is quicker than a Lagrangian relaxation.
    min_states_for_lagrangian: int = 1000
    min_states_on_a_grid: int = 250  # in DC with linear costs
    # A longer horizon needs as many more, or the first restricted model would be the whole one.
    periods_of_those_states: int = 125
    # Adam's iterations, and its first and last step as shares of the price level. The path LP
    # finishes what they leave.
    dual_iterations: int = 50
    dual_steps: tuple[float, float] = (0.3, 0.003)
    dual_exact_interval: int = 6  # between them, a large LP of plants and stores is not solved anew
    dual_momentum: float = 0.85
    dual_scale_memory: float = 0.9
    # Of the iterations: the late ones, whose solutions hover around the relaxed optimum.
    dual_late_share: float = 0.4
    # Limits are screened at intervals, at a running mean in which the latest step has this weight.
    dual_screening_interval: int = 20
    dual_mean_weight: float = 0.1
    max_new_priced_limits_per_period: int = 4
    # New limits take the steps back to this share of the way, for at most so many passes in all.
    dual_reheat_share: float = 0.3
    max_dual_passes: int = 3
    dual_effort_with_limits: int = 2
    # Periods after a start and before a stop in which a subproblem follows the ramp. Its work grows
    # with the square of this.
    subproblem_ramp_periods: int = 3
    min_units_in_a_group: int = 150  # below it, a call costs more than the units in it
    # Reduced-cost fixing first leaves this many states a period free, and then widens by a factor.
    first_free_states_per_period: int = 8
    widening: int = 4
    # With more states, the model for a proof takes seconds to build, and other ways come first.
    max_states_to_prove_at_once: int = 8000
    # States are freed a little beyond what the gap needs, so that round-off cannot spoil the proof.
    fixing_margin_gap_share: float = 0.02

    # The path LP is solved until its bound is this near its objective.
    path_gap_share: float = 0.03
    # A round of pricing adds so many paths, and so many pieces of cost curves a period. A new LP
    # starts with as many pieces, and a few more for each limit that binds.
    new_paths: int = 20
    new_pieces: int = 20
    pieces_per_limit: int = 3
    min_ramp_price_share: float = 0.03  # of the price level; Adam leaves many ramps a little price
    # It is started afresh when it has so many times the rows that bind, with some to spare.
    max_lp_growth: float = 2.5
    spare_rows: int = 700
    # With more pivots times entries in its first solve, it is slow. A first dive then aims only at
    # `bold_gap`, and pricing interrupts a solve once the objective has risen by `first_rise`.
    max_quick_work: float = 4e8
    bold_gap: float = 0.02
    first_rise: float = 3e-4
    # Cuts are sought for so many units a period, as long as a round raises the LP by this much.
    cuts_per_period: int = 4
    min_cut_gain_gap_share: float = 0.1
    # A large fleet is left to HiGHS once a turn of the tree leaves more than this of what was open.
    min_progress: float = 0.9

    # Limit rows are dense, and a few usually settle the rest.
    max_new_limits_per_period: int = 12
    # Rows with more entries are shortened by their known columns; shorter ones gain too little.
    dense_row_entries: int = 200
    # A valve-point curve with more lobes is cut only where solutions land.
    max_lobes_at_first: int = 16
    # Below this gap, an aggregated unit's curve gets many tangents at once.
    fine_tangents_below_gap: float = 1e-5
    # Times the dearest MW. A low penalty keeps Ipopt precise; it rises only if it gets paid.
    ac_penalties: tuple[float, ...] = (50, 2_000, 100_000)
    # Up to this size, one problem over all periods is about as quick as a problem for each.
    max_bus_periods_at_once: int = 1000
    # Ever tighter and slower: Jabr's cone, then semidefinite cliques of up to so many buses.
    relaxation_cliques: tuple[int, ...] = (2, 6, 10)
    max_buses_to_relax_tightly_at_once: int = 150  # a period then takes under half a second
    # Tightening bounds takes two relaxations for each bus and branch, again and again. Without a
    # time limit, it gets so many relaxations times buses.
    max_buses_for_obbt: int = 30
    obbt_effort: int = 10_000
    # The eigenvalue is that of a dense matrix, and seldom certifies a cut on a larger grid.
    max_buses_to_certify: int = 300
    certified_share: float = 1e-7  # of a period's injections: the most that a valid level may lose

    # An explanation needs a small relaxation, not the least, so a few rough searches will do.
    explanation_gap: float = 1e-3
    explanation_min_s: float = 4.0
    explanation_searches: int = 5
    # Whether each scenario has a schedule at all shows at a rough gap.
    scenario_explanation_gap: float = 0.05
    # Reliability commitments are told by a search of their own, as close as the default solve.
    reliability_gap: float = 1e-4
    # A sweep shows a trend, for which a secure AC schedule near its bound is enough.
    sweep_effort: float = 0.01
