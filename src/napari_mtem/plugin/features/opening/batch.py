"""The panel's Batch action."""

from napari_mtem.annotation.untouched import is_untouched
from napari_mtem.annotation.worklist import Worklist
from napari_mtem.core.editing.decisions import Decisions
from napari_mtem.core.pipeline.recipe import Recipe
from napari_mtem.io.stored.records import Options
from napari_mtem.plugin.jobs.long_runs import run_batch
from napari_mtem.plugin.jobs.runner import Job
from napari_mtem.plugin.session import dialogs, saving
from napari_mtem.plugin.session.workspace import Workspace


def start_batch(workspace: Workspace, locate: bool) -> None:
    """Start a batch, with the settings of the fragment that is open if there is one."""
    app = workspace.app
    source = dialogs.folder(app.canvas.window, "Segment every fragment under this folder", app.last_folder)
    output = source and dialogs.folder(app.canvas.window, "Write the masks to this folder", source.parent)
    if source is None or output is None:
        return
    session = workspace.current
    for each in workspace.sessions:  # the batch carries along what is saved
        each.catch_up()
        each.store.finish_saving()
        # The open fragment's settings go to the batch in any case.
        tuning = {
            name: getattr(each.work.decisions, name)
            for name in ("settings", "profile", "bands", "model", "is_model_chosen")
        }
        is_worked_on = not is_untouched(each.work.state, [Decisions(**tuning)])
        if is_worked_on and not saving.may_leave(each, "Go on without it"):
            return
    if session and session.learned_changes.is_under_way and not session.computing.finish():
        return
    recipe = session.work.state.recipe if session else Recipe()
    model = session.work.state.handed_on if session and (recipe.can_learn or not recipe.source.keeps_lessons) else None
    options = Options(
        settings=recipe.settings,
        profile=recipe.profile,
        locate=locate,
        model=model,
        is_model_chosen=recipe.is_model_chosen,
    )

    def run(job: Job) -> tuple[str, Worklist]:
        return run_batch(source, output, options, job), Worklist.scan(output)

    def show(outcome: tuple[str, Worklist]) -> None:
        ppi = options.settings.ppi
        app.tell(outcome[0] + (f" It used the {ppi:g} pixels an inch that you typed for every picture." if ppi else ""))
        workspace.worklist = outcome[1]

    app.runner.submit("batch", "Batch", run, show)
