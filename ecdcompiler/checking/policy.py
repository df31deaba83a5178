"""What to simulate: the most faithful model that takes no more than about a minute."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ecdcompiler.checking.budget import Budget
from ecdcompiler.checking.cost import Cost, Outgrown
from ecdcompiler.checking.result import Result
from ecdcompiler.checking.settings import Settings
from ecdcompiler.checking.simulating import Simulation
from ecdcompiler.checking.spot_checks import SpotChecks, spot_check
from ecdcompiler.progress import Progress
from ecdcompiler.simulation.problem import Problem
from ecdcompiler.simulation.resolution import choose_resolution, coarsest
from ecdcompiler.simulation.subspace import Subspace

_LONGEST_RUN_SECONDS = 60
_LONGEST_OPEN_FULL_SECONDS = 4  # past this the effective model gives the same total much sooner
_SHARED = 0.03  # of the jumps' cost: so much slow noise needs only its fidelity to be right


@dataclass(frozen=True)
class Policy:
    cost: Cost
    inputs: Subspace
    settings: Settings
    progress: Progress

    @property
    def problem(self) -> Problem:
        return self.cost.problem

    def control(self) -> tuple["Policy", Result, Budget]:
        """The closed run, and the policy for as many gates as that could reach."""
        guards = [self.cost.guard] * (self.settings.fock is None)
        try:
            return self, *self._control_run().result_and_budget(*guards)
        except Outgrown as stop:
            start = self.problem.excerpt(0, stop.gates_done - 1)
        # The cost of the full model is sized by the ideal state, which is no guide here.
        model = self.settings.model if self.settings.wants_full_model else "effective"
        part = replace(
            self, cost=Cost(start, self.inputs), settings=self.settings.replace(model=model)
        )
        return part, *part._control_run().result_and_budget()

    def spot_checks(self, control: Result) -> SpotChecks | None:
        stood_in = self.settings.model == "auto" and control.model == "effective"
        if stood_in and self.problem.device.has_full_model:
            return spot_check(self.problem, self.cost.peak_alphas, self.progress)
        return None

    def run(self, model: str, backend: str = "fast", **noisy: Any) -> Simulation:
        levels = self.settings.levels if model == "full" else None
        settings = self.settings.replace(model=model, backend=backend, levels=levels)
        return Simulation(self.problem, self.inputs, settings, progress=self.progress, **noisy)

    def _control_run(self) -> Simulation:
        settings = self.settings
        if settings.model != "auto" or settings.wants_full_model:
            return self.run("full" if settings.wants_full_model else "effective", settings.backend)
        affordable = (
            self.problem.device.has_full_model
            and self.cost.ends_within_reach
            and self.cost.closed_full(coarsest(self.problem)) <= _LONGEST_RUN_SECONDS
            and self.cost.closed_full(choose_resolution(self.problem)) <= _LONGEST_RUN_SECONDS
        )
        return self.run("full" if affordable else "effective")

    def total(
        self, control: Result, budget: Budget, wanted: bool | None
    ) -> tuple[Result | None, float | None, str | None]:
        """The open-system run, the total infidelity, and a word on how that came about."""
        if not self.problem.noise:
            lossless = self.problem.device.resonator.loss_khz is not None
            return None, control.infidelity if lossless else None, None
        jumps = budget.jumps
        if wanted is False:
            return None, None, None
        tolerance = _SHARED * (jumps - budget.slow)
        traces = budget.response and budget.response.traces(self.problem.noise, tolerance)
        noisy: dict[str, Any] = {"dissipation": True, "traces": traces}
        rank = self.cost.rank(jumps - budget.slow)
        copies = len(traces.weights) if traces else 1
        if wanted is None and copies * self.cost.open_effective(rank) > _LONGEST_RUN_SECONDS:
            note = "The total would take minutes to simulate. Ask for it with --dissipation."
            return None, None, note
        if control.model == "effective":
            total = self.run("effective", **noisy).result()
            return total, total.infidelity, None
        resolution = choose_resolution(self.problem, self.settings.levels)
        open_full = copies * rank * self.cost.closed_full(resolution)
        if open_full > _LONGEST_OPEN_FULL_SECONDS:
            closed = self.run("effective").result()
            if not closed.doubts:
                total = self.run("effective", **noisy).result()
                unseen = (control.infidelity - closed.infidelity) * np.exp(-jumps)
                note = (
                    "The total is the effective model's, plus what the full model adds to control."
                )
                return total, float(np.clip(total.infidelity + unseen, 0, 1)), note
            if wanted is None and open_full > _LONGEST_RUN_SECONDS:
                note = "The total needs the full model here. Ask for it with --dissipation."
                return None, None, note
        total = self.run("full", **noisy).result()
        if control.backend != "fast":
            return total, total.infidelity, "The total is from the fast backend."
        return total, total.infidelity, None
