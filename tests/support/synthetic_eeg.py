"""Small made-up epochs for the decoders' unit tests. They prove the arithmetic, not accuracy."""

import numpy as np
from scipy import signal

SFREQ = 250.0
FREQUENCIES = [9.0, 11.0, 13.0, 14.5]
PHASES = [0.0, 90.0, 180.0, 270.0]


def _background(rng, n_trials, n_channels, n_samples, sfreq):
    pole = np.exp(-2 * np.pi * 8 / sfreq)
    white = rng.standard_normal((n_trials, n_channels, n_samples + 50))
    noise = signal.lfilter([np.sqrt(1 - pole**2)], [1, -pole], white)[..., 50:]
    return 4 * noise + 4 * noise.mean(axis=1, keepdims=True)


def _pattern(n_channels):
    return np.cos(np.linspace(0, 2.5, n_channels))[:, None]


def flicker_epochs(
    y,
    *,
    frequencies=FREQUENCIES,
    phases=PHASES,
    sfreq=SFREQ,
    seconds=1.0,
    n_channels=5,
    amplitude=4.0,
    locked=True,
    seed=0,
):
    """Two harmonics of each trial's target in coloured noise; label -1 is noise alone."""
    rng, y = np.random.default_rng(seed), np.asarray(y)
    times_s = np.arange(round(seconds * sfreq)) / sfreq
    starts = np.deg2rad(phases)[y] if locked else rng.uniform(0, 2 * np.pi, len(y))
    angles = 2 * np.pi * np.outer(np.asarray(frequencies)[y], times_s) + starts[:, None]
    waves = amplitude * (np.sin(angles) + 0.5 * np.sin(2 * angles + 1)) * (y >= 0)[:, None]
    noise = _background(rng, len(y), n_channels, len(times_s), sfreq)
    return noise + _pattern(n_channels) * waves[:, None]


def flash_epochs(y, *, sfreq=SFREQ, n_channels=5, amplitude=10.0, seed=0):
    """0.8 s of coloured noise, with a bump at 0.3 s where the label is 1."""
    times_s = np.arange(round(0.8 * sfreq)) / sfreq
    bump = amplitude * np.exp(-0.5 * ((times_s - 0.3) / 0.06) ** 2)
    noise = _background(np.random.default_rng(seed), len(y), n_channels, len(times_s), sfreq)
    return noise + np.asarray(y)[:, None, None] * _pattern(n_channels) * bump
