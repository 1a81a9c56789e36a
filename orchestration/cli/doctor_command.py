"""`bsli doctor`."""

from typing import Annotated

import typer

from orchestration.cli.options import HomeOption
from warehouse.home import Home

commands = typer.Typer()


@commands.command()
def doctor(
    send_test_message: Annotated[
        bool, typer.Option("--send-test-message", help="Also send a test over each channel that is set up.")
    ] = False,
    home: HomeOption = None,
) -> None:
    """Try the settings, disk, clock, sources, device and encoder. It takes under a minute and stores nothing."""
    from orchestration.doctor.examination import examine_home

    place = Home.locate(home)
    typer.echo(f"Checking {place.root}. This takes under a minute.", err=True)
    findings = examine_home(place, sends_test_message=send_test_message)
    for finding in findings:
        typer.echo(finding.line)
    if any(finding.status == "FAILED" for finding in findings):
        raise typer.Exit(1)
