"""recover: what can be saved from a damaged campaign file."""

from pathlib import Path
from typing import Annotated

import typer

from afeg.cli.terminal import say, tell


def recover_command(
    damaged: Annotated[Path, typer.Argument(metavar="DAMAGED", help="The campaign file or backup.", readable=False)],
    new: Annotated[Path, typer.Argument(metavar="NEW", help="A name that no file has yet.", readable=False)],
) -> None:
    """Copy what can still be read of a damaged campaign file into a new one."""
    from afeg.campaign.store import CampaignFile

    say(str(CampaignFile(damaged).recover(new)))
    tell(f"Wrote {new}. Open it with: afeg serve --campaign {new}")
    tell("Check its entries against your records, since a lost one may have been a result or a correction.")
