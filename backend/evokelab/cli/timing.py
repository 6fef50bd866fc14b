"""`evokelab timing`: play a protocol in a real browser, and report on its frames."""

from pathlib import Path
from typing import Annotated

import typer

from evokelab.cli.options import AsJson, Settings, option, print_json, progress_bar
from evokelab.errors import InputError


def timing(
    protocol: Annotated[
        str, typer.Argument(help="A protocol's id, or a protocol file.")
    ] = "speller32",
    seconds: Annotated[float, option("--seconds", "How much stimulation to play.")] = 10,
    headed: Annotated[
        bool, option("--headed", "Play on this computer's screen, once you accept the warning.")
    ] = False,
    browser: Annotated[
        Path | None, option("--browser", "A Chromium, Chrome or Edge program.", metavar="PATH")
    ] = None,
    report: Annotated[
        Path, option("--report", "Write the tables and plots here.", metavar="FILE.html")
    ] = Path("timing-report.html"),
    settings: Settings = None,
    as_json: AsJson = False,
) -> None:
    """Check a protocol's frame timing and pixels in a real browser."""
    from evokelab.analysis.render import print_report, report_html
    from evokelab.analysis.timing_check import MAX_SECONDS, MIN_SECONDS
    from evokelab.analysis.timing_report import check_report
    from evokelab.cli.protocols import protocol_with
    from evokelab.paradigms.report import Figures
    from evokelab.web.timing_browser import HEADLESS_NOTICE, run_check

    chosen = protocol_with(protocol, settings)
    if not MIN_SECONDS <= seconds <= MAX_SECONDS:
        raise InputError(f"--seconds is from {MIN_SECONDS} to {MAX_SECONDS}, and got {seconds:g}.")
    if report.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"--report must name a file that ends in .html, and got {report}.")
    if not report.parent.is_dir():
        raise InputError(f"Cannot write {report}: there is no folder {report.parent}.")
    with progress_bar("Starting the browser") as progress:
        result = run_check(chosen, seconds, headed=headed, program=browser, progress=progress)
    full = check_report(result, [] if headed else [HEADLESS_NOTICE])
    if as_json:
        print_json(result.summary() | {"report": str(report)})
    else:
        figures = [section for section in full.sections if isinstance(section, Figures)]
        print_report(full.model_copy(update={"sections": figures}))
    try:
        report.write_text(report_html(full), "utf-8")
    except OSError as error:
        raise InputError(f"Cannot write {report}: {error.strerror}.") from None
    typer.echo(f"Wrote {report}", err=True)


def register(app: typer.Typer) -> None:
    app.command()(timing)
