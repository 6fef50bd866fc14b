"""Parameters that shorten each paradigm to a second or two, and the protocols that select."""

from evokelab.experiment.paradigm import Run
from evokelab.experiment.protocol import shipped_protocols

_FLASHES = {"cue_s": 0.5, "feedback_s": 0, "calibration_trials": 7, "calibration_sequences": 3}
_FLASHES |= {"sequences": 2, "copy_runs": 1, "max_errors": 1, "free_trials": 1}
_GAZES = {"trials_per_target": 2, "cross_s": 0, "rest_s": 0, "gaze_s": 2.5, "window_s": 1}
_GAZES |= {"runs": 1, "quiet_s": 0, "folds": 2}
_REQUESTS = {"practice_requests": 0, "training_repeats": 1, "request_s": 2, "fit_s": 1}
_REQUESTS |= {"rest_s": 0, "evaluation_repeats": 1, "timeout_s": 2, "round_s": 3, "ripple_db": 1}
_SQUARES = {"sizes_mm": [60], "blocks": 1, "block_trials": 6}
SHORT_BY_PARADIGM = {
    "am-arrows": {"terms_from": "protocol", "tasks": 2, "arrows_per_task": 2, "quiet_s": 0}
    | {"max_errors": 1, "buffer_s": 2},
    "am-calibration": _GAZES,
    "ball": _REQUESTS | {"rings": 2},
    "blink-pin": {"cues": 4, "calibrate_rest": False, "pin": "0", "modes": ["visual"]}
    | {"gate_margin_sd": 3, "cycle_s": 3},
    "car": _REQUESTS | {"laps": 2},
    "cvep-speller": {"practice_trials": 0, "free_trials": 1, "copy_text": "BRAIN", "cue_s": 0.2}
    | {"feedback_s": 0, "flicker_s": 2.1, "window_s": 2.1, "min_window_s": 1.9}
    | {"wait_for_updates": True},
    "communicator": {"find_s": 0.2, "feedback_s": 0, "confidence": 0.9}
    | {"simulated_routine": [{"do": "say", "text": "I am"}]},
    "drowsiness": {"segments": 2, "trials": 2, "squares": 4},
    "dual-frequency": _GAZES,
    "erp-colors": {"trials": 1, "sequences": 2, "pause_s": 0},
    "erp-discs": {"trials": 1, "sequences": 4, "pause_s": 0},
    "face-arm": _REQUESTS,
    "face-commands": _REQUESTS | {"kinds": ["faces"]},
    "face-responses": {"frequencies_hz": [12], "baseline_s": 1, "flicker_s": 5},
    "four-checkerboards": _SQUARES,
    "frequency-sweep": {"lowest_hz": 10, "highest_hz": 30, "step_s": 2},
    "gaze-dwell": _SQUARES | {"calibrate": "once"},
    "hybrid-speller": _FLASHES | {"copy_text": "AZ9", "calibration_cues": [*"AFKPQVZ4<"]},
    "mixed-coding": {"decoder": "pfst", "calibration_blocks": 2, "test_blocks": 1, "cue_s": 0.5}
    | {"flicker_s": 1.2, "still_s": 0, "window_s": 1.0, "latency_s": 0.1},
    "p300-pin": {"pins": 2, "digits": 3, "pause_s": 0.5, "rule": "pin-fixed", "fixed_sequences": 2},
    "panel-speller": _FLASHES | {"copy_text": "348"},
    "phone": _REQUESTS | {"number": "5", "round_s": 6},
    "response-dynamics": {"frequencies_hz": [28, 14], "trials": 2, "baseline_s": 3, "flicker_s": 4},
    "row-column-speller": _FLASHES | {"copy_text": "AZ9"},
    "secret-pin": {"digits": 1, "entries": 3, "calibration_trials": 3, "calibration_sequences": 6}
    | {"pause_s": 0.5, "evidence_sequences": 30},
    "self-paced-speller": {"flicker_s": 1.0, "window_s": 1.0, "pause_s": 0.2, "rest_s": 2}
    | {"trials_per_key": 3, "rest_trials": 5, "copy_text": "QUIZ", "free_trials": 0}
    | {"threshold": "decoder", "report_windows_s": []},
    "ssvep-speller": {"decoder": "ssvep-free", "calibration_blocks": 0, "practice_trials": 0}
    | {"free_trials": 1, "copy_text": "BRAIN", "cue_s": 0.2, "feedback_s": 0},
    "throttle-car": _REQUESTS | {"laps": 2},
}

SELECTING = {
    protocol.id: protocol
    for protocol in shipped_protocols()
    if protocol.build().score(Run([])) is not None
}


def short_parameters(protocol_id):
    """Give the parameters that shorten a protocol. One of a new paradigm runs in full."""
    return SHORT_BY_PARADIGM.get(SELECTING[protocol_id].paradigm, {})
