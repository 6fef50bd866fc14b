"""The reports of the colour study."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from evokelab.dsp.filters import Floats
from evokelab.paradigms.curves import mean_text
from evokelab.paradigms.erp_study.anova import anova_sections
from evokelab.paradigms.erp_waves import (
    DIFFERENCE_COLUMNS,
    DIFFERENCE_METHOD,
    Waves,
    interval_series,
)
from evokelab.paradigms.report import Plot, Section, Table

_PUBLISHED_F = {
    "On-peak at Cz": "5.273*",
    "On-peak at P4": "3.716*",
    "Off-peak at P3": "6.403*",
    "Off-peak at P4": "5.627*",
    "On-peak, mean of the channels": "13.055* (df 2, 64)",
    "Off-peak, mean of the channels": "7.728* (df 1.5, 47.7)",
}


@dataclass(frozen=True)
class Response:
    """One person's, to one colour. The amplitudes are (sequences averaged, channels)."""

    on_peak_uv: Floats
    off_peak_uv: Floats
    waves: Waves


Person = Mapping[str, Response]


def _measures(channels: Sequence[str], people: Sequence[Person]) -> dict[str, Floats]:
    """Each is (people, colours)."""
    on = np.array([[r.on_peak_uv[-1] for r in person.values()] for person in people])
    off = np.array([[r.off_peak_uv[-1] for r in person.values()] for person in people])
    measures: dict[str, Floats] = {}
    for name, uv in (("On-peak", on), ("Off-peak", off)):
        measures |= {f"{name} at {channel}": uv[..., k] for k, channel in enumerate(channels)}
        # The thesis's degrees of freedom count each channel as a person. Here a person counts once.
        measures[f"{name}, mean of the channels"] = uv.mean(axis=2)
    return measures


def _amplitude_sections(channels: Sequence[str], people: Sequence[Person]) -> list[Section]:
    series = []
    for color in people[0]:
        n = min(len(person[color].on_peak_uv) for person in people)
        means = [person[color].on_peak_uv[:n].mean(axis=1) for person in people]
        series.append(interval_series(f"Gaze on {color}", range(1, n + 1), means))
    spread = f"Mean ± SD over {len(people)} people. " if len(people) > 1 else ""
    return [
        Table(
            title="Amplitudes (µV)",
            columns=["Measure", *(color.capitalize() for color in people[0])],
            rows=[
                [name, *map(mean_text, uv.T)] for name, uv in _measures(channels, people).items()
            ],
            caption=f"{spread}On-peak is the largest value from 270 to 400 ms, and off-peak the "
            "size of the mean from 540 to 670 ms, both less the mean response with the gaze on the "
            "gap. Published: red's on-peak was 27.6 % above green's and 15.6 % above blue's, and "
            "green's off-peak was the lowest (eleven people; Wilaiprasitporn 2017).",
        ),
        Plot(
            title="On-peak amplitude against the number of sequences",
            x_label="Sequences averaged",
            y_label="On-peak (µV)",
            series=series,
            caption="Mean of the channels.",
        ),
    ]


def _plots(channels: Sequence[str], waves: Mapping[str, Waves], replicates: str) -> list[Section]:
    """One for each channel, with every colour and the gap."""
    plots: list[Section] = []
    for k, channel in enumerate(channels):
        each = {c: w.plot(f"Response at {channel}", replicates, k) for c, w in waves.items()}
        targets = [
            p.series[0].model_copy(update={"label": f"Gaze on {c}"}) for c, p in each.items()
        ]
        plot = next(iter(each.values()))
        gap = plot.series[1].model_copy(update={"label": "Gaze on the gap", "reference": True})
        plots.append(plot.model_copy(update={"series": [*targets, gap]}))
    return plots


def session(channels: Sequence[str], person: Person) -> list[Section]:
    return [
        *_amplitude_sections(channels, [person]),
        Table(
            title="Each colour against the gap",
            columns=["Colour", "Channel", *DIFFERENCE_COLUMNS],
            rows=[
                [color.capitalize(), channel, *row]
                for color, response in person.items()
                for channel, row in zip(channels, response.waves.differences(), strict=True)
            ],
            caption=f"{DIFFERENCE_METHOD} The two kinds come from different blocks.",
        ),
        *_plots(channels, {color: r.waves for color, r in person.items()}, "flashes"),
    ]


def study(channels: Sequence[str], people: Sequence[Person]) -> list[Section]:
    waves = {c: Waves.across([person[c].waves for person in people]) for c in people[0]}
    return [
        *_amplitude_sections(channels, people),
        *_plots(channels, waves, "people"),
        *anova_sections(
            "Between the colours", _measures(channels, people), list(waves), _PUBLISHED_F
        ),
    ]
