"""Remake the manual's pictures, from the synthetic sample. Run it under `xvfb-run -a` where there is no screen."""

import os
import sys
import tempfile
from pathlib import Path

import napari
import numpy as np
import tifffile
from PIL import Image, ImageQt
from qtpy.QtTest import QTest
from qtpy.QtWidgets import QWidget

from napari_mtem.core.rendering.conventions import convention_pictures
from napari_mtem.core.values.arrays import erode
from napari_mtem.io.stored.texts import add_text
from napari_mtem.plugin.features.photographs import matching
from napari_mtem.plugin.features.review import correcting

ROOT = Path(__file__).parents[1]
sys.path.extend([str(ROOT / "tests"), str(ROOT)])

from generated_manuscripts import torn_page  # noqa: E402

from driver import Driver  # noqa: E402
from generated_books import lines_with_spaces, write_book  # noqa: E402
from generated_letters import unseen_page, write_masks_as_picture, write_page  # noqa: E402
from generated_matches import PPI, elsewhere, torn  # noqa: E402
from generated_pages import synthetic_page  # noqa: E402
from generated_plates import synthetic_plate  # noqa: E402
from support import innermost  # noqa: E402

DABS = {"parchment": (700, 700), "tissue": (200, 760), "hole": (715, 520), "background": (150, 300)}


def main(window: Driver, folder: Path) -> None:
    def grab(widget: QWidget) -> Image.Image:
        window.settle()
        return ImageQt.fromqpixmap(widget.grab()).convert("RGB")

    def grab_canvas() -> Image.Image:
        window.settle()
        return Image.fromarray(window.viewer.screenshot(flash=False)[..., :3]).resize(
            (400, 400 * window.canvas.size[0] // window.canvas.size[1])
        )

    def save(name: str, *pictures: Image.Image) -> None:
        sheet = Image.new("RGB", (sum(p.width + 8 for p in pictures) - 8, pictures[0].height), "white")
        for number, picture in enumerate(pictures):
            sheet.paste(picture, (number * (pictures[0].width + 8), 0))
        sheet.save(ROOT / "docs" / "images" / f"{name}.png", optimize=True)

    panel = window.open_widget()
    window.press("Sample")
    panel.tabs.setCurrentIndex(1)
    save("window", grab(window.window))
    panel.tabs.setCurrentIndex(5)
    save("saving", grab(panel.native))
    panel.tabs.setCurrentIndex(3)
    save("conventions", *map(Image.fromarray, convention_pictures()))
    window.press("Got it")
    window.press("End")
    for _ in range(4):
        window.key("Return")
    save("review", grab(window.window))
    window.key("Escape")

    panel.tabs.setCurrentIndex(1)
    window.use_method("paper")
    percentiles = grab(panel.native)
    window.press("Limits on plots")
    save("tuning", percentiles, grab(panel.native))
    panel.tabs.setCurrentIndex(2)
    window.press("Stage 1")
    stages = grab(panel.native)

    window.viewer.window.remove_dock_widget(panel.native)
    spectra = window.open_widget("Spectra")
    for material, place in {"ink": innermost(window.result.S_I[:900, :1000]), **DABS}.items():
        correcting.mark_material(window.session, material)
        window.viewer.layers.selection.active.paint(place, window.viewer.layers.selection.active.selected_label)
    save("stages_and_spectra", stages, grab(spectra.native))
    window.viewer.window.remove_dock_widget(spectra.native)
    window.session.store.discard()

    window.open_widget()
    page = synthetic_page()
    tifffile.imwrite(
        folder / "page.tif", page.bands, photometric="minisblack", metadata={"wavelengths": page.wavelengths}
    )
    window.open(folder / "page.tif")
    pictures = [grab_canvas()]
    window.key("A")
    for place in np.argwhere(erode(page.print_, 1))[::400][:8]:
        window.mouse(place)
    pictures.append(grab_canvas())
    window.choose("Faint ink that is like the marked ink")
    window.session.layers.hide(overlays_only=True)
    save("teaching", *pictures, grab_canvas())
    window.session.store.discard()

    Image.fromarray(synthetic_plate(3, 5).picture).save(folder / "plate.png")
    window.open(folder / "plate.png")
    window.press("Numbers")
    for _ in range(7):
        window.key("Return")
    window.session.layers.view.fit(window.work.main_box)
    save("plate", grab(window.window))
    window.session.store.discard()

    known = unseen_page(1, most_lines=6)
    work = write_page(folder / "leaf.png", known)
    work.tune(ppi=300)
    work.save(folder / "unknown.mtem")
    add_text(write_book(folder / "tales.txt", lines_with_spaces(known)))
    window.open(folder / "unknown.mtem")
    window.panel.tabs.setCurrentIndex(4)
    window.press("Identify")
    save("identifying", grab(window.window))
    window.press("Leave the list")
    work.transcribe(known.text)
    work.save(folder / "leaf.mtem")
    window.open(folder / "leaf.mtem")
    window.panel.tabs.setCurrentIndex(4)
    window.settle()
    window.mouse(known.pixel_of(2, 3))
    save("letters", grab(window.window))
    window.panel.tabs.setCurrentIndex(5)
    window.press("Figures")
    window.press("Preview the figure…")
    preview = window.panel.exporting.preview
    window.press("Line numbers", preview)
    preview.words["caption"].setText("A generated page.")
    save("figure", grab(preview.dialog))
    preview.dialog.hide()
    window.session.store.discard()

    for seed in range(1, 6):
        path = folder / "fragments" / f"fragment {'abcde'[seed - 1]}.png"
        ink, sheet = torn(seed)
        sheet = sheet & (np.add(*np.indices(sheet.shape)) > 440)
        work = write_masks_as_picture(path, ink & sheet, sheet, PPI)
        work.verify(sheet & (np.arange(len(sheet)) < 130 * seed))
        work.save(path.with_suffix(".mtem"))
    window.panel.tabs.setCurrentIndex(0)
    window.open(folder / "fragments")
    QTest.qWait(2000)  # for the thumbnails
    save("folder", grab(window.window))
    write_masks_as_picture(folder / "old plate.png", *elsewhere(torn(1), 50)[0], PPI).save(folder / "old plate.mtem")
    window.panel.tabs.setCurrentIndex(6)
    matching.match_with(window.session, folder / "old plate.png")
    window.settle()
    window.press("Show what is lost or gained")
    save("matching", grab(window.window))
    window.session.store.discard()

    for half in torn_page(folder / "torn", lost_mm=14):
        half.work.save(folder / "torn" / f"{half.work.name}.mtem")
    window.open(folder / "torn")
    dock = window.open_widget("Manuscript")
    dock.table.folder.list.selectAll()
    for title in ("Add the chosen", "Add…", "Arrange"):
        window.press(title, dock)
    dock.table.view.show_in_gap(
        next(gap for gap in dock.table.desk.findings.gaps if gap.room and not gap.is_from_margin)
    )
    dock.refresh()
    save("manuscript", grab(dock.native))
    dock.table.desk.keeper.discard()
    window.viewer.close()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as home:
        os.environ["NAPARI_MTEM_HOME"] = home
        main(Driver(napari.Viewer()), Path(home))
