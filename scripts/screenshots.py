"""Remake the manual's pictures, from the synthetic sample. Run it under `xvfb-run -a` where there is no screen."""

import os
import sys
import tempfile
from pathlib import Path

import napari
from PIL import Image, ImageQt
from qtpy.QtWidgets import QWidget

ROOT = Path(__file__).parents[1]
sys.path.insert(0, str(ROOT / "tests"))

from driver import Driver  # noqa: E402
from support import innermost  # noqa: E402

DABS = {"parchment": (700, 700), "tissue": (200, 760), "hole": (715, 520), "background": (150, 300)}


def main(window: Driver) -> None:
    def grab(widget: QWidget) -> Image.Image:
        window.settle()
        return ImageQt.fromqpixmap(widget.grab()).convert("RGB")

    def save(name: str, *pictures: Image.Image) -> None:
        sheet = Image.new("RGB", (sum(p.width + 8 for p in pictures) - 8, pictures[0].height), "white")
        for number, picture in enumerate(pictures):
            sheet.paste(picture, (number * (pictures[0].width + 8), 0))
        sheet.save(ROOT / "docs" / "images" / f"{name}.png", optimize=True)

    panel = window.open_widget()
    window.press("Sample")
    panel.tabs.setCurrentIndex(1)
    save("window", grab(window.window))
    panel.tabs.setCurrentIndex(3)
    for key in "GGD":
        window.key(key)
    save("correct", grab(window.window))

    panel.tabs.setCurrentIndex(1)
    window.workspace.tell(None)
    window.work.tune(method="paper", parchment_percentile=12)
    trap = grab(panel.native)
    window.press(panel.status.remedy.text)
    window.press("Limits on plots")
    limits = grab(panel.native)
    panel.tabs.setCurrentIndex(2)
    stages = grab(panel.native)
    window.viewer.window.remove_dock_widget(panel.native)
    spectra = window.open_widget("Spectra")
    for material, place in {"ink": innermost(window.work.result.ink[:900, :1000]), **DABS}.items():
        window.workspace.tools.mark(material)
        window.viewer.layers.selection.active.paint(place, window.viewer.layers.selection.active.selected_label)
    save("tuning", trap, limits)
    save("stages_and_spectra", stages, grab(spectra.native))
    window.viewer.close()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as home:
        os.environ["NAPARI_MTEM_HOME"] = home
        main(Driver(napari.Viewer()))
