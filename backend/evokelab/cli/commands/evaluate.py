"""`evokelab evaluate`: score decoders offline, on recordings or on stored sessions."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from evokelab.cli.decoding import DEFAULT_EPOCH_S, Adapt, TargetsFile, checked_decoder, family_of
from evokelab.cli.options import (
    DEFAULT_DATA_DIR,
    AsJson,
    DatabaseUrl,
    DataDir,
    Recommended,
    option,
    print_json,
    progress_bar,
)
from evokelab.cli.reading import read_recordings, with_reading_options
from evokelab.cli.signals import cleanup_on_termination
from evokelab.errors import InputError

if TYPE_CHECKING:
    from evokelab.analysis.evaluation.stored.request import Request
    from evokelab.experiment.report import Report
    from evokelab.sources.files import ReadOptions, Recording
    from evokelab.sources.files.targets import Target

_DEFAULT_GAZE_SHIFT_S = 0.5
_ONLY_STORED = ("session", "study", "channel_set", "calibration_only", "data_dir", "database_url")
_SHARED = ("decoders", "windows", "latency", "gaze_shift", "adapt", "curves", "report", "as_json")


def register(app: typer.Typer) -> None:
    app.command()(evaluate)


def _stored_option(flag: str, help: str, metavar: str | None = None) -> Any:
    return option(flag, help, metavar=metavar, rich_help_panel="Stored sessions")


@with_reading_options
def evaluate(
    context: typer.Context,
    reading: "ReadOptions",
    files: Annotated[
        list[Path] | None, typer.Argument(metavar="[FILE]...", help="Recordings of one person.")
    ] = None,
    targets: TargetsFile = None,
    protocol_name: Annotated[
        str | None,
        option(
            "--protocol",
            "For flashes, in place of --targets: row-column-speller, or a file like it.",
            metavar="PROTOCOL",
        ),
    ] = None,
    recommended: Recommended = False,
    decoders: Annotated[
        list[str] | None,
        option(
            "--decoder",
            "By default ssvep, ssvep-idle with rest trials, cvep for codes, erp for flashes.",
            metavar="NAME",
        ),
    ] = None,
    windows: Annotated[
        list[float] | None,
        option(
            "--window",
            "The length of an epoch: by default 1, or 0.8 for flashes.",
            metavar="SECONDS",
        ),
    ] = None,
    latency: Annotated[
        float | None,
        option(
            "--latency",
            "From event to epoch: by default 0.14, or 0 for codes and flashes.",
            metavar="SECONDS",
        ),
    ] = None,
    gaze_shift: Annotated[
        float | None,
        option(
            "--gaze-shift",
            "The time between selections, for the ITR: by default 0.5.",
            metavar="SECONDS",
        ),
    ] = None,
    calibrate_on: Annotated[
        int | None,
        option(
            "--calibrate-on",
            "The first N files calibrate, as in replay. By default each is left out in turn.",
            metavar="N",
            min=0,
        ),
    ] = None,
    adapt: Adapt = None,
    curves: Annotated[
        bool | None,
        typer.Option(
            "--curves/--no-curves",
            envvar="EVOKELAB_CURVES",
            help="Also try shorter windows and calibrations. For files on, unless only --json.",
        ),
    ] = None,
    report: Annotated[
        Path | None, option("--report", "Write the tables and plots here.", metavar="FILE.html")
    ] = None,
    as_json: AsJson = False,
    session: Annotated[
        str | None, _stored_option("--session", "A stored session, in place of files.", "ID")
    ] = None,
    study: Annotated[
        str | None, _stored_option("--study", "Every session of a study, by id or title.", "ID")
    ] = None,
    channel_set: Annotated[
        list[str] | None,
        _stored_option("--channel-set", "Channels to decode, or all. Repeatable.", "A,B,C"),
    ] = None,
    calibration_only: Annotated[
        bool, _stored_option("--calibration-only", "Cross-validate the calibration's trials.")
    ] = False,
    data_dir: DataDir = DEFAULT_DATA_DIR,
    database_url: DatabaseUrl = None,
) -> None:
    """Score a decoder on recordings, or compare decoders on a stored session or study.

    For stored sessions --decoder and --window are repeatable, and every default is the session's.
    """
    from evokelab.analysis.evaluation import scoring
    from evokelab.analysis.evaluation.report import evaluation_json, evaluation_report
    from evokelab.analysis.evaluation.stored import request as asked
    from evokelab.analysis.render import print_report
    from evokelab.decoding.registry import DECODER_PLUGINS, registered_name, traits
    from evokelab.experiment.protocol import load_protocol
    from evokelab.sources.files.targets import read_targets
    from evokelab.sources.replay.flash_recordings import FlashRecordings

    for clash in DECODER_PLUGINS.clashes():
        typer.echo(f"Note: {clash}", err=True)
    _check_source(context, bool(files), session, study)
    if report:
        check_report_path(report)
    if not files:
        lists = decoders or [], windows or [], channel_set or []
        request = asked.Request(*lists, latency, gaze_shift, calibration_only, bool(curves), adapt)
        _evaluate_stored(database_url or data_dir, session, study, request, report, as_json)
        return
    if len(decoders or ()) > 1 or len(windows or ()) > 1:
        typer.echo("Note: for files, only the last --decoder and --window count.", err=True)
    decoder, window = decoders[-1] if decoders else None, windows[-1] if windows else None
    gaze_shift = _DEFAULT_GAZE_SHIFT_S if gaze_shift is None else gaze_shift
    if protocol_name is not None and targets is not None:
        raise InputError("Give either --targets CSV for flicker, or --protocol for flashes.")
    if protocol_name is None and recommended:
        raise InputError("--recommended changes the protocol of --protocol, and there is none.")
    protocol = None if protocol_name is None else load_protocol(protocol_name, recommended)
    decoder = decoder or (protocol.parameters.get("decoder", "erp") if protocol else None)
    recordings = None
    if protocol:
        recordings = read_recordings(files, reading)
        # The labels must be this speller's.
        FlashRecordings(recordings, protocol)
    target_list = read_targets(targets) if targets else []
    family = family_of(target_list)
    decoder = decoder and (registered_name(decoder) or decoder)
    if not (targets or protocol or (decoder and traits(decoder).family == "erp")):
        raise InputError(
            "Give --targets CSV for flicker, or --protocol or --decoder erp for flashes."
        )
    window = DEFAULT_EPOCH_S[family][0] if window is None else window
    latency = DEFAULT_EPOCH_S[family][1] if latency is None else latency
    asked.check_seconds("--window", window, *asked.WINDOW_RANGE_S)
    asked.check_seconds("--latency", latency, *asked.LATENCY_RANGE_S)
    asked.check_seconds("--gaze-shift", gaze_shift, *asked.GAZE_SHIFT_RANGE_S)

    recordings = recordings or read_recordings(files, reading)
    decoder = decoder or _default_decoder(recordings, target_list, str(targets), calibrate_on)
    decoder = checked_decoder(decoder, family, adapt, calibrate_on)
    with progress_bar("Decoding") as progress:
        result = scoring.evaluate(
            recordings,
            target_list,
            scoring.Settings(decoder, window, latency, gaze_shift, bool(adapt), calibrate_on),
            targets_file=str(targets),
            curves=(report is not None or not as_json) if curves is None else curves,
            progress=progress,
        )

    names = [recording.name for recording in recordings]
    if as_json:
        print_json(evaluation_json(result))
    else:
        # The recordings' notes were printed as they were read.
        print_report(evaluation_report(result, names, notes=[]))
    if report:
        notes = [f"{r.name}: {note}" for r in recordings for note in r.notes]
        write_report(report, evaluation_report(result, names, notes))


def _default_decoder(
    recordings: list["Recording"],
    targets: list["Target"],
    targets_file: str,
    calibrate_on: int | None,
) -> str:
    from evokelab.sources.files.targets import REST, labelled_trials

    if family_of(targets) == "cvep":
        return "cvep"
    if calibrate_on == 0:
        return "ssvep-free"
    trials = [trial for r in recordings for trial in labelled_trials(r, targets, targets_file)]
    return "ssvep-idle" if any(label == REST for _, label in trials) else "ssvep"


def _check_source(
    context: typer.Context, has_files: bool, session: str | None, study: str | None
) -> None:
    """Require files, a session or a study, and refuse an option that is for another of them."""
    if not has_files and (session is None) == (study is None):
        raise InputError("Give recordings, or --session ID, or --study ID.")
    for parameter in context.command.params:
        name, flag = str(parameter.name), parameter.opts[0]
        source = context.get_parameter_source(name)
        # A variable may have been set for another command.
        if name in _SHARED or source is None or source.name != "COMMANDLINE":
            continue
        if has_files and name in _ONLY_STORED:
            raise InputError(f"{flag} is for stored sessions, and cannot go with files.")
        if not has_files and name not in _ONLY_STORED:
            advice = "Use --channel-set." if name == "channels" else "A session knows its own."
            raise InputError(f"{flag} is for files. {advice}")


def _evaluate_stored(
    where: Path | str,
    session: str | None,
    study: str | None,
    request: "Request",
    report: Path | None,
    as_json: bool,
) -> None:
    from evokelab.analysis.evaluation.stored import report as layout
    from evokelab.analysis.render import print_report
    from evokelab.notebook.lab import Lab

    with cleanup_on_termination(), Lab(where) as lab, progress_bar("Decoding") as progress:
        if session is not None:
            comparison = lab.session(session).compare(request, progress)
            values = layout.session_json(comparison)
            tables = layout.session_report(comparison, curves=request.curves)
        else:
            results = lab.compare(str(study), request, progress)
            values, tables = layout.study_json(results), layout.study_report(results)
    if as_json:
        print_json(values)
    else:
        print_report(tables)
    if report:
        write_report(report, tables)


def write_report(path: Path, report: "Report") -> None:
    """Write a report as one HTML file, and say so."""
    from evokelab.analysis.render import report_html

    try:
        path.write_text(report_html(report), "utf-8", "replace")
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}.") from None
    typer.echo(f"Wrote {path}", err=True)


def check_report_path(path: Path) -> None:
    """Raise InputError unless `path` names an HTML file in a folder that exists."""
    # In "--report *.fif", the shell would hand us a recording to overwrite.
    if path.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"--report must name a file that ends in .html, and got {path}.")
    if not path.parent.is_dir():
        raise InputError(f"Cannot write {path}: there is no folder {path.parent}.")
