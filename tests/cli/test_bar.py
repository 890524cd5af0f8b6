from types import SimpleNamespace

from pta_ringdown.cli.bar import TimeLeft


def shown(*moments):
    """The text after each (seconds, share done)."""
    column = TimeLeft("left")
    return [column.render(SimpleNamespace(elapsed=t, completed=x)).plain for t, x in moments]


def test_the_time_left_follows_the_mean_pace():
    assert shown((0, 0), (2, 0.001), (60, 0.25), (90, 0.25)) == [
        "",
        "",
        "0:03:00 left",
        "0:04:30 left",
    ]


def test_work_from_a_checkpoint_does_not_count_as_pace():
    assert shown((0.2, 0.8), (5, 0.8), (10, 0.9)) == ["", "", "0:00:10 left"]
