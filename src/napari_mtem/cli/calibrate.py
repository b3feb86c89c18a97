"""`mtem calibrate`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from napari_mtem.cli.common import BandPair, ForegroundColour, Inputs, Truth, say, working


def calibrate(
    inputs: Inputs,
    truth: Truth,
    output: Annotated[Path, Option("--output", "-o", metavar="PROFILE.json", help="The profile to write.")],
    bands: BandPair = None,
    foreground: ForegroundColour = "auto",
) -> None:
    """Make a profile for the paper method from annotated fragments."""
    from napari_mtem.core.methods.paper import calibration
    from napari_mtem.core.pipeline.diagnosis import diagnose
    from napari_mtem.core.values.settings import Settings
    from napari_mtem.evaluation.dataset import annotated_fragments
    from napari_mtem.io.stored.profiles import save_profile

    references = (reference for _, reference in annotated_fragments(inputs, truth, bands, foreground))
    with working("Calibrating"):
        profile = calibration.calibrate(references, output.stem)
    save_profile(profile, output)
    settings = Settings(method="paper")
    limits = profile.limits(settings)
    lower, upper = limits.contour_difference
    print(f"Wrote {output}: parchment is D > {limits.parchment_difference:.4g}, contour {lower:.4g} to {upper:.4g}.")
    for problem in diagnose(None, settings, profile):
        say(f"Warning: {problem.text}")
