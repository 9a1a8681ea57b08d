"""What the commands that follow data through time share."""

from typing import TYPE_CHECKING, Annotated, Any

from evolve.cli import options as o
from evolve.cli import sources

if TYPE_CHECKING:
    from evolve.experiments.file import Experiment

Window = Annotated[int | None, o.flag("--window", "N", "Observations in a window (250).")]
Step = Annotated[int | None, o.flag("--step", "N", "Observations from one to the next (20).")]


def data_experiment(flags: dict[str, Any]) -> "Experiment":
    """The flags, once it is clear that they name data."""
    return sources.data(flags.pop("data"), **flags)


def chosen(experiment: "Experiment", *keys: str) -> dict[str, Any]:
    """Those of these settings that the user gave."""
    return {key: experiment.get(key) for key in keys if key in experiment.settings}


def frame_options(experiment: "Experiment", *keys: str) -> dict[str, Any]:
    """The given settings of a trajectory, with no surfaces where nothing would read them."""
    unread = not experiment.get("output") and not experiment.get("plot")
    return chosen(experiment, *keys) | ({"surfaces": False} if unread else {})


def store(experiment: "Experiment", run: Any) -> None:
    """Save a trajectory if an archive was asked for."""
    import evolve

    if output := experiment.get("output"):
        evolve.save(run, output, overwrite=experiment.get("overwrite", False))
