"""`evokelab replay`: stream recorded EEG through a live session, and store it."""

import sys
from typing import TYPE_CHECKING, Annotated

import typer

from evokelab.cli.decoding import DEFAULT_EPOCH_S, Adapt, TargetsFile, checked_decoder, family_of
from evokelab.cli.options import (
    DEFAULT_DATA_DIR,
    AsJson,
    DatabaseUrl,
    DataDir,
    Recommended,
    Settings,
    option,
    print_json,
    progress_bar,
)
from evokelab.cli.reading import Files, read_recordings, with_reading_options
from evokelab.errors import InputError

if TYPE_CHECKING:
    from evokelab.experiment.protocol import Protocol
    from evokelab.sources.files import ReadOptions
    from evokelab.sources.replay.recordings import PreparedReplay
    from evokelab.web.server import Server

_PARADIGMS = {"ssvep": "ssvep-speller", "cvep": "cvep-speller"}
"""The paradigm that replays each family's targets, unless --protocol names another."""


@with_reading_options
def replay(
    files: Files,
    reading: "ReadOptions",
    targets: TargetsFile = None,
    protocol_name: Annotated[
        str | None,
        option(
            "--protocol",
            "For flashes: row-column-speller, or one like it. With --targets: one for flicker.",
            metavar="PROTOCOL",
        ),
    ] = None,
    recommended: Recommended = False,
    settings: Settings = None,
    calibrate_on: Annotated[
        int | None,
        option(
            "--calibrate-on", "The first N files calibrate: 1, or 0 of one.", metavar="N", min=0
        ),
    ] = None,
    decoder: Annotated[
        str | None,
        option(
            "--decoder",
            "By default ssvep, ssvep-free with no calibration, cvep for codes, or the protocol's.",
        ),
    ] = None,
    adapt: Adapt = None,
    window: Annotated[
        float | None, option("--window", "An epoch's length in seconds: 1.", min=0.1, max=60)
    ] = None,
    latency: Annotated[
        float | None,
        option("--latency", "From event to epoch in seconds: 0.14, or 0 for codes.", min=0, max=5),
    ] = None,
    watch: Annotated[
        bool, option("--watch", "After calibrating, print a link and play on in a browser.")
    ] = False,
    data_dir: DataDir = DEFAULT_DATA_DIR,
    as_json: AsJson = False,
    database_url: DatabaseUrl = None,
) -> None:
    """Stream recordings of flicker or flashes through a live session, and store it."""
    from evokelab.cli.commands.protocols import protocol_with
    from evokelab.cli.summary import print_summary, session_summary
    from evokelab.experiment.protocol import check_protocol
    from evokelab.sources.files.targets import read_targets, uncalibrated_note
    from evokelab.sources.replay.aligned import CUE_S
    from evokelab.sources.replay.flash_recordings import FlashRecordings
    from evokelab.sources.replay.recordings import FlickerRecordings
    from evokelab.store.database import Database
    from evokelab.store.record.sessions import create_session
    from evokelab.web.server import Server

    if targets is None and protocol_name is None:
        raise InputError("Give either --targets CSV for flicker, or --protocol for flashes.")
    if protocol_name is None and (settings or recommended):
        flag = "--set" if settings else "--recommended"
        raise InputError(f"{flag} changes the protocol of --protocol, and there is none.")
    if targets is None and (watch or (window, latency) != (None, None)):
        raise InputError("--watch, --window and --latency are for flicker, which needs --targets.")
    target_list = read_targets(targets) if targets else []
    family = family_of(target_list)
    if protocol_name is None:
        fields = {"id": "replay", "title": "Replay", "paradigm": _PARADIGMS[family]}
        protocol = check_protocol(fields, "The replay")
    else:
        protocol = protocol_with(protocol_name, settings, recommended)
    recordings = read_recordings(files, reading)
    calibrate_on = min(1, len(recordings) - 1) if calibrate_on is None else calibrate_on
    if decoder is None and protocol_name is None:
        decoder = "cvep" if family == "cvep" else "ssvep" if calibrate_on else "ssvep-free"
    if decoder is not None:
        decoder = checked_decoder(decoder, family, adapt, calibrate_on if targets else None)
    adapt = _adapts(protocol, decoder, adapt if protocol_name else bool(adapt))
    with protocol.naming_plugins("prepare a replay"):
        if targets is None:
            prepared = FlashRecordings(recordings, protocol).prepare(calibrate_on, decoder, adapt)
        else:
            window_s, latency_s = DEFAULT_EPOCH_S[family]
            epoch_s = latency_s if latency is None else latency, window or window_s
            flicker = FlickerRecordings(recordings, target_list, str(targets), *epoch_s)
            pace = {"cue_s": CUE_S, "feedback_s": 0.4} if watch else {}
            prepared = flicker.prepare(protocol, calibrate_on, decoder, adapt, **pace)
    protocol = prepared.protocol
    for reason, count in prepared.recordings.left_out.items():
        print(f"Trials: {count} left out, as {reason}.", file=sys.stderr)
    if not prepared.n_calibration and (note := uncalibrated_note(target_list)):
        print(note, file=sys.stderr)
    names = [recording.name for recording in recordings]
    protocol.description = f"Replayed from {', '.join(names)}."
    others = f" and {len(names) - 1} more" if names[1:] else ""
    database = Database(data_dir, url=database_url)
    with database.transaction() as db:
        session = create_session(
            db, protocol, "replay", notice=f"Replayed EEG, from {names[0]}{others}."
        )
    with Server(database).in_background() as server:
        try:
            _play(server, session.id, prepared, watch)
        finally:
            # Nobody else could take up a replay that broke off.
            server.live.command(session.id, "stop")

    summary = session_summary(database, session.id)
    if summary["status"] == "failed":
        raise InputError(summary["message"])
    if as_json:
        print_json(summary | {"n_trials": summary.get("selections", len(prepared.test_trials))})
    else:
        print_summary(summary)


def _adapts(protocol: "Protocol", decoder: str | None, asked: bool | None) -> bool:
    """Tell whether the decoder is to learn: as asked, or else as the protocol says if it can."""
    from evokelab.decoding.choices import require_learning
    from evokelab.decoding.registry import registered_name, traits

    name = registered_name(str(decoder or protocol.parameters.get("decoder")))
    if asked is None:
        return bool(protocol.parameters.get("adapt") and name and traits(name).learns)
    if asked and name:
        require_learning(name)
    return asked


def _play(server: "Server", session_id: str, prepared: "PreparedReplay", watch: bool) -> None:
    """Replay at full speed. With `watch`, the test then follows a browser in real time."""
    from evokelab.sources.link import Link
    from evokelab.sources.replay.aligned import AlignedReplay
    from evokelab.sources.replay.client import Replay
    from evokelab.web.tokens import session_token

    with (
        Link(server.url, session_token(server.database, session_id, "participant")) as link,
        progress_bar("Replaying") as progress,
    ):
        Replay(link, prepared).run(progress, calibration_only=watch)
    if watch and not server.live.read_recorder(session_id, lambda recorder: recorder.engine.end):
        print(f"Calibrated. To watch, open {server.session_url(session_id)}", file=sys.stderr)
        with Link(
            server.url, session_token(server.database, session_id, "source"), store_patience_s=60
        ) as link:
            AlignedReplay(link, prepared).run()


def register(app: typer.Typer) -> None:
    app.command()(replay)
