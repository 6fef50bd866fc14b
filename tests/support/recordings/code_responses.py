"""The size of the response to code-modulated flicker, in real and simulated EEG alike."""

import csv

import mne
import numpy as np
from scipy import linalg, signal

from evokelab.sources.simulation.brain import Brain
from evokelab.sources.simulation.scalp import SFREQ_HZ
from evokelab.stimulus.plan import Element, Plan, Track
from tests.support.synthetic.simulated_eeg import look

TRIAL_S, N_TRIALS = 10.5, 20
_HZ, _N_LAGS = 120, 42


def recorded_codes(recordings):
    with (recordings / "cvep/targets.csv").open() as file:
        return {row["label"]: np.array(row["code"].split(), int) for row in csv.DictReader(file)}


def recorded_trials(recordings):
    """Yield each person's first run, as (trials, channels, samples) µV, its rate and its codes."""
    codes = recorded_codes(recordings)
    for path in sorted(recordings.glob("cvep/*_run-1_raw.fif")):
        raw = mne.io.read_raw_fif(path, verbose="error")
        trials_uv = np.stack(np.split(1e6 * raw.get_data("eeg"), N_TRIALS, axis=1))
        yield trials_uv, raw.info["sfreq"], [codes[name] for name in raw.annotations.description]


def code_keyboard(codes):
    """Plan 5 × 4 keys of 3° that are 1° apart. Their tracks hold levels, and name no code."""
    places = [(536 + 132 * (k % 5), 252 + 132 * (k // 5)) for k in range(len(codes))]
    keys = [
        Element(id=str(k), shape="rect", x=x, y=y, width=99, height=99, track=k)
        for k, (x, y) in enumerate(places)
    ]
    tracks = [Track(levels=[255 * int(bit) for bit in code], loops=True) for code in codes]
    return Plan(refresh_hz=60, n_frames=None, elements=keys, tracks=tracks, marks=[])


def simulated_trials(codes, seed):
    """Return the same for one seed's person, who looks at each key in turn."""
    brain, plan = Brain(seed), code_keyboard(codes)
    looks = [look(brain, plan, (key.x, key.y), TRIAL_S + 1.5) for key in plan.elements]
    return np.stack(looks)[..., : round(TRIAL_S * SFREQ_HZ)], SFREQ_HZ, codes


def response_size(trials_uv, sfreq_hz, codes):
    """Return the response's RMS in µV on the best channel, and its correlation with the EEG.

    The response is what the code's rising and falling edges predict at 4 to 30 Hz. It is fitted to
    half of the trials and measured on the others. The correlation is of the best weighted channels.
    """
    sos = signal.butter(3, (4, 30), "band", fs=_HZ, output="sos")
    eeg = signal.sosfiltfilt(sos, signal.resample_poly(trials_uv, _HZ, round(sfreq_hz), axis=-1))
    # The first second holds the response to the onset.
    eeg = eeg[..., _HZ:].swapaxes(1, 2)
    edges = np.stack([_lagged_edges(code)[_HZ:] for code in codes])
    (x, other_x), (y, other_y) = ([np.vstack(a[k::2]) for k in range(2)] for a in (edges, eeg))
    responses = linalg.solve(x.T @ x + np.eye(x.shape[1]), x.T @ y)
    fitted, predicted = x @ responses, other_x @ responses
    weights = linalg.eigh(fitted.T @ fitted, y.T @ y)[1][:, -1]
    rms_uv = np.sqrt(np.mean(predicted * other_y, axis=0).max())
    return rms_uv, np.corrcoef(predicted @ weights, other_y @ weights)[0, 1]


def _lagged_edges(code):
    steps = np.diff(np.resize(np.repeat(code, _HZ // 60), round(TRIAL_S * _HZ)), prepend=0)
    columns = [linalg.toeplitz(1.0 * (steps == sign), np.zeros(_N_LAGS)) for sign in (1, -1)]
    return np.hstack(columns)
