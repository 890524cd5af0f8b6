"""A user's program, written against release 9810046 and never to be edited.

`python program.py FOLDER` stores results there, and prints numbers. The folder `stored` beside this
file is what that release wrote, with its output as `printed.json`.
"""

import dataclasses
import json
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np

import pta_ringdown as ringdown

folder, rng, printed = Path(sys.argv[1]), np.random.default_rng(1), {}
point = ringdown.Intrinsic(110, 35, 4e-7, 30, 60200.3)
orientation = ringdown.Extrinsic(1.0, 0.5, 0.4, 0.8)
ranges = ringdown.SearchRanges(frequency_hz=(2e-7, 6e-7), tau_days=(20, 40))
pulsars, objects = [], []
for at in range(8):
    name, mjd = f"P{at}", 60100.0 + 14 * np.arange(20) + at
    pulsars.append(ringdown.Pulsar(name, 45 * at, 20 * at - 70, mjd, 0 * mjd, 0 * mjd + 1e-7))
    values = {"A_efac": 1.2, "A_log10_ecorr": -7, "rn_log10_A": -13.5, "rn_gamma": 3}
    objects.append(
        SimpleNamespace(
            name=name,
            pos=np.array([[0.6, 0.8, 0], [0, 0.6, -0.8], [-0.8, 0, 0.6], [1, 0, 0]][at % 4]),
            toas=np.repeat(mjd, 2) * 86400,
            residuals=rng.integers(-200, 200, 40) * 1e-9,
            toaerrs=np.full(40, 1e-7),
            freqs=np.tile([800.0, 1400.0], 20),
            backend_flags=np.full(40, "A"),
            Mmat=np.ones((40, 1)),
            noisedict={f"{name}_{key}": value for key, value in values.items()},
        )
    )
if not (folder / "event.csv").exists():
    noise = ringdown.add_noise(ringdown.PulsarArray(pulsars), rng)
    event = ringdown.inject(noise, point, orientation, snr=15)
    ringdown.write_residual_table(event, folder / "event.csv")
data = ringdown.read_data(folder / "event.csv")
real = ringdown.read_data(objects, common_noise=ringdown.PowerLaw(-14, 4, components=5))

printed["fstat"] = [ringdown.fstat(x, point) for x in (data, real)]
printed["chi_square"] = real.pulsars[0].chi_square()
printed["draw"] = ringdown.add_noise(real, np.random.default_rng(2)).residual_s[-3:].tolist()
printed["best"] = ringdown.best_pulsars(real, 8, 1e-7).names
printed["part"] = ringdown.read_data(objects, exclude=["P1"], last_mjd=60300).counts.tolist()
fit = ringdown.fit_at(data, point)
printed["fit"] = fit.as_dict()
printed["rebuilt"] = ringdown.Fit(fit.fstat, fit.point, fit.extrinsic, fit.t0_gap_mjd).snr
printed["point"] = dataclasses.astuple(fit.point)
swarm = ringdown.SwarmSettings(runs=2, steps=400)
printed["swarms"] = ringdown.find_ringdown(data, method="pso", ranges=ranges, swarm=swarm).fstat
for name, array in (("white", data), ("red", real)):
    judged = ringdown.significance(
        array, trials=2, ranges=ranges, seed=3, checkpoint=folder / f"{name}-trials.json"
    )
    printed[name] = [judged.fit.fstat, judged.backgrounds[0].fstats, judged.backgrounds[1].fstats]
printed["significance"] = sorted(judged.as_dict())
result = ringdown.posterior(data, ranges=ranges, snr_range=(6, 100), samples=200)
printed["posterior"] = sorted([*result.as_dict(), *result.samples])
printed["frequency"] = result.interval("frequency_hz")[1]

options = ["--json", "--first-mjd=60000", "--exclude=P7", "--no-common-noise"]
at_point = [f"--{key.replace('_', '-')}={value}" for key, value in vars(point).items()]
for command in (["inspect"], ["fstat", *at_point]):
    arguments = [sys.executable, "-m", "pta_ringdown", *command, folder / "event.csv", *options]
    printed[f"{command[0]} command"] = json.loads(subprocess.check_output(arguments))
print(json.dumps(printed))
