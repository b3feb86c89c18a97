"""The paper method's mean ink IoU on the ten fragments, calibrated on each one that has ink, and on all."""

import numpy as np
from common import report, support

from napari_mtem.core.methods.paper.calibration import calibrate

if __name__ == "__main__":
    fragments = {name: support.real(name) for name in support.NAMES}
    inked = {name: [fragment] for name, fragment in fragments.items() if fragment.ink.any()}
    for name, references in {**inked, "all ten": list(fragments.values())}.items():
        profile = calibrate(references, name)
        scores = [support.ink_iou(each, profile) for each in fragments.values()]
        report(f"mean ink IoU, calibrated on {name}", np.nanmean(scores))
