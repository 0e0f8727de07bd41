import pytest

import carla_ssm as ssm
from carla_ssm.adas import controller_factory


@pytest.mark.parametrize(
    ("controller", "name", "value"),
    [
        ("aeb", "full", -9),
        ("aeb-ttc", "partial", -4),
        ("aeb", "margin", "soon"),
        ("aeb", "full", float("nan")),
        ("acc", "max_decel", -5),
        ("elk", "response", 0),
    ],
)
def test_a_parameter_that_makes_no_sense_is_refused_by_name(controller, name, value):
    with pytest.raises(ssm.InputError, match=f"controller {controller}: {name} "):
        controller_factory(controller, **{name: value})


def test_a_margin_may_be_negative():
    assert controller_factory("aeb", margin=-0.1, full=8)(margin=-0.1).margin == -0.1
