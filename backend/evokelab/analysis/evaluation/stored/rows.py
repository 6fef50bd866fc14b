"""Settling each row's decoder, window and channels for one session, or why it cannot be scored."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from evokelab.analysis.evaluation.deciding import is_fitted_on_whole_trials
from evokelab.analysis.evaluation.scoring import Evaluation
from evokelab.analysis.evaluation.stored.cued_trials import CuedSession, CuedTrial
from evokelab.analysis.evaluation.stored.request import ALL_CHANNELS, Variant
from evokelab.decoding.choices import require_learning
from evokelab.decoding.registry import traits
from evokelab.errors import InputError
from evokelab.experiment.electrodes import channel_rows, lacking

_RESPONSE_LAG_S = 0.2
"""The response outlasts the flicker by its latency, which is taken to be at most this."""
_DECODES = {
    "ssvep": "flicker of one frequency a target",
    "dual": "flicker of two frequencies a target",
    "cvep": "code-modulated flicker",
    "erp": "flashes",
}


@dataclass
class Row:
    """One decoder, window and set of channels, with its result or the reason for having none."""

    decoder: str
    window_s: float | None
    """None gives each trial the window at which it stopped live."""
    channels: list[str]
    calibrates: bool
    """Whether its decoder is fitted on labelled trials."""
    adapts: bool
    """Whether its decoder learns from each tested trial once it has decided it."""
    channel_rows: list[int] = field(default_factory=list)
    problem: str | None = None
    evaluation: Evaluation | None = None
    selected: list[str | None] = field(default_factory=list)
    """What the row selects in each tested trial. None is rest."""

    def window_of(self, trial: CuedTrial, session: CuedSession) -> float:
        """Return how much of a trial the row reads. A fit needs the longest of any tested trial."""
        only_calibrates = trial.calibrates and session.has_calibration_and_test
        if only_calibrates and is_fitted_on_whole_trials(self.decoder):
            return session.decoding.window_s
        live_s = trial.live and trial.live.window_s
        return self.window_s or live_s or max(_live_windows_s(session))


def planned_rows(
    session: CuedSession, variants: Sequence[Variant], latency_s: float, adapt: bool | None
) -> list[Row]:
    """Return a row for each variant, with the session's own settings where that has none."""
    decoders = [variant.decoder or session.decoding.decoder for variant in variants]
    rows, has_calibration = [], any(trial.calibrates for trial in session.trials)
    for variant, decoder in zip(variants, decoders, strict=True):
        window_s = variant.window_s or _own_window_s(session, decoders)
        found = traits(decoder)
        # A calibration that is optional is made only of trials that calibrated live.
        calibrates = found.needs_calibration or (found.uses_calibration and has_calibration)
        adapts = session.learnt_live and found.learns if adapt is None else adapt
        rows.append(row := Row(decoder, window_s, list(variant.channels or ()), calibrates, adapts))
        try:
            row.channel_rows = _channel_rows(session, variant.channels)
            row.channels = [session.info.channels[index] for index in row.channel_rows]
            _check_decoder(session, decoder)
            if adapts:
                require_learning(decoder)
            _check_window(session, row, latency_s)
        except InputError as error:
            row.problem = str(error)
    return rows


def _live_windows_s(session: CuedSession) -> set[float]:
    own_s = session.decoding.window_s
    windows_s = {trial.live.window_s or own_s for trial in session.trials if trial.live}
    return windows_s if windows_s and session.family != "erp" else {own_s}


def _own_window_s(session: CuedSession, decoders: Sequence[str]) -> float | None:
    windows_s = _live_windows_s(session)
    fits = any(traits(decoder).needs_calibration for decoder in decoders)
    # In a cross-validation, trials that stopped sooner would have to calibrate for later ones.
    if len(windows_s) == 1 or (fits and not any(trial.calibrates for trial in session.trials)):
        return min(windows_s)
    return None


def _channel_rows(session: CuedSession, names: Sequence[str] | None) -> list[int]:
    info = session.info
    if names is None and session.decoding.rows is not None:
        return list(session.decoding.rows)
    if names is None or [name.casefold() for name in names] == [ALL_CHANNELS]:
        return list(range(len(info.channels)))
    if missing := lacking(names, info.channels):
        raise InputError(
            f"No channel {', '.join(missing)}. The session has {', '.join(info.channels)}."
        )
    return channel_rows(info, names)


def _check_decoder(session: CuedSession, decoder: str) -> None:
    found = traits(decoder)
    if found.family != session.family:
        raise InputError(
            f"{decoder} decodes {_DECODES[found.family]}, and this session is evaluated by "
            f"{_DECODES[session.family]}."
        )
    has_rest = any(trial.target == session.decoding.rest for trial in session.trials)
    if found.has_rest and found.needs_calibration and not has_rest:
        raise InputError(f"{decoder} needs trials of rest, and this session has none.")


def _check_window(session: CuedSession, row: Row, latency_s: float) -> None:
    """Refuse a window that outlasts the flicker of any trial that it is fitted or tested on.

    Leaving those trials out would keep the ones that stopped late, which are the hard ones.
    """
    later = [trial for trial in session.trials if not trial.calibrates]
    trials = session.trials if row.calibrates or not later else later
    lost_s = max(latency_s - _RESPONSE_LAG_S, min(latency_s, 0.0))
    # A flicker lasts a whole number of frames, and so may fall short of its nominal length.
    room_s = [trial.flicker_s * 1.002 + 0.5 / trial.refresh_hz - lost_s for trial in trials]
    short = [t for t, s in zip(trials, room_s, strict=True) if row.window_of(t, session) > s]
    if not short:
        return
    window = f"A window of {row.window_s:g} s" if row.window_s else "The live window"
    advice = f"All have room for {max(int(100 * min(room_s)) / 100, 0):g} s."
    if len(later) < len(session.trials) and not any(trial.calibrates for trial in short):
        advice += " The calibration's trials are long enough, and can be cross-validated alone."
    raise InputError(
        f"{window} from {latency_s:g} s on outlasts the flicker in {len(short)} of {len(trials)} "
        f"trials. {advice}"
    )
