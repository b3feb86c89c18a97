"""Running the two stages, and choosing the region that they work on."""

from functools import partial

from napari_mtem.core.pipeline.recipe import Stage
from napari_mtem.core.values.region import Region
from napari_mtem.plugin.session.feature import Feature
from napari_mtem.plugin.session.session import Session
from napari_mtem.plugin.session.tools import Command


def run_first_stage(session: Session) -> None:
    session.work.with_bands()
    session.set_view("stage 1")
    session.computing.run(Stage.CONTOURS)


def draw_region(session: Session, mode: str) -> None:
    session.layers.region.start_drawing(mode, session.work.region)


def find_fragment(session: Session) -> None:
    fragment = session.work.with_bands()

    def use(region: Region) -> None:
        session.work.tune(region=region or None, locate=True)
        if region:
            session.layers.region.start_drawing("pan_zoom", region)
        else:
            session.app.tell("No colour bar, ruler or label was found that needs leaving out.")

    session.submit("tune", "Finding the fragment", lambda _: fragment.picture.region, use)


def use_whole_frame(session: Session) -> None:
    session.work.tune(region=(), locate=False)


_region = partial(Command, place="Region")
FEATURE = Feature(
    actions=(
        Command("Stage 1", run_first_stage, about="Make M_CC, and show what was kept.", place="stages"),
        Command("Stage 2", partial(Session.segment, view="stage 2"), about="Make S_I and S_P.", place="stages"),
        Command("Segment", Session.segment, about="Run whatever is out of date.", key="R", place="stages"),
        _region("Draw a rectangle", partial(draw_region, mode="add_rectangle"), about="Drag around the fragment."),
        _region("Draw a polygon", partial(draw_region, mode="add_polygon"), about="Double-click to finish."),
        _region("Adjust", partial(draw_region, mode="direct"), about="Drag the region's corners."),
        _region("Find the fragment", find_fragment, about="Leave out the bar, ruler and label.", starts_group=True),
        _region("Whole frame", use_whole_frame, about="Leave nothing out."),
    )
)
