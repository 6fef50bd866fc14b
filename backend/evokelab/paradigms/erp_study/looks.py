"""The studies of motion, complexity and orientation: the centre of three discs is watched."""

from collections.abc import Sequence
from typing import cast

import numpy as np

from evokelab.dsp.peaks import during, peak_to_peak, running_means
from evokelab.paradigms.base import Run
from evokelab.paradigms.curves import by_participant
from evokelab.paradigms.discs import DISCS, Flashing, Look, discs_plan
from evokelab.paradigms.erp_study import looks_report
from evokelab.paradigms.erp_study.looks_report import Response
from evokelab.paradigms.erp_study.parameters import DiscParameters
from evokelab.paradigms.erp_study.study import BASELINE_S, ErpStudy, left_out
from evokelab.paradigms.erp_waves import Waves
from evokelab.paradigms.report import Section
from evokelab.stimulus.display import Display
from evokelab.stimulus.plan import Plan

_FOLLOW_THE_DOT = ("att", "mv", "mh", "mvh", "mms")
_NAMES: dict[Look, str] = {
    "att": "Jumping spot, followed",
    "un-att": "Jumping spot, ignored",
    "hc": "Eight rings",
    "lc": "Two rings",
    "v": "Three dots, vertical",
    "h": "Three dots, horizontal",
    "vh": "Three dots, either way",
    "mv": "One dot, above or below",
    "mh": "One dot, left or right",
    "mvh": "One dot, in four places",
    "s": "Discs that only brighten",
    "mms": "Discs with a moving dot",
}
_PEAK_S = (0.1, 0.6)
_SHOWN_S = 0.7


class DiscStudy(ErpStudy[DiscParameters]):
    parameters_model = DiscParameters
    introduction = (
        "Three discs will light up in turn. Attend only to the one in the centre, and count its "
        "flashes silently."
    )

    def plan(self, condition: str, flashing: Flashing, display: Display) -> Plan:
        look = cast(Look, condition)
        return discs_plan(look, flashing, display, true_size=self.parameters.true_size)

    def stimuli(self, display: Display) -> dict[str, Plan]:
        p = self.parameters
        flashing = Flashing(2, p.lit_s, p.gap_s, 0.0, 0.1)
        return {f"{_NAMES[c]} ({c})": self.plan(c, flashing, display) for c in p.conditions}

    def task(self, condition: str) -> str:
        if condition in _FOLLOW_THE_DOT:
            return "Each time the centre disc lights up, look at its red dot."
        return "Keep your eyes on the cross of the centre disc, whatever appears around it."

    def _response(self, runs: Sequence[Run], condition: str) -> Response | None:
        """One person's, at the mean of the channels."""
        amplitudes, waves = [], []
        for run in runs:
            if not (run.montage and len(epochs := self.epochs(run, condition, DISCS))):
                continue
            sfreq_hz, epochs = run.montage.sfreq_hz, epochs.mean(axis=3)
            onset = round(BASELINE_S * sfreq_hz)
            epochs -= epochs[..., :onset].mean(axis=-1, keepdims=True)
            averages = running_means(epochs[..., onset:], axis=1)
            if self.parameters.measure == "vpp":
                amplitudes.append(peak_to_peak(averages, sfreq_hz)[0])
            else:
                amplitudes.append(averages[..., during(_PEAK_S, sfreq_hz)].max(axis=-1))
            kinds = (
                epochs[:, :, discs].reshape(-1, 1, epochs.shape[-1]) for discs in ([1], [0, 2])
            )
            waves.append(Waves.of(next(kinds), next(kinds), sfreq_hz, -BASELINE_S, _SHOWN_S))
        if not waves:
            return None
        return Response(
            np.concatenate(amplitudes), waves[0] if len(waves) == 1 else Waves.across(waves)
        )

    def report(self, run: Run) -> list[Section]:
        p = self.parameters
        found = {c: response for c in p.conditions if (response := self._response([run], c))}
        return left_out([run]) + (looks_report.session(p, found) if found else [])

    def study_report(self, runs: list[Run]) -> list[Section]:
        """Of those who have every condition."""
        p = self.parameters
        people = [
            {c: response for c in p.conditions if (response := self._response(own, c))}
            for own in by_participant(runs).values()
        ]
        whole = [person for person in people if len(person) == len(p.conditions)]
        return left_out(runs) + (looks_report.study(p, whole) if whole else [])
