"""What `simulate` injects where no option gives a value."""

import json
from dataclasses import replace
from pathlib import Path

from pta_ringdown.signals.registry import SIGNALS


def test_a_parameter_s_example_of_zero_is_a_value(run, monkeypatch):
    model = type(SIGNALS["merger"])
    quantities = tuple(
        replace(one, example=0.0, default=None) if one.key == "spin1" else one
        for one in model.own_quantities
    )
    arguments = "simulate", "--signal", "merger", "--array-size", "3"
    usual = run(*arguments)
    monkeypatch.setattr(model, "own_quantities", quantities)
    assert run(*arguments) == usual


def test_a_table_with_a_background_comes_with_the_options_that_read_it(run):
    Path("loud.yaml").write_text("noise: {background_log10_amplitude: -13}")
    _, _, said = run("simulate", "--config=loud.yaml", "--array-size=6", "--snr=0", "-o", "x.csv")
    options = said.split("Read it with ")[1].split(".\n")[0].split()
    with_it, without = (json.loads(run("inspect", "x.csv", "--json", *x)[1]) for x in (options, ()))
    assert (with_it["common_correlation"], without["common_correlation"]) == (
        "hellings-downs",
        "none",
    )
    chi2 = [sum(p["chi2"] for p in x["pulsars"]) / 780 for x in (with_it, without)]
    assert 0.85 < chi2[0] < 1.15 < 10 < chi2[1]
