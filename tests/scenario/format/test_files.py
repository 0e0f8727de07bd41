import math
import shutil

import pytest
from hypothesis import given
from hypothesis import strategies as st

from carla_ssm import InputError, run_scenario
from carla_ssm.paths import shipped
from carla_ssm.scenario import load_expectations, load_scenario, parse_overrides
from carla_ssm.scenario.format.catalogue import shipped_scenarios
from carla_ssm.scenario.format.expressions import evaluate
from carla_ssm.testing.suite.cases import make_cases

CLEAN = """\
map: straight
duration: 0.5
parameters:
  speed: 36 km/h
actors:
  ego:
    at: {road: 1, lane: -1, s: 50}
    speed: $speed
  lead:
    kind: cyclist
    at: {road: 1, lane: -1, s: $(50 + 2 * speed)}
"""


@pytest.fixture
def saved(tmp_path):
    def save(content):
        (tmp_path / "mine.yaml").write_bytes(content if isinstance(content, bytes) else content.encode())
        return tmp_path / "mine.yaml"

    return save


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        f"```yaml\n{CLEAN}```\n",
        ("# Überholen\n" + CLEAN).encode("cp1252"),
        CLEAN.replace("\n", "  \r\n\r\n"),
        CLEAN.replace("\n    ", "\n\t\t").replace("\n  ", "\n\t"),
        CLEAN.replace(": ", ":\u00a0").replace("-1", "−1"),
        CLEAN.replace("0.5", "0,5"),
        CLEAN.replace("0.5", "5e-1").replace("s: 50", "s: 050"),
        CLEAN.replace("0.5", "'500 ms'").replace("36 km/h", "36KM/H"),
        CLEAN.replace("duration", "Duration").replace("cyclist", "Cyclist").replace("actors", "ACTORS"),
        CLEAN.replace("$speed", "${speed}") + "expect:\ntraffic:\n",
        f"---\nformat: 1\n{CLEAN}...\n---\n",
        CLEAN.replace("at: {road: 1, lane: -1, s: 50", "at: &start {road: 1, lane: -1, s: 50").replace(
            "{road: 1, lane: -1, s: $", "{<<: *start, s: $"
        ),
    ],
)
def test_a_file_as_people_save_it_reads_as_the_clean_one(saved, content):
    clean = load_scenario(saved(CLEAN)).model_dump()
    assert clean["actors"]["lead"]["at"]["s"] == pytest.approx(70)
    assert load_scenario(saved(content)).model_dump() == clean


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("speed: $speed", "sped: 3", r"line 8: actors.ego.sped: unknown key; did you mean speed"),
        ("speed: $speed", "speed: fast", r"line 8: actors.ego.speed: must be a number"),
        ("speed: $speed", "speed: 3 kg", r"line 8: actors.ego.speed: must be a number, alone or followed by m/s"),
        ("speed: $speed", "speed: .nan", r"line 8: actors.ego.speed"),
        ("speed: $speed", "speed: 1e999", r"line 8: actors.ego.speed"),
        ("speed: $speed", "speed: $sped", r"line 8: actors.ego.speed: .*no parameter sped"),
        ("speed: $speed", "speed: $(1 / 0)", r"line 8: actors.ego.speed: .*division"),
        ("speed: $speed", "accel: 1\n    torque: 5", r"line 9: actors.ego.torque: cannot go with accel"),
        ("speed: $speed", "triggers: [{when: {ttc: 1, to: leda}}]", r"line 8: .*when.to: .*did you mean lead"),
        ("0.5", "1,500", r"line 2: duration: 1,500 is ambiguous"),
        ("0.5", "-1", r"line 2: duration"),
        ("0.5", "0.5\nduration: 3", r"line 3: the key duration appears twice"),
        ("s: 50", "s: 50,5", r"line 7: .*write decimals with a point"),
        ("s: 50", "x: 50", r"line 7: actors.ego.at.x: coordinates cannot go with road"),
        ("lane: -1, s: 50", "lane: -7, s: 50", r"line 7: actors.ego.at: .*no lane -7"),
        ("s: 50}", "s: 50", r"line \d+: not valid YAML.*from line 7"),
        ("    kind", "\tkind", r"line 10: indented with a tab"),
        ("cyclist", "horse", r"line 10: actors.lead.kind: must be 'vehicle'"),
        ("straight", "nowhere", r"line 1: map: there is no map nowhere"),
        ("map: straight", "", r"map: this key is required"),
        ("map:", "format: 2\nnew: 1\nmap:", r"line 1: format: .*upgrade"),
        (CLEAN, "", r"a scenario is a YAML mapping"),
    ],
)
def test_an_error_gives_the_file_line_and_key(saved, old, new, message):
    with pytest.raises(InputError, match=rf"mine.yaml.*{message}"):
        run_scenario(saved(CLEAN.replace(old, new)))


@pytest.mark.parametrize(
    "line",
    [
        "controller: trap.py:Trap",
        "monitor: {model: 'trap.py:Trap'}",
        "grid: {controller: ['trap.py:Trap']}",
        "seed: !!python/object/apply:trap.Trap []",
        "seed: $(__import__('trap'))",
        "seed: $(speed.__class__)",
        "seed: $([speed for speed in (1, 2)][0])",
        "seed: $(9 ** 9 ** 9 ** 9)",
    ],
)
def test_a_file_never_brings_code_in(saved, tmp_path, monkeypatch, line):
    (tmp_path / "trap.py").write_text("open('sprung', 'w').close()\nclass Trap: ...\n")
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    with pytest.raises(InputError, match=r"mine\.yaml"):
        make_cases(saved(f"{CLEAN}{line}\n"), {})
    assert not (tmp_path / "sprung").exists()


def aliases(first, each, count):
    return f"a0: &a0 {first}\n" + "".join(f"a{n + 1}: &a{n + 1} {each.replace('*', f'*a{n}')}\n" for n in range(count))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (aliases("[1, 1]", "[*, *, *, *, *, *, *, *, *]", 12), "more than 300,000 values"),
        (aliases("[1]", "[*]", 50), "nested more than 20"),
        ("a: &a [*a]", "no finished anchor"),
        ("a: " + "[" * 100_000, "nested more than 20|nesting depth"),
        ("# " + "x" * 4_000_000, "larger than 4 MB"),
        (CLEAN + "grid: {speed: {from: 0, to: 1000, step: 1e-6}}", "the limit is 100,000"),
        (CLEAN + "grid: {speed: &n {from: 1, to: 1000, step: 1}, seed: *n, duration: *n}", "more than 100,000 cases"),
        (CLEAN + "grid: {speed: {from: 1, to: 9, step: 0}}", "the step must lead"),
        (CLEAN + "grid: {sped: [1]}", "did you mean speed"),
        (CLEAN + f"    route: {[1] * 2000}\ngrid: {{seed: {{from: 1, to: 9999, step: 1}}}}", "limit is 10,000,000"),
        (CLEAN + "traffic: 1000000000", "traffic.count"),
    ],
    ids=range(11),
)
def test_what_is_past_a_limit_is_refused(saved, content, message):
    with pytest.raises(InputError, match=message):
        make_cases(saved(content), {})


VALUES = st.recursive(
    st.none() | st.booleans() | st.integers() | st.just(10**400) | st.floats() | st.text(max_size=8),
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(st.sampled_from(["time", "x", "when"]), inner),
    max_leaves=3,
)
KEYS = "speed map dt seed name traffic actors sensing expect.min_gap monitor.horizon actors.ego actors.ego.at.s"


@pytest.mark.parametrize(
    "key", [*KEYS.split(), *(f"actors.ego.{key}" for key in ("route", "path", "schedule", "length"))]
)
@given(value=VALUES)
def test_any_value_is_used_or_refused_in_words(key, value):
    try:
        scenario = load_scenario("ncap/ccrb", {key: value})
    except InputError as error:
        assert "ccrb" in str(error)
    else:
        assert scenario.actors


def test_overrides_take_the_parameters_unit_or_their_own(saved):
    for given_speed, expected in [("72", 20), ("20 m/s", 20), ("10 mph", 4.4704)]:
        scenario = load_scenario(saved(CLEAN), parse_overrides([f"speed={given_speed}", "monitor.solver=linear"]))
        assert (scenario.actors["ego"].speed, scenario.monitor.solver) == (pytest.approx(expected), "linear")
    with pytest.raises(InputError, match="no parameter or key sped; did you mean speed"):
        load_scenario(saved(CLEAN), {"sped": 1})
    with pytest.raises(InputError, match=r"as overridden: parameters\.speed: must be one number"):
        load_scenario(saved(CLEAN), parse_overrides(["speed=10,5"]))


def test_expressions_are_arithmetic():
    assert evaluate("$(-max(a, 2) ** 2 / 3 if a > 1 else 0)", {"a": 3}) == -3
    assert evaluate("$(cos(pi) + hypot(3, 4))", {}) == 4


def test_a_map_is_found_beside_the_file(saved, tmp_path):
    shutil.copy(shipped("maps") / "straight.xodr", tmp_path / "own.xodr")
    assert math.isfinite(run_scenario(saved(CLEAN.replace("straight", "own.xodr"))).measures.t_c)


@pytest.mark.parametrize(
    "content", ["min_gap: 2", "format: 1\nexpect: {min_gap: 200 cm}", CLEAN + "expect: {min_gap: 2}"]
)
def test_expectations_stand_alone_or_come_from_a_scenario(saved, content):
    assert load_expectations(saved(content)).min_gap == 2


@pytest.mark.parametrize("name", shipped_scenarios())
def test_every_shipped_case_is_valid_and_names_its_source(name):
    for case in make_cases(name, {}):
        assert case.scenario.description
        assert case.scenario.source or name.startswith(("examples/", "demo/"))
