"""The state of each channel over the last moments."""

from typing import Literal

import numpy as np

from evokelab.session.messages import ChannelQuality, SignalView
from evokelab.session.stream import Stream

_SECONDS = 2.0
_BAND_HZ = (2.0, 40.0)
_TRACE_POINTS = 200
_NOISY_UV = 100.0
# Below the noise of any amplifier.
_FLAT_UV = 0.05
# Takes in 250 Hz declared for 256 Hz, but no crystal's error.
_RATE_TOLERANCE = 0.015

_ADVICE = {
    "missing": "No numbers (NaN) from",
    "flat": "A flat line from",
    "noisy": "Much noise on",
}


def channel_quality(stream: Stream) -> list[ChannelQuality]:
    n_samples = min(stream.end, round(_SECONDS * stream.montage.sfreq_hz))
    start = stream.end - n_samples
    raw, present = stream.read(start, stream.end)
    cut = stream.cut(start, n_samples, _BAND_HZ)
    qualities = []
    for name, values, trace in zip(stream.montage.channels, raw, cut.samples, strict=True):
        rms_uv = float(np.sqrt(np.mean(np.square(trace, dtype=np.float64))))
        state: Literal["good", "flat", "missing", "noisy"] = "good"
        if not np.isfinite(values[present]).all() or not np.isfinite(rms_uv):
            state = "missing"
        elif name in cut.bad_channels or rms_uv < _FLAT_UV:
            state = "flat"
        elif rms_uv > _NOISY_UV:
            state = "noisy"
        thinned = np.nan_to_num(trace[:: max(1, n_samples // _TRACE_POINTS)]).astype(float)
        qualities.append(
            ChannelQuality(
                name=name,
                state=state,
                rms_uv=None if state == "missing" else round(rms_uv, 1),
                trace_uv=thinned.round(1).tolist(),
            )
        )
    return qualities


def can_continue(stream: Stream) -> bool:
    return _any_usable(channel_quality(stream))


def _any_usable(channels: list[ChannelQuality]) -> bool:
    return any(channel.state in ("good", "noisy") for channel in channels)


def signal_view(step: int, stream: Stream | None) -> SignalView:
    if stream is None:
        return SignalView(step=step, channels=[], message="Waiting for EEG…", can_continue=False)
    channels = channel_quality(stream)
    faults = [
        f"{advice} {', '.join(names)}."
        for state, advice in _ADVICE.items()
        if (names := [channel.name for channel in channels if channel.state == state])
    ]
    usable = _any_usable(channels)
    if faults:
        units = "" if usable else ", and that the EEG is sent in microvolts"
        faults.append(f"Check the electrodes{units}.")
    declared_hz, rate_hz = stream.montage.sfreq_hz, stream.clock.rate_hz
    if rate_hz and abs(rate_hz / declared_hz - 1) > _RATE_TOLERANCE:
        faults.append(f"The EEG is declared as {declared_hz:g} Hz, but comes at {rate_hz:.0f} Hz.")
    message = " ".join(faults) or "Every channel looks good."
    return SignalView(step=step, channels=channels, message=message, can_continue=usable)
