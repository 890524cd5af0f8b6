# What a run tells its user.
import logging


def expected_seconds(job):
    """A job's weight in the progress bar."""
    if job.rule.name in ("search", "trials"):
        return 3 + trials_of(job.wildcards) * costs.trial_seconds(work_of(job.wildcards))
    if job.rule.name in ("noise_fit", "nanograv_data"):
        return 100
    if job.rule.name in ("manuscript_parts", "paper"):
        return 10
    return 0 if not job.output else 4 if job.rule.name in PARTS else 1.5


# Only workflow/progress.py listens to this logger.
logging.getLogger("progress").info("loaded", extra={"workflow": workflow, "weigh": expected_seconds})


def say_warnings_once():
    """Jobs write their warnings to their logs, since many would give the same one."""
    logs = [Path(log) for job in workflow.dag.finished_jobs for log in job.log]
    texts = [log.read_text(errors="replace") for log in logs if log.exists()]
    lines = {line for text in texts for line in text.splitlines() if line.startswith("warning: ")}
    for line in sorted(lines):
        print(line, file=sys.stderr)
