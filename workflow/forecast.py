"""How long a run still needs."""


class Forecast:
    """The time left, from each job's expected seconds and the pace of those that have ended."""

    _TRUST_SECONDS = 10  # so that one short job does not set the pace

    def __init__(self, jobs: dict[int, tuple[str, float]], slots: int) -> None:
        self.jobs, self.slots = jobs, slots  # the rule and the expected seconds, by a job's number
        self.alone = {job: seconds for job, (_, seconds) in jobs.items()}
        self.started: dict[int, float] = {}
        self.took: dict[int, float] = {}

    def join(self, members: list[int]) -> None:
        """Jobs that share a cluster job are seen to start together, and to end together."""
        seconds = sum(self.alone[job] for job in members)
        self.jobs = self.jobs | {job: (self.jobs[job][0], seconds) for job in members}

    def _pace(self, rule: str | None, prior: float) -> float:
        took = self.took.copy()  # the bar is drawn by another thread
        ended = [job for job in took if rule in (None, self.jobs[job][0])]
        expected = self._TRUST_SECONDS + sum(self.jobs[job][1] for job in ended)
        return (prior * self._TRUST_SECONDS + sum(took[job] for job in ended)) / expected

    def at(self, now: float) -> tuple[float, float]:
        """The share of the work that is done, and the seconds left."""
        overall = self._pace(None, 1)
        paces = {rule: self._pace(rule, overall) for rule in {job[0] for job in self.jobs.values()}}
        work_left, times_left = 0.0, [0.0]
        for job, (rule, seconds) in self.jobs.items():
            if job not in self.took:
                spent = (now - self.started.get(job, now)) / paces[rule]
                left = max(seconds - spent, 0.05 * seconds)
                work_left += left
                times_left.append(left * paces[rule])
        total = sum(seconds for _, seconds in self.jobs.values())
        return 1 - work_left / (total or 1), max(sum(times_left) / self.slots, *times_left)


def spoken(seconds: float) -> str:
    if seconds < 100:
        return f"{max(seconds, 1):.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 6000 else f"{seconds / 3600:.1f} h"
