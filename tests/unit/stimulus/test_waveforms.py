import numpy as np
import pytest

from evokelab.stimulus.display import Display
from evokelab.stimulus.waveforms import flicker_track


@pytest.mark.parametrize(
    ("phase_deg", "period"), [(0, "111000"), (90, "110001"), (180, "000111"), (270, "001110")]
)
def test_a_square_wave_has_no_rounding_at_its_edges(phase_deg, period):
    track = flicker_track(Display(refresh_hz=60), 10, phase_deg, waveform="square", n_frames=6000)
    assert "".join(str(level // 255) for level in track.levels) == period * 1000


@pytest.mark.parametrize("refresh_hz", [60, 75, 120, 144, 165, 240])
@pytest.mark.parametrize("waveform", ["square", "sine"])
def test_the_strongest_component_is_the_frequency_asked_for(refresh_hz, waveform):
    display = Display(refresh_hz=refresh_hz)
    track = flicker_track(display, 11.4, 0, waveform=waveform, n_frames=5 * refresh_hz)
    assert np.argmax(np.abs(np.fft.rfft(track.levels))[1:]) + 1 == 57


def test_the_frequency_shown_follows_the_measured_rate():
    track = flicker_track(Display(refresh_hz=59.94), 10, 0, waveform="square", n_frames=6)
    assert track.flickers[0].shown_hz == pytest.approx(9.99)
