import pytest

from carla_ssm.drive.wheel import WheelConfig, read_wheel_config
from carla_ssm.errors import InputError

CLEAN = "[G29 Racing Wheel]\nsteering_wheel = 0\nclutch = 1\nthrottle = 2\nbrake = 3\nhandbrake = 4\nreverse = 5\n"
OTHER = "[Thrustmaster T300]\nsteering_wheel = 2\nthrottle = 1\nbrake = 0\n"


def read(tmp_path, content, device=""):
    path = tmp_path / "wheel_config.ini"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_wheel_config(path, device)


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        ("Lenkrad für den Simulator\n\n" + CLEAN).encode("cp1252"),
        CLEAN.upper(),
        CLEAN.replace("\n", "\r\n\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace("\n", "\n    "),
        CLEAN.replace("\n", " ; as in jstest\n"),
        CLEAN.replace("\n", "  # brake = 9\n"),
        CLEAN.replace(" = ", ": "),
        CLEAN.replace(" = ", ";"),
        CLEAN.replace("= 2", "= 2,0").replace("= 3", '= "3"'),
        CLEAN.replace("steering_wheel", "Steering Wheel"),
        CLEAN.replace("G29 Racing Wheel", "My wheel"),
        CLEAN.partition("\n")[2],
        "# throttle = 7\n; brake = 8\n" + CLEAN + "throttle = 2\n",
        "Steering wheel: Logitech, lab 2\n" + CLEAN,
        "[DEFAULT]\nbrake = 3\nthrottle = 9\n" + CLEAN.replace("\nbrake = 3", ""),
        OTHER + CLEAN,
    ],
)
def test_files_as_people_save_them_read_like_the_clean_one(tmp_path, content):
    assert read(tmp_path, content) == WheelConfig(steering_wheel=0, throttle=2, brake=3, reverse=5, handbrake=4)


def test_the_section_named_like_the_device_counts(tmp_path):
    assert read(tmp_path, CLEAN + OTHER, "Thrustmaster T300 RS Racing wheel") == WheelConfig(2, 1, 0)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "does not give the axis of steering_wheel"),
        (CLEAN.replace("throttle", "trottle"), "does not give the axis of throttle"),
        (CLEAN.replace("= 2", "= two"), "line 4: throttle must be the number of an axis, not 'two'"),
        (CLEAN.replace("= 2", "= 2,5"), "line 4: throttle must be the number"),
        (CLEAN.replace("= 5", "= -1"), "line 7: reverse must be the number of a button"),
        (CLEAN + "Brake = 1", "line 8: brake is given twice, as 3 and 1"),
        (CLEAN.replace("= 3", "= 2"), "one axis two jobs"),
        (OTHER + OTHER.replace("T300", "T150"), r"sections \[thrustmaster t300\], \[thrustmaster t150\]"),
        ("x" * 10**5, "longer than the limit"),
    ],
    ids=range(9),
)
def test_what_is_ambiguous_is_refused_with_its_cause(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, content)
