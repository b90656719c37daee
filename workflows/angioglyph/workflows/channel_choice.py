"""One study measures one colour throughout, since two would make a difference out of nothing."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial

from angioglyph.imaging.support import as_image, is_colour_picture
from angioglyph.metrics.support import coded, is_network, remembering
from angioglyph.workflows.running.folders import Record, ResultFolder
from angioglyph.workflows.running.tasks import Runner, Task
from angioglyph.workflows.sample_task import SampleTask
from angioglyph.workflows.segmenter_choice import weights_key

_NAMES = {"1": "red", "2": "green", "3": "blue", "dab": "DAB"}
_CLEAR = 0.6  # a channel with under this share of the best one's vessels is clearly worse


def with_one_channel(tasks: Sequence[SampleTask], runner: Runner, folder: ResultFolder | None) -> list[SampleTask]:
    """The tasks, with the channel that shows most vessel over all the colour pictures whose own was not given."""
    undecided = [task for task in tasks if _is_undecided(task)] if len(tasks) > 1 else []
    if len(undecided) < 2:
        return list(tasks)
    # No stem begins with a tilde.
    looks = [Task(f"~{task.stem}", partial(_look_at, task), key=weights_key(task.options)) for task in undecided]
    records = zip(undecided, runner.run("Choosing the channel", looks, folder, may_fail=True), strict=True)
    shares = {task.stem: record["shares"] for task, record in records if record.get("shares")}
    totals: Counter[str] = Counter()
    for own in shares.values():
        totals.update(own)
    ranked = [name for name, _ in totals.most_common()]
    return [_decided(task, shares[task.stem], ranked) if task.stem in shares else task for task in tasks]


def _is_undecided(task: SampleTask) -> bool:
    options = task.options
    is_free = options.channel is None and options.method != "taught" and not options.rule_alone
    return is_free and not is_network(task.path) and is_colour_picture(task.path)


def _look_at(task: SampleTask) -> Record:
    try:
        with remembering(task.checksums):
            return {"shares": dict(as_image(task.path, task.options).provenance.get("channel_shares", {}))}
    except Exception as error:  # it is reported when the sample's turn comes
        return {"error": str(error)}


def _decided(task: SampleTask, own: Mapping[str, float], ranked: list[str]) -> SampleTask:
    """A fluorescence picture has no DAB, so it takes the best of those that it has."""
    usual = next(name for name in ranked if name in own or "dab" in own)
    rival, warnings = max(sorted(own.keys() - {usual}), key=own.__getitem__, default=usual), []
    if own.get(usual, 0) < _CLEAR:
        warnings.append(
            coded(
                "channel-overruled",
                f"It shows most vessel in {_NAMES[rival]}, but {_NAMES[usual]} was measured, as in the other pictures; "
                "if it was stained otherwise, give its channel in a sample sheet, or measure it alone.",
            )
        )
    elif rival != usual and own[rival] > _CLEAR:
        warnings.append(
            coded(
                "channel-unclear",
                f"Both {_NAMES[usual]} and {_NAMES[rival]} may show vessels, and {_NAMES[usual]} was measured; "
                "give --channel.",
            )
        )
    return replace(task, usual_channel=int(usual) if usual.isdecimal() else usual, warnings=(*task.warnings, *warnings))
