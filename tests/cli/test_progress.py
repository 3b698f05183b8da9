"""A stage that lasts is shown, with no further help from the study."""

import logging
import queue
import sys

from fesurf.cli import progress


def test_a_stage_that_lasts_is_repeated_with_its_detail_and_its_time(monkeypatch):
    lines = queue.Queue()
    monkeypatch.setattr(progress, "_SILENCE", 0.0)
    monkeypatch.setattr(progress.terminal, "write", lambda *written: lines.put(written))
    monkeypatch.setattr(sys.stderr, "isatty", lambda: False)
    logger = logging.getLogger("fesurf.somewhere")
    with progress.shown() as report:
        report("a fold", True)
        assert lines.get(timeout=60) == ("a fold", sys.stderr)
        logger.info("point %d of %d", 3, 9)
        logger.debug("solving")
        while not (text := lines.get(timeout=60)[0]).startswith("point 3 of 9: solving ("):
            pass
    assert text.endswith(" s)")
    assert (logging.getLogger("fesurf").handlers, logger.getEffectiveLevel()) == (
        [],
        logging.WARNING,
    )
