"""What `simulate` injects where no option gives a value."""

from dataclasses import replace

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
