"""What is said during a wait. The clock is never waited for: each test looks at a time of its own choosing."""

import io
import sys
import threading

import pytest
from in_process import typed

from osiris import _progress
from osiris._progress import doing, progress_bar, through, waiting


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.fixture
def look(monkeypatch):
    """What a wait that began at time 0 writes to that stream when it is looked at so many seconds later."""
    monkeypatch.setattr(_progress, "_PATIENCE", 1.5)
    monkeypatch.setattr(_progress, "_bars", type(_progress._bars)())
    herald = _progress._Herald(whole := _progress._Stage("Working", 0))

    def at(now, stream):
        monkeypatch.setattr(sys, "stderr", stream)
        before = stream.tell()
        herald._look(now, [whole, *_progress._stages][-1])
        return stream.getvalue()[before:]

    at.herald = herald
    yield at
    herald.make_room()


def test_a_terminal_is_told_of_a_wait_within_two_seconds_and_the_line_is_wiped(look):
    screen = Terminal()
    assert look(1, screen) == ""
    with doing("Compiling"):
        assert "Compiling [00:01]" in look(1.8, screen)
    assert "Working [00:02]" in look(2, screen)
    look.herald.make_room()
    assert "\n" not in screen.getvalue() and not screen.getvalue().split("\r")[-2].strip()


def test_a_log_gets_one_line_for_a_stage_and_a_reminder_if_it_lasts(look):
    log = io.StringIO()
    with doing("Compiling"):
        said = [look(now, log) for now in (1.9, 2.1, 10, 33)]
    assert said == ["", "Compiling [00:02]\n", "", "Compiling [00:33]\n"]


def test_the_time_that_is_left_follows_from_the_share_that_is_done(look):
    for step in through(range(4), 4, "Reading"):
        if step == 1:
            _progress._stages[-1].since = 0
            assert "Reading: 25%, about 00:31 left" in look(10, io.StringIO())
    assert not _progress._stages


def test_a_bar_that_stands_still_says_why(look, monkeypatch):
    monkeypatch.setattr(sys, "stderr", screen := Terminal())
    with progress_bar(4, "members", True) as bar, doing("Compiling"):
        assert look(bar.last_print_t + 1, screen) == ""
        assert "Compiling" in (drawn := look(bar.last_print_t + 2, screen)) and "0/4" in drawn


@pytest.mark.parametrize("quiet", [False, True])
def test_every_command_is_watched_unless_it_is_quiet(quiet, monkeypatch):
    watched = []
    monkeypatch.setattr(_progress._Herald, "run", lambda herald: watched.append(herald._whole.what))
    assert typed("list", *["--quiet"] * quiet).code == 0
    assert watched == ["Loading OSIRIS", "Working on list"] * (not quiet)


def test_no_thread_outlives_a_command_that_fails():
    with pytest.raises(KeyError), waiting("Working", True):
        raise KeyError
    assert not any(isinstance(thread, _progress._Herald) for thread in threading.enumerate())
