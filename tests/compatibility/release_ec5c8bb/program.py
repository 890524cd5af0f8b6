"""A user's program, written against release ec5c8bb and never to be edited.

`python program.py FOLDER` stores results there, and prints numbers. The folder `stored` beside this
file is what that release wrote, with its output as `printed.json`.
"""

import dataclasses
import json
import subprocess
import sys
from pathlib import Path

import numpy as np

import pta_ringdown as ringdown

folder, rng, printed = Path(sys.argv[1]), np.random.default_rng(1), {}
merger = ringdown.Merger(110, 35, 4e10, 1.5, 0.1, -0.1, 60400.0)
view = ringdown.MergerView(1.0, 0.6, 0.3, 0.2)
heavy = ringdown.MergerRanges(total_mass_msun=(3e10, 5e10), mass_ratio=(1, 2), spin=(-0.2, 0.2))
narrow = ringdown.SearchRanges(frequency_hz=(2e-7, 6e-7), tau_days=(15, 60))

if not (folder / "merger.csv").exists():
    pulsars = []
    for at in range(10):
        mjd = 60000.0 + 20 * np.arange(30) + 2 * at
        place = 36 * at, 17 * at - 75
        pulsars.append(
            ringdown.Pulsar(f"P{at}", *place, mjd, 0 * mjd, 0 * mjd + 1e-7, distance_kpc=1.0)
        )
    noise = ringdown.add_noise(ringdown.PulsarArray(pulsars), rng)
    plain = {"higher_modes": False, "pulsar_terms": False}
    event = ringdown.inject_merger(noise, merger, view, 15, **plain)
    ringdown.write_residual_table(event, folder / "merger.csv")
    point, angles = (
        ringdown.Intrinsic(110, 35, 4e-7, 30, 60200.3),
        ringdown.Extrinsic(1, 0.5, 0.4, 1),
    )
    ringdown.write_residual_table(
        ringdown.inject(noise, point, angles, 14), folder / "ringdown.csv"
    )
event = ringdown.read_data(folder / "merger.csv", timing_model=True)
ringing = ringdown.read_data(folder / "ringdown.csv")

fit = ringdown.fit_at(event, merger)
fit.save(folder / "merger-fit.json")
printed["fit"] = {
    key: fit.as_dict()[key] for key in ("fstat", "memory_snr", "remnant_spin", "signal")
}
printed["view"] = dataclasses.astuple(fit.view)
printed["fields"] = sorted(json.loads(json.dumps(dataclasses.asdict(fit))))
printed["rebuilt"] = ringdown.MergerFit(fit.fstat, fit.point, fit.view, fit.memory_snr).snr
printed["search"] = ringdown.find_merger(event, ranges=heavy, threads=2).fstat
printed["times"] = [*heavy.over(1, 2).merger_mjd, *heavy.times(3, 4), *narrow.start_times(5, 6)]

listed = ringdown.candidates(
    ringing, ranges=narrow, count=2, trials=2, checkpoint=folder / "candidates-trials.json"
)
listed.save(folder / "candidates.json")
first = listed[0]
printed["candidate"] = [first.statistic, first.false_alarm.probability, len(first.vetoes)]
printed["candidate keys"] = sorted([*listed.as_dict(), *first.as_dict(), *first.tests])
printed["support"] = [first.support.pulsars[0].name, *first.support.rests_on]

judged = ringdown.significance(
    event, signal="merger", ranges=heavy, trials=1, backgrounds=["noise"]
)
judged.save(folder / "significance.json")
printed["significance"] = [judged.fit.fstat, *judged.backgrounds[0].fstats]

reach = ringdown.limits(
    ringing,
    ranges=narrow,
    masses_msun=[4e10],
    sources=20,
    checks=1,
    checkpoint=folder / "limits-trials.json",
)
reach.save(folder / "limits.json")
(limit,) = reach.masses
printed["limit"] = [limit.distance_50_mpc, limit.rate_per_gpc3_yr, limit.reach_mpc.size]
printed["population"] = [*limit.population.merger_mjd, *limit.population.mass_ratio]
printed["limit keys"] = sorted([*reach.as_dict(), *limit.as_dict()])

two = ringdown.read_data(folder / "ringdown.csv", pulsars=["P0", "P1"])
if not (folder / "noise.json").exists():
    ringdown.fit_noise(two).save(folder / "noise.json")
fitted = ringdown.read_data(two, noise=folder / "noise.json")
printed["stored noise"] = [pulsar.log_likelihood() for pulsar in fitted.pulsars]
noise_fit = ringdown.fit_noise(two, checkpoint=folder / "noise-trials.json")
printed["noise"] = [one.log_likelihood for one in noise_fit.pulsars]
printed["noise keys"] = sorted(noise_fit)

options = ["--json", "--signal=merger", "--timing-model"]
at_point = [f"--{key.replace('_', '-')}={value}" for key, value in vars(merger).items()]
command = [
    sys.executable,
    "-m",
    "pta_ringdown",
    "fstat",
    folder / "merger.csv",
    *at_point,
    *options,
]
output = json.loads(subprocess.check_output(command))
printed["fstat command"] = [output["fstat"], output["chirp_mass_msun"]]
printed["fstat keys"] = sorted(output)
print(json.dumps(printed))
