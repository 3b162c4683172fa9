"""Put collocation together. It is imported only for a plant that needs it."""

from heatloop.controllers.predictive.keys import MultistageSettings, NmpcSettings
from heatloop.optimiser.collocation.interval import Interval
from heatloop.optimiser.collocation.method import Collocation
from heatloop.optimiser.collocation.stage import Stage
from heatloop.optimiser.collocation.step_check import StepCheck
from heatloop.optimiser.collocation.transcription import Transcription
from heatloop.optimiser.full_model.simulation import FullModel
from heatloop.optimiser.hedging.tree_solver import HedgingSolver
from heatloop.optimiser.solvers.direct import DirectSolver
from heatloop.optimiser.solvers.program import Solver
from heatloop.prediction.symbolic import SymbolicDynamics

_MOST_ITERATIONS_BEFORE_SHOOTING = 150
"""In a closed loop, where shooting has a good start and is quicker than a solver that struggles."""
_QUICK_TO_SHOOT = 10_000
"""In `FullModel.effort`."""


def collocation_for(full_model: FullModel, section: NmpcSettings, applied: int) -> Collocation:
    dynamics = full_model.dynamics
    assert isinstance(dynamics, SymbolicDynamics)
    interval = Interval(dynamics, full_model.survey, full_model.problem, full_model.step, reduce=section.reduce)
    transcription = Transcription(Stage(interval, full_model.end_names), full_model.tree)
    solver: Solver
    if isinstance(section, MultistageSettings) and section.solver == "hedging" and full_model.tree.branches > 1:
        solver = HedgingSolver(transcription, section.max_iterations, section.workers, section.scheduler)
    else:
        has_way_out = (
            section.method is None and applied < full_model.tree.horizon and full_model.effort <= _QUICK_TO_SHOOT
        )
        most = min(section.max_iterations, _MOST_ITERATIONS_BEFORE_SHOOTING) if has_way_out else section.max_iterations
        solver = DirectSolver(transcription.program, most)
    return Collocation(transcription, solver, StepCheck(transcription, dynamics.simulator, applied))
