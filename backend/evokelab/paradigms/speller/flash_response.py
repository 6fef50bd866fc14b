"""The c-VEP speller's plot of the EEG's response to one flash."""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from evokelab.experiment import Plot, Run, Section, Series
from evokelab.paradigms.speller.key_flicker import KeyCodes
from evokelab.paradigms.speller.key_selector import SelectorSettings

_RESPONSE_S, _TOP_HZ = 0.3, 40
_LOWEST_SFREQ_HZ = 200
_MAX_TRIALS, _MAX_CHANNELS = 200, 4
# Codes have next to no power at some frequencies, where plain least squares would amplify noise.
_RIDGE_SHARE = 0.05


def flash_response(run: Run, settings: SelectorSettings, flicker: KeyCodes) -> list[Section]:
    """Plot the response to a flash of the cued key, at the channels where it is largest.

    Flashes follow each other faster than their responses end, so an average would blur them. The
    responses are taken to add up, and are found by least squares (Thielen et al. 2015).
    """
    code_of = dict(zip(settings.keys, flicker.codes, strict=True))
    cued = [t for t in run.trials if t.target in code_of and "epoch" in t.outcome.arrays]
    if not (cued := cued[-_MAX_TRIALS:]) or run.info is None or run.display is None:
        return []
    step = max(1, int(run.info.sfreq_hz // _LOWEST_SFREQ_HZ))
    sfreq_hz = run.info.sfreq_hz / step
    n_lags = round(_RESPONSE_S * sfreq_hz)
    gram, products = np.zeros((n_lags, n_lags)), np.zeros((n_lags, len(run.info.channels)))
    for trial in cued:
        epoch = _without_hum(trial.outcome.arrays["epoch"], run.info.sfreq_hz)[:, ::step]
        rate_hz = flicker.shown_hz(trial.outcome.data.get("refresh_hz", run.display.refresh_hz))
        first = round(settings.latency_s * sfreq_hz)
        onsets = _onsets(code_of[str(trial.target)], sfreq_hz / rate_hz, first + epoch.shape[1])
        lagged = sliding_window_view(np.pad(onsets, (n_lags - 1, 0)), n_lags)[first:, ::-1]
        lagged = lagged - lagged.mean(axis=0)
        gram += lagged.T @ lagged
        products += lagged.T @ epoch.T
    if not gram.any():
        return []
    ridge = _RIDGE_SHARE * gram.diagonal().mean() * np.eye(n_lags)
    responses_uv = np.linalg.solve(gram + ridge, products).T
    largest = np.argsort(-responses_uv.std(axis=1))[:_MAX_CHANNELS]
    times_ms = (1e3 * np.arange(n_lags) / sfreq_hz).tolist()
    series = [
        Series(label=run.info.channels[row], x=times_ms, y=responses_uv[row].tolist())
        for row in largest
    ]
    plot = Plot(
        title="Response to a flash",
        x_label="Time from the flash's onset (ms)",
        y_label="Amplitude (µV)",
        series=series,
        caption=f"By least squares from {len(cued)} cued trials below {_TOP_HZ} Hz, at the "
        "channels where it is largest.",
    )
    return [plot]


def _without_hum(epoch: NDArray[np.float64], sfreq_hz: float) -> NDArray[np.float64]:
    """Low-pass an epoch below the mains' frequency, with no delay."""
    from scipy.signal import butter, sosfiltfilt

    sections = butter(8, min(_TOP_HZ, 0.4 * sfreq_hz), fs=sfreq_hz, output="sos")
    return np.asarray(sosfiltfilt(sections, np.nan_to_num(epoch), padlen=epoch.shape[1] // 2))


def _onsets(code: str, samples_per_bit: float, n_samples: int) -> NDArray[np.float64]:
    """Return 1 on each sample at which the looped code turns light, and 0 on the others."""
    bits = np.resize([int(bit) for bit in code], math.ceil(n_samples / samples_per_bit))
    samples = np.round(np.flatnonzero(np.diff(bits, prepend=0) > 0) * samples_per_bit)
    return np.isin(np.arange(n_samples), samples).astype(np.float64)
