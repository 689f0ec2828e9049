"""What is made from a run folder once the flight is over."""

from __future__ import annotations

import json

from persistcov_ros.coverage.metrics import score
from persistcov_ros.record import layout
from persistcov_ros.record.disk import replace_file
from persistcov_ros.record.reader import Run
from persistcov_ros.record.report import render_report
from persistcov_ros.record.summary import Summary, summarise


def write_results(run: Run, warmup: float | None = None, report: bool = True) -> Summary:
    """If the disk refuses a file, the summary still comes back, and its `problem` says so."""
    warmup = run.manifest.warmup_s if warmup is None else warmup
    scored = score(run.mission, run.tracks, run.changes, warmup)
    summary = summarise(run, scored)
    try:
        replace_file(run.path / layout.SUMMARY, json.dumps(summary, indent=2) + "\n")
        if report:
            replace_file(run.path / layout.REPORT, render_report(run, scored, summary))
    except OSError as error:
        summary["problem"] = (
            f"{run.path}: the results cannot be written ({error.strerror}). "
            "Put that right, then run `persistcov report` on the folder."
        )
    return summary
