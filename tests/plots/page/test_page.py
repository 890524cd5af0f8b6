"""The page of candidates, as a browser shows it."""

import html
import json
import os
import re
import shutil
import subprocess
from dataclasses import replace

import pytest
from helpers import ORIENTATION, POINT, objects, release, white_array

from pta_ringdown import PulsarArray, SearchRanges, candidates, inject, read_data
from pta_ringdown.inference.detection.support import support_of
from pta_ringdown.inference.detection.vetoes import vetoes_for
from pta_ringdown.plots.candidate import candidate_figure
from pta_ringdown.plots.page.page import write_page
from pta_ringdown.signals.merger.ranges import MergerRanges
from pta_ringdown.signals.merger.waveform import Merger
from pta_ringdown.signals.registry import SIGNALS
from pta_ringdown.signals.ringdown.fit import ringdown_fit

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
pytestmark = pytest.mark.skipif(not CHROMIUM, reason="needs chromium on PATH")

NAMES = ["<script>ran=1</script>", '"><img src=x onerror=ran=1>', r"$\frac$", "{{7*7}}&amp;"]
BACKEND = "<svg onload=ran=1>"
COMMAND = "pta-ringdown candidates '</pre><script>ran=1</script>' " + "long/" * 40
REASONS = {name: veto.reason for name, veto in vetoes_for(SIGNALS["ringdown"]).items()}
PAGES = ["ringdown", "merger", "vetoed", "empty"]
# One browser opens every page, each in a frame as wide as a phone.
PROBE = """<!DOCTYPE html><body><script>
const look = ({contentWindow: view, contentDocument: page}) => {
  const all = query => [...page.querySelectorAll(query)];
  const attributes = all("*").flatMap(element => [...element.attributes]);
  return {
    ran: "ran" in view,
    active: all("script, svg, iframe, object, embed, link, base").length
      + attributes.filter(one => one.name.startsWith("on")).length,
    outside: [
      ...attributes.filter(one => /src|href/.test(one.name)).map(one => one.value)
        .filter(to => !to.startsWith("data:"))
        .filter(to => !(to[0] == "#" && page.getElementById(to.slice(1)))),
      ...all("style").flatMap(one => one.textContent.match(/url\\(|@import/g) ?? []),
    ],
    images: all("img").map(one => ({decoded: one.naturalWidth > 0, alt: one.alt})),
    overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
    text: Object.fromEntries(all("section").map(one => [one.id, one.innerText])),
    links: all("#ranking tbody a").map(one => one.hash),
    inView: all("#ranking span").filter(one => one.offsetWidth)
      .filter(one => one.getBoundingClientRect().right <= view.innerWidth)
      .map(one => one.innerText),
    verdicts: all("#candidate-1 li").map(one => one.innerText),
  };
};
onload = () => document.body.textContent = JSON.stringify(
  Object.fromEntries([...document.querySelectorAll("iframe")].map(one => [one.id, look(one)])));
</script>"""


@pytest.fixture(scope="module")
def results():
    pulsars = release(0)
    for pulsar, name in zip(pulsars, NAMES, strict=True):
        values = pulsar["noisedict"].items()
        pulsar["noisedict"] = {key.replace(pulsar["name"], name): x for key, x in values}
        pulsar["name"] = name
    noisy = read_data(objects(pulsars), noise_convention="enterprise")
    noisy = PulsarArray(
        replace(p, observations=replace(p.observed, backends=BACKEND + p.observed.backends))
        for p in inject(noisy, POINT, ORIENTATION, snr=30).pulsars
    )
    ranges = SearchRanges(frequency_hz=(2e-7, 6e-7), tau_days=(20, 40))
    ringdown = candidates(noisy, ranges=ranges, count=2, trials=2)
    bare = white_array(0, pulsars=4).for_signal(Merger)
    ranges = MergerRanges(total_mass_msun=(5e9, 6e9), mass_ratio=(1, 1), spin=(0, 0))
    return {
        "ringdown": ringdown,
        "merger": candidates(bare, signal="merger", ranges=ranges, count=1, trials=0),
        "vetoed": replace(ringdown, candidates=(replace(ringdown[0], vetoes=tuple(REASONS)),)),
        "empty": replace(ringdown, candidates=()),
    }


@pytest.fixture(scope="module")
def seen(results, tmp_path_factory):
    folder = tmp_path_factory.mktemp("pages")
    for name, result in results.items():
        write_page(SIGNALS, result, COMMAND + "\udcff", folder / f"{name}.html")
    # The page's own policy would stop a script, and so hide a lack of escaping.
    text = (folder / "ringdown.html").read_text(encoding="utf-8")
    text, policies = re.subn(r"<meta http-equiv.*", "", text)
    assert policies == 1
    (folder / "unguarded.html").write_text(text, encoding="utf-8")
    (folder / "unescaped.html").write_text(html.unescape(text), encoding="utf-8")
    frames = [f"<iframe id={p.stem} src={p.name} width=360></iframe>" for p in folder.iterdir()]
    (folder / "probe.html").write_text(PROBE + "".join(frames))
    flags = """
        --headless --disable-gpu --disable-quic --no-first-run --disable-background-networking
        --disable-component-update --disable-sync --allow-file-access-from-files --dump-dom
    """
    command = [CHROMIUM, *flags.split(), f"--user-data-dir={folder / 'profile'}"]
    if hasattr(os, "geteuid") and os.geteuid() == 0:  # it does not start as root otherwise
        command.append("--no-sandbox")
    command.append((folder / "probe.html").as_uri())
    done = subprocess.run(command, capture_output=True, encoding="utf-8", check=True, timeout=120)
    return json.loads(html.unescape(re.search("<body>(.*)</body>", done.stdout, re.DOTALL)[1]))


@pytest.mark.parametrize("name", [*PAGES, "unguarded"])
def test_nothing_runs_and_nothing_outside_is_needed(seen, name):
    assert (seen[name]["ran"], seen[name]["active"], seen[name]["outside"]) == (False, 0, [])


def test_the_probe_catches_a_page_that_is_not_escaped(seen):
    page = seen["unescaped"]
    assert page["ran"] and page["active"] and "x" in page["outside"]
    assert not all(image["decoded"] for image in page["images"])


def test_names_stay_text(seen, results):
    page, main = seen["unguarded"], results["ringdown"][0].tests["pulsar"]
    assert all(name in page["text"]["data"] for name in [*NAMES, BACKEND])
    assert main in page["text"]["ranking"] and main in page["images"][1]["alt"]
    assert main in page["verdicts"][0] and BACKEND in page["verdicts"][1]
    assert COMMAND + r"\udcff" in page["text"]["provenance"]


@pytest.mark.parametrize("name", PAGES)
def test_each_candidate_has_a_link_and_a_picture_on_a_phone(seen, results, name):
    page, result = seen[name], results[name]
    assert page["links"] == [f"#candidate-{at + 1}" for at in range(len(result))]
    assert len(page["images"]) == 2 * len(result) + bool(result.backgrounds)
    assert all(image["decoded"] and image["alt"] for image in page["images"])
    assert page["overflow"] == 0


def test_a_phone_shows_every_candidates_vetoes_without_scrolling(seen, results):
    for name in ("ringdown", "vetoed"):
        expected = [f"Vetoes: {', '.join(one.vetoes) or 'none'}" for one in results[name]]
        assert seen[name]["inView"] == expected


def test_the_summary_claims_no_more_than_the_trials_show(seen):
    summary = seen["ringdown"]["text"]["summary"]
    assert "probability of 0.33 (95% interval 0 to 0.84): 0 of 2 trials" in summary
    assert "at that floor" in summary and "not detections" in summary
    assert "No trials were run" in seen["merger"]["text"]["summary"]
    assert "No candidate passes" in seen["vetoed"]["text"]["summary"]
    assert "There is no candidate" in seen["empty"]["text"]["summary"]


def test_each_veto_is_put_in_words(seen, results):
    tests, passed = results["ringdown"][0].tests, seen["ringdown"]["verdicts"]
    keys = "fstat_without_pulsar fstat_without_session dispersive_gain"
    keys += " fstat_without_clock disagreement_chi_square"
    assert "In no pulsar does a glitch" in passed[3]
    for key, verdict in zip(keys.split(), passed[:3] + passed[4:6], strict=True):
        assert "Passes" in verdict and f" {tests[key]:.1f}" in verdict
    for reason, verdict in zip(REASONS.values(), seen["vetoed"]["verdicts"], strict=True):
        assert "Fails" in verdict and reason in verdict
    assert f"{tests['sun_angle_deg']:.0f}° from the Sun" in seen["ringdown"]["text"]["candidate-1"]


def test_a_test_that_could_not_be_made_does_not_pass(seen):
    _, session, dispersive, *_ = seen["merger"]["verdicts"]
    assert "has no name" in session
    assert "Not tested" in dispersive and "no radio frequencies" in dispersive


def test_only_estimates_without_errors_are_said_to_have_none(seen):
    texts = [seen[name]["text"]["candidate-1"] for name in ("ringdown", "merger")]
    assert [("+-" in x, "without uncertainties" in x) for x in texts] == [
        (False, True),
        (True, False),
    ]


def test_the_noise_has_its_values(seen):
    words = " ".join(seen["ringdown"]["text"]["data"].split())
    assert words.count("log₁₀A = -13.00, γ = 3.50, n = 8") == len(NAMES)


def test_the_main_pulsar_is_drawn_however_small_its_share():
    data = inject(white_array(0), POINT, ORIENTATION, snr=30)
    fit = ringdown_fit(data, POINT)
    least = support_of(data, POINT).pulsars[-1].name
    assert (
        candidate_figure(SIGNALS["ringdown"], data, fit, least)
        .axes[1]
        .get_title()
        .startswith(least)
    )
