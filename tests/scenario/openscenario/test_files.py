"""Reading: parameters, catalogs, distributions, refusals and limits."""

import copy
import pickle
import random
import re
import shutil
from xml.etree import ElementTree

import numpy as np
import pytest
from pytest import approx

from carla_ssm import InputError
from carla_ssm.scenario import load_scenario, open_simulation
from carla_ssm.scenario.openscenario.xml.parameters import Parameter, resolve
from carla_ssm.testing.suite.cases import make_cases
from tests.scenario.openscenario import writing as x

LIMITED = x.tag("ConstraintGroup", x.tag("ValueConstraint", rule="lessOrEqual", value="${$gap / 2}"))
PARAMETERS = x.tag(
    "ParameterDeclarations",
    x.tag("ParameterDeclaration", LIMITED, name="pace", parameterType="double", value=10),
    x.tag("ParameterDeclaration", name="gap", parameterType="int", value=60),
    x.tag("ParameterDeclaration", name="model", parameterType="string", value="car"),
)
CLEAN = x.scenario(
    {"Ego": x.start(100, "$pace"), "A": x.start("${100 + $gap}")},
    x.act("A", x.event(x.speed(5, "linear", 2), x.after(1))),
    before=PARAMETERS,
    stop=[x.after(2)],
)


def first_scene(scenario):
    return next(open_simulation(scenario).frames()).scene


@pytest.mark.parametrize(
    ("expression", "value"),
    [
        ("1 + 2 * -$a", -5),
        ("$a*-1", -3),
        ("-7 % $a", -1),
        ("round(2.5) + floor(-0.5) + ceil(0.1)", 3),
        ("pow($a, 2) + sqrt(16) * sign(-2) + max(1, 02)", 7),
        ("not $in and (true or false)", 0),
        ("1e2 * cos(pi)", -100),
    ],
)
def test_expressions(expression, value):
    assert resolve(f"${{{expression}}}", {"a": Parameter("double", 3.0), "in": Parameter("boolean", True)}) == value


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.encode("utf-16"),
        ("\n\n<?xml version='1.0' encoding='ISO-8859-1'?><!-- Überholen -->" + CLEAN).encode("cp1252"),
        CLEAN.replace("\n", "\r\n").encode("utf-8-sig"),
        CLEAN.replace("<OpenSCENARIO>", '<OpenSCENARIO xmlns="urn:a" xmlns:xsi="urn:b" xsi:schemaLocation="c">'),
        CLEAN.replace('name="pace"', 'name="$pace"').replace('"linear"', '"Linear"').replace('s="100"', 's=" 1e2 "'),
    ],
    ids=range(5),
)
def test_a_file_as_people_save_it_reads_as_the_clean_one(save, content):
    scenario = load_scenario(save(content, "MINE.XOSC"))
    assert [(actor.x, actor.speed) for actor in first_scene(scenario)] == [approx((101, 10)), approx((161, 0))]
    assert scenario.notes == ()


def test_overrides_reach_parameters_and_keys_but_not_the_storyboard(save):
    scenario = load_scenario(save(CLEAN), {"gap": 80, "ego": "A", "actors.A.mass": 900, "expect.min_gap": 1})
    assert (first_scene(scenario)[2].x, first_scene(scenario)[2].mass, scenario.ego_name) == (approx(181), 900, "A")
    assert (scenario.expect.collision, scenario.expect.min_gap) == (False, 1)
    for overrides, message in [
        ({"pace": 31}, r"line \d+: <ParameterDeclaration>: pace is 31, but must be lessOrEqual 30"),
        ({"gap": 60.5}, "the value given to gap: must be a whole number"),
        ({"gpa": 1}, "did you mean gap"),
        ({"actors.A.speed": 1}, "the storyboard decides this"),
        ({"ego": "B"}, "no such actor"),
    ]:
        with pytest.raises(InputError, match=message):
            load_scenario(save(CLEAN), overrides)


@pytest.mark.parametrize(
    ("old", "new", "culprit", "message"),
    [
        ("TeleportAction", "TrailerAction", "<TrailerAction", "not supported"),
        ("LanePosition", "GeoPosition", "<GeoPosition", "not supported"),
        ("<Performance", "<Wings/><Performance", "<Wings", "not supported inside <Vehicle>"),
        ("<Performance", '<Trailer><EntityRef entityRef="A"/></Trailer><Performance', "<Trailer", "tow"),
        ("<Actions>", "<Actions><UserDefinedAction/>", "<UserDefinedAction", "it needs a <CustomCommandAction>"),
        ("<Actions>", "<Actions><GlobalAction><TrafficAction/></GlobalAction>", "<TrafficAction", "not supported"),
        ("</Story>", "</Story><StopTrigger/>\n<StopTrigger />", "<StopTrigger />", "a second one"),
        ('"linear"', '"lineer"', "lineer", "did you mean linear"),
        ('"$pace"', '"$pase"', "$pase", "pase is not declared; did you mean pace"),
        ("100 + $gap", "100 / 0", "100 / 0", "division by zero"),
        ("100 + $gap", "100 + gap", "100 + gap", "written with a \\$"),
        ("100 + $gap", "__import__('os')", "__import__", "not a function"),
        ('s="100"', 's="NaN"', "NaN", "must be a number"),
        (' roadId="1"', "", "<LanePosition", "needs the attribute roadId"),
        ('<EntityRef entityRef="A"', '<EntityRef entityRef="B"', '"B"', "no entity B"),
        ('revMinor="3"', 'revMinor="4"', "<FileHeader", "version 1.4"),
        ("</Vehicle>", "</Car>", "</Car>", "not well-formed"),
    ],
)
def test_what_cannot_be_played_is_refused_by_element_file_and_line(save, old, new, culprit, message):
    text = CLEAN.replace(old, new)
    line = text[: text.index(culprit)].count("\n") + 1
    with pytest.raises(InputError, match=rf"mine.xosc, line {line}: .*{message}"):
        load_scenario(save(text))


def test_what_does_not_change_the_motion_is_noted(play):
    sky = x.tag("Weather", x.tag("Precipitation", precipitationType="rain", precipitationIntensity=5))
    weather = x.nested(
        "GlobalAction EnvironmentAction Environment", sky, x.tag("RoadCondition", frictionScaleFactor=0.5)
    )
    controller = x.nested("ObjectController Controller Properties Property", name="module", value="trap.py")
    init = {"Ego": [x.teleport(x.lane(100, ofset=1)), x.nested("PrivateAction AppearanceAction LightStateAction")]}
    run = play(x.scenario(init, globals=weather, bodies={"Ego": x.vehicle() + controller}), duration=0.05)
    for note in ("ignored: ofset", "lights", "controller is never run", "weather is shown only in CARLA"):
        assert note in run.notes
    assert (run.scenario.weather, run.scenario.friction) == ({"precipitation": 50}, 0.45)


def test_the_ego_is_found_by_name_or_asked_for(save):
    assert load_scenario(save(CLEAN.replace('"A"', '"hero"').replace('"Ego"', '"B"'))).ego_name == "hero"
    with pytest.raises(InputError, match="give --ego with one of B, A"):
        load_scenario(save(CLEAN.replace('"Ego"', '"B"')))


def catalog(*entries, name="Cars"):
    return x.document(x.tag("Catalog", *entries, name=name))


def from_catalog(entry, name="Cars", **values):
    assignments = (x.tag("ParameterAssignment", parameterRef=key, value=value) for key, value in values.items())
    return x.tag("CatalogReference", x.tag("ParameterAssignments", *assignments), catalogName=name, entryName=entry)


def with_catalogs(body):
    folder = x.nested("CatalogLocations VehicleCatalog Directory", path=r".\catalogs")
    return x.scenario({"Ego": x.start(100)}, bodies={"Ego": body}, before=x.declare(shift=1.5) + folder)


def test_a_catalog_entry_has_its_own_parameters_and_travels_with_the_scenario(save, tmp_path):
    save(catalog(x.vehicle("van", x.declare(shift=0, more=0.5), centre="${$shift + $more}")), "catalogs/cars.xosc")
    save("<broken", "catalogs/other.xosc")
    sent = pickle.dumps(load_scenario(save(with_catalogs(from_catalog("van", shift="${2 * $shift}")))))
    with pytest.raises(InputError, match=r"mine.xosc, line \d+: <CatalogReference>: .*did you mean van"):
        load_scenario(save(with_catalogs(from_catalog("vann"))))
    with pytest.raises(InputError, match=r"no catalog Trucks; .*other.xosc, line 1"):
        load_scenario(save(with_catalogs(from_catalog("van", "Trucks"))))
    shutil.rmtree(tmp_path / "catalogs")
    assert first_scene(pickle.loads(sent))[1].x == approx(103.5)


def test_a_folder_is_a_suite_without_its_catalogs_and_a_changed_catalog_changes_the_case(save, tmp_path):
    save(with_catalogs(from_catalog("van")))
    dumps = set()
    for centre in (1, 1.25):
        save(catalog(x.vehicle("van", centre=centre)), "catalogs/cars.xosc")
        (case,) = make_cases(tmp_path, {})
        dumps.add(case.scenario.model_dump_json())
    assert len(dumps) == 2
    with pytest.raises(InputError, match="only OpenSCENARIO catalogs"):
        load_scenario(tmp_path / "catalogs")


def distribution(kind, *parts, **attributes):
    inner = x.tag("ScenarioFile", filepath="mine.xosc"), x.tag(kind, *parts, **attributes)
    return x.document(x.tag("ParameterValueDistribution", *inner))


def single(name, values):
    return x.tag("DeterministicSingleParameterDistribution", values, parameterName=name)


def stepped(low, high, step):
    return x.tag("DistributionRange", x.tag("Range", lowerLimit=low, upperLimit=high), stepWidth=step)


def test_a_distribution_is_a_grid_less_what_the_constraints_forbid(save):
    save(CLEAN)
    sets = (x.nested("ParameterValueSet ParameterAssignment", parameterRef="gap", value=gap) for gap in (40, 80))
    parts = (
        single("pace", stepped(10, 30, 10)),
        single("model", x.nested("DistributionSet Element", value="van")),
        x.nested("DeterministicMultiParameterDistribution ValueSetDistribution", *sets),
    )
    path = save(distribution("Deterministic", *parts), "grid.xosc")
    cases = make_cases(path, {})
    assert [tuple(case.point.values()) for case in cases] == [(10, 40), (10, 80), (20, 40), (20, 80), (30, 80)]
    assert cases[-1].scenario.parameters == {"pace": "30", "gap": "80", "model": "van"}
    assert "1 of its 6 cases break the scenario's constraints" in cases[0].scenario.notes[0]
    assert len(make_cases(path, {"pace": 5})) == 2


@pytest.mark.parametrize(
    ("law", "mean", "spread"),
    [
        (x.nested("UniformDistribution Range", lowerLimit=0, upperLimit=12), 6, 12**0.5),
        (x.tag("NormalDistribution", expectedValue=10, variance=4), 10, 2),
        (
            x.tag("NormalDistribution", x.tag("Range", lowerLimit=10, upperLimit=30), expectedValue=10, variance=4),
            11.6,
            1.2,
        ),
        (x.tag("LogNormalDistribution", expectedValue=10, variance=4), 10, 2),
        (x.tag("Histogram", x.tag("Bin", x.tag("Range", lowerLimit=2, upperLimit=8), weight=1)), 5, 3**0.5),
    ],
    ids=range(5),
)
def test_a_stochastic_distribution_is_sampled_with_its_seed(save, law, mean, spread):
    save(CLEAN)
    sampled = x.tag("StochasticDistribution", law, parameterName="pace")
    path = save(distribution("Stochastic", sampled, numberOfTestRuns=200, randomSeed=7), "drawn.xosc")
    paces = [case.point["pace"] for case in make_cases(path, {})]
    assert (np.mean(paces), np.std(paces)) == approx((mean, spread), abs=0.25 * spread)
    assert float(load_scenario(path).parameters["pace"]) == paces[0]


LOOP = x.tag("Route", x.tag("Waypoint", x.position("Route", x.tag("RouteRef", from_catalog("r")))), name="r")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ('<!DOCTYPE a [<!ENTITY b "c">]><OpenSCENARIO>&b;</OpenSCENARIO>', "declares XML entities"),
        ("<OpenSCENARIO>" + "<a>" * 100_000, "nested more than 60"),
        ("<OpenSCENARIO>" + "<a/>" * 500_001, "more than 500,000 elements"),
        ("<OpenDRIVE/>", "begins with <OpenSCENARIO>"),
        (CLEAN.replace("100 + $gap", "(" * 900 + "1" + ")" * 900), "not arithmetic"),
        (CLEAN.replace("100 + $gap", "pow(9, pow(9, 9))"), "cannot work out"),
        (distribution("Deterministic", single("pace", stepped(0, 1, 1e-9))), "the limit is 100,000"),
        (distribution("Deterministic", single("other", stepped(0, 1, 1))), "declares no parameter other"),
        (
            with_catalogs(x.vehicle()).replace(x.lane(100), x.position("Route", x.tag("RouteRef", from_catalog("r")))),
            "deep",
        ),
    ],
    ids=range(9),
)
def test_what_is_past_a_limit_is_refused(save, content, message):
    save(CLEAN)
    save(catalog(LOOP), "catalogs/routes.xosc")
    with pytest.raises(InputError, match=message):
        make_cases(save(content, "other.xosc"), {})


def varied_file():
    """One of nearly everything."""
    here = x.position("RelativeLane", x.turned(0), entityRef="Ego", dLane=0, ds=40, offset=0)
    timing = {"domainAbsoluteRelative": "relative", "scale": 1, "offset": 0}
    limits = x.tag("DynamicConstraints", maxAcceleration=2, maxDeceleration=2, maxSpeed=30, maxAccelerationRate=3)
    distance = {"entityRef": "Ego", "distance": 9, "freespace": True, "continuous": True, "coordinateSystem": "road"}
    entries = x.tag("SpeedProfileEntry", time=1, speed=5), x.tag("SpeedProfileEntry", speed=9)
    arrival = (
        x.nested("TargetPositionMaster WorldPosition", x=9, y=0),
        x.nested("TargetPosition WorldPosition", x=9, y=9),
    )
    offset = x.tag("LaneOffsetActionDynamics", dynamicsShape="cubic", maxLateralAcc=2)
    offset += x.nested("LaneOffsetTarget RelativeTargetLaneOffset", entityRef="Ego", value=1)
    actions = [
        x.change_lane(1, "cubic", 20, "distance", of="Ego"),
        x.speed(1.1, "sinusoidal", 9, "distance", entityRef="Ego", speedTargetValueType="factor", continuous=True),
        x.follow(x.polyline(here, x.world(-20, 0), x.world(0, 0), times=(0, 1, 2)), timing),
        x.follow(x.nested("ClothoidSpline ClothoidSplineSegment", curvatureStart=0, curvatureEnd=0.1, length=9)),
        x.nested("PrivateAction RoutingAction AssignRouteAction", x.route(x.lane(0), x.lane(9, 1, 4))),
        x.nested("PrivateAction LongitudinalAction LongitudinalDistanceAction", limits, **distance),
        x.nested("PrivateAction LongitudinalAction SpeedProfileAction", limits, *entries, followingMode="follow"),
        x.nested("PrivateAction LateralAction LateralDistanceAction", limits, **distance),
        x.nested("PrivateAction LateralAction LaneOffsetAction", offset, continuous=True),
        x.nested(
            "PrivateAction SynchronizeAction",
            *arrival,
            x.nested("FinalSpeed AbsoluteSpeed", value=3),
            masterEntityRef="Ego",
        ),
    ]
    events = (x.event(action, x.after(0.1 * index), name=str(index)) for index, action in enumerate(actions))
    near = x.by_entity("TimeHeadway", entityRef="A", value=0.1, rule="lessThan", freespace=True, alongRoute=True)
    init = {"Ego": x.start(100, "$pace"), "A": [x.teleport(here), x.speed(8)]}
    return x.scenario(init, x.act("A", *events), before=PARAMETERS, stop=[near, x.state("event", 3)], map="junction")


ODD_VALUES = ["", "0", "-1", "1e-12", "1e9", "-1e9", "1e999", "0.5", "$gap", "${", "Ego", "A", "true", "step", "\u0663"]


def mutated(root, rng):
    root = copy.deepcopy(root)
    for _ in range(rng.randint(1, 2)):
        parent = rng.choice([element for element in root.iter() if len(element)])
        element = rng.choice([element for element in root.iter() if element.attrib])
        name = rng.choice(sorted(element.attrib))
        match rng.randrange(8):
            case 0:
                parent.remove(rng.choice(list(parent)))
            case 1:
                parent.append(copy.deepcopy(rng.choice(list(root.iter()))))
            case 2:
                del element.attrib[name]
            case _:
                element.set(name, rng.choice(ODD_VALUES))
    return ElementTree.tostring(root)


def test_a_damaged_file_is_played_or_refused_in_words(save):
    root = ElementTree.fromstring(varied_file())
    played = 0
    for seed in range(400):
        try:
            run = x.Played(save(mutated(root, random.Random(seed))), duration=1.2, dt=0.1)
        except InputError as error:
            assert re.search(r"mine\.xosc", str(error)), seed
        else:
            assert all(np.isfinite(run.frames[-1].scene.rows[name]).all() for name in ("x", "y", "speed")), seed
            played += 1
    assert 60 < played < 340
