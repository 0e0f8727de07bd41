from carla_ssm import Actor, Scene
from carla_ssm.sources.egos import Egos


def scene(**roles):
    """`a1="hero"` is actor 1."""
    kinds = {"strolling": "walker"}
    return Scene(Actor(int(key[1:]), 0, 0, role=role, kind=kinds.get(role, "vehicle")) for key, role in roles.items())


def test_the_choices():
    crowd = scene(a1="autopilot", a2="ego_vehicle", a3="autopilot", a4="strolling")
    chosen = {choice: Egos(choice).select(crowd)[0] for choice in (None, "3", 4, "autopilot", "all", "nobody")}
    assert chosen == {None: (2,), "3": (3,), 4: (4,), "autopilot": (1, 3), "all": (1, 2, 3), "nobody": ()}


def test_an_ego_chosen_by_id_is_followed_through_a_respawn():
    egos = Egos(1, linger=True)
    steps = [egos.select(each) for each in (scene(a1="mine", a2="x"), scene(a2="x"), scene(a2="x", a9="mine"))]
    assert [chosen for chosen, _ in steps] == [(1,), (1,), (9,)]
    assert [note.detail for _, notes in steps for note in notes] == ["the ego left", "the ego appeared"]


def test_a_stranger_with_a_common_role_is_not_taken_for_the_ego():
    egos = Egos(1)
    egos.select(scene(a1="autopilot"))
    assert egos.select(scene(a2="autopilot"))[0] == ()


def test_after_a_map_change_the_role_counts_and_the_id_does_not():
    egos = Egos(1, linger=True)
    egos.select(scene(a1="hero"))
    egos.change_world()
    assert egos.select(scene(a1="autopilot"))[0] == ()
    assert egos.select(scene(a1="autopilot", a2="hero"))[0] == (2,)
