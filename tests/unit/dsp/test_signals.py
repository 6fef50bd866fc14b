import numpy as np
import pytest
from scipy import signal

from evokelab.dsp.autoregression import fit_flattening, flattened
from evokelab.dsp.epochs import LEAD_S, filtered_epoch
from evokelab.dsp.harmonics import row_basis, ssvep_reference
from evokelab.dsp.mains import suspected_mains, without_hum
from evokelab.dsp.spectra import amplitude_spectrum
from evokelab.errors import InputError

BAND_HZ = (3.0, 45.0)


def noise(*shape):
    return np.random.default_rng(0).standard_normal(shape)


def tone(hz, n_samples=250):
    return np.sin(2 * np.pi * hz * np.arange(n_samples) / 250 + 1)


def test_an_epoch_is_the_same_from_a_file_a_live_buffer_and_a_longer_epoch():
    raw, lead = noise(2, 2000) + 40_000, round(LEAD_S * 250)
    epoch = filtered_epoch(raw, 1000, 100, 250, BAND_HZ)
    live = filtered_epoch(raw[:, 1000 - lead : 1100], lead, 100, 250, BAND_HZ)
    np.testing.assert_array_equal(live, epoch)
    np.testing.assert_array_equal(filtered_epoch(raw, 1000, 300, 250, BAND_HZ)[:, :100], epoch)
    assert np.abs(epoch).max() < 4


def test_an_epoch_zeroes_a_channel_with_a_gap_and_refuses_what_is_not_there():
    raw = noise(2, 1000)
    raw[0, 450] = np.nan
    assert filtered_epoch(raw, 500, 100, 250, BAND_HZ).any(axis=1).tolist() == [False, True]
    with pytest.raises(InputError, match="950 to 1050"):
        filtered_epoch(raw, 950, 100, 250, BAND_HZ)
    with pytest.raises(InputError, match="does not fit"):
        filtered_epoch(raw, 500, 100, 250, (120, 200))


def test_a_spectrum_reads_amplitude():
    hz, amplitude_uv = amplitude_spectrum([[3 * tone(12) + 500]], 250)
    assert (hz[amplitude_uv.argmax()], amplitude_uv.max()) == pytest.approx((12, 3))
    with pytest.raises(InputError, match="two samples"):
        amplitude_spectrum([], 250)


def test_a_reference_has_no_aliased_harmonic():
    basis = row_basis(ssvep_reference(50, 250, 200, 3))
    np.testing.assert_allclose(basis @ basis.T, np.diag([0, 0, 1, 1, 1, 1]), atol=1e-9)


def test_flattening_leaves_white_noise_from_the_first_sample():
    rows = signal.lfilter([1], [1, -1.2, 0.5], noise(2000, 100))[:, 60:]
    white = flattened(rows, fit_flattening(rows, order=4, floor=0))
    np.testing.assert_allclose(np.cov(white.T), np.eye(39), atol=0.12)


def test_hum_is_found_and_removed_though_off_its_frequency():
    assert suspected_mains(noise(9, 2, 250) + tone(50.05), 250) == (50,)
    assert suspected_mains(noise(9, 2, 250) + tone(60), 250) == (60,)
    assert suspected_mains(noise(9, 2, 250), 250) == (50, 60)
    cleaned = without_hum(tone(12) + 100 * tone(50.02), 250, (50.0,))
    np.testing.assert_allclose(cleaned, tone(12), atol=0.2)
