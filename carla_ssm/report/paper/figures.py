"""The paper's result figures, redrawn."""

import math
from collections.abc import Iterator, Sequence

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, Normalize, to_hex
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Circle

from carla_ssm.motion.forecaster import Forecaster
from carla_ssm.motion.models.equations import Equations
from carla_ssm.motion.models.held import bicycle
from carla_ssm.motion.models.model import Vector
from carla_ssm.motion.models.path_bicycle import lane_path, path_bicycle
from carla_ssm.motion.solvers.method import method_of
from carla_ssm.motion.solvers.stepped import solve
from carla_ssm.report.palette import INK, MUTED, OTHER, OWN, RULE
from carla_ssm.report.paper.experiments import CRITICAL, EGO, SNAPSHOTS, THREAT_NAMES, Experiment, Experiments

LINEAR = "analytical (linearised)"
NUMERICAL = "numerical (Runge-Kutta)"
STEP = 0.001  # s, of the paper's Runge-Kutta solver
COUNT = 6000  # its steps
ANALYTICAL_SPAN = 15.0  # s
_HEAT_COLOURS = ListedColormap(colormaps["inferno"](np.linspace(0, 0.88, 256)))  # without its pale yellow end
HEAT = ScalarMappable(Normalize(0, 10), _HEAT_COLOURS)


def figures(experiments: Experiments) -> Iterator[tuple[str, Figure]]:
    """Each with its file's stem."""
    first = experiments.lane_change
    second = experiments.bend
    yield "experiment-1-trajectories", _trajectories(first, every=0.15)
    yield "experiment-1-states", _states(first, bicycle(), ("x [m]", "y [m]", "θ [rad]", "v [m/s]"))
    yield "experiment-1-error", _error(first)
    yield "experiment-2-trajectories", _trajectories(second, every=0.2)
    path, start = lane_path(second.at(0).rows[0], second.road, ANALYTICAL_SPAN)
    yield "experiment-2-states", _states(second, path_bicycle(path), ("s [m]", "e [m]", "θe [rad]", "v [m/s]"), start)
    yield "experiment-2-error", _error(second)
    yield "experiment-3-ttc", _against_ttc(experiments)
    yield "experiment-4-heat-maps", _heat_maps(experiments.combined)


def _grid(rows: int, columns: int, height: float) -> tuple[Figure, list[Axes]]:
    width = 12.5 if columns > 2 else 5.5 * columns
    figure = Figure(figsize=(width, height), layout="constrained")
    panels: list[Axes] = list(np.ravel(figure.subplots(rows, columns)))
    for panel in panels:
        panel.grid(color=RULE)
        panel.set_axisbelow(True)
        panel.spines[["top", "right"]].set_visible(False)
    return figure, panels


def _draw_edge(panel: Axes, experiment: Experiment, side: str, t_c: float = math.inf) -> None:
    """Of the paper's one road, which is driven towards rising s."""
    lanes = [lane for lane in experiment.road.lanes if lane.is_paved]
    outermost = max if side == "left" else min
    lane = outermost(lanes, key=lambda each: each.lane_id)
    border = side if lane.lane_id < 0 else {"left": "right", "right": "left"}[side]
    colour = _heat(t_c) if t_c < math.inf else MUTED
    width = 3.0 if t_c < math.inf else 1.0
    panel.add_artist(
        Line2D(lane.waypoints[f"{border}_x"], lane.waypoints[f"{border}_y"], color=colour, linewidth=width)
    )


def _heat(t_c: float) -> str:
    return to_hex(HEAT.cmap(t_c / 10))


def _trajectories(experiment: Experiment, every: float) -> Figure:
    figure, panels = _grid(1, 2, height=5.2 if experiment.edges == "none" else 3.4)
    scene = experiment.at(0)
    for panel, solver, title in zip(panels, ("linear", "rk4"), (LINEAR, NUMERICAL), strict=True):
        forecaster = Forecaster("held", solver, 10.0)
        threat = experiment.risk(solver).threats[0]
        forecast = forecaster.forecast(scene, experiment.road)
        if threat.other is None:
            forecast = forecaster.for_edges(forecast, scene, experiment.road, [0])
        for row, colour in zip(range(len(scene)), (OWN, OTHER), strict=False):
            states = forecast.states(row, [*np.arange(0, threat.t_c, every), threat.t_c])
            panel.plot(states["x"], states["y"], color=colour, label=f"vehicle {row + 1}")
            for state, width in zip(states, [0.4] * (len(states) - 1) + [2.0], strict=True):
                radius = scene.rows["width"][row] / 2
                panel.add_patch(Circle((state["x"], state["y"]), radius, fill=False, color=colour, linewidth=width))
        panel.plot(*threat.point, "x", color=INK, markersize=9, label=f"contact at {threat.t_c:.3f} s")
        if threat.other is None:
            _draw_edge(panel, experiment, "left")
            _draw_edge(panel, experiment, "right")
        panel.set(
            title=title, xlabel="x [m]", ylabel="y [m]", aspect="equal", ymargin=0.3 if threat.other is None else 0.12
        )
        panel.legend(frameon=False, loc="upper left")
    return figure


def _states(experiment: Experiment, equations: Equations, labels: Sequence[str], start: Vector | None = None) -> Figure:
    figure, panels = _grid(2, 2, height=6.5)
    ego = experiment.at(0).rows[:1]
    network = experiment.road.tables.network
    linear = solve(equations, method_of("linear", ANALYTICAL_SPAN / 300, 300), ego, network, start)
    numerical = solve(equations, method_of("rk4", STEP, COUNT), ego, network, start)
    for index, (panel, label) in enumerate(zip(panels, labels, strict=True)):
        panel.plot(numerical[:, 0], numerical[:, 1 + index], color=OTHER, linewidth=4, alpha=0.6, label=NUMERICAL)
        panel.plot(linear[:, 0], linear[:, 1 + index], color=OWN, label=LINEAR)
        panel.set(xlabel="t [s]", ylabel=label)
    panels[0].legend(frameon=False)
    return figure


def _error(experiment: Experiment) -> Figure:
    figure, (values, errors) = _grid(1, 2, height=3.8)
    linear = experiment.curve("linear")
    numerical = experiment.curve("rk4")
    values.plot(experiment.times, numerical, color=OTHER, linewidth=4, alpha=0.6, label=NUMERICAL)
    values.plot(experiment.times, linear, color=OWN, label=LINEAR)
    values.set(xlabel="simulation time T [s]", ylabel="$t_c^*$ [s]", ylim=0)
    values.legend(frameon=False)
    errors.plot(experiment.times, abs(linear - numerical), color=OWN)
    errors.set(xlabel="simulation time T [s]", ylabel="error of the analytical $t_c^*$ [s]", ylim=0)
    return figure


def _against_ttc(experiments: Experiments) -> Figure:
    figure, panels = _grid(1, 2, height=3.8)
    for panel, experiment, title in zip(
        panels, (experiments.following, experiments.merging), ("car following", "merging"), strict=True
    ):
        panel.plot(experiment.times, experiment.curve("exact", "ttc"), color=OTHER, label="1D TTC")
        panel.plot(experiment.times, experiment.curve("exact"), color=OWN, label="3D $t_c^*$")
        panel.axhline(CRITICAL, color=MUTED, linestyle=":", label=f"{CRITICAL} s")
        panel.set(title=title, xlabel="simulation time T [s]", ylabel="time to contact [s]", ylim=0)
        panel.legend(frameon=False)
    return figure


def _heat_maps(experiment: Experiment) -> Figure:
    figure, panels = _grid(2, 4, height=6.4)
    for panel, time in zip(panels, SNAPSHOTS, strict=True):
        _heat_map(panel, experiment, time)
    figure.colorbar(HEAT, ax=panels, label="$t_c^*$ [s]", shrink=0.8)
    figure.suptitle("1 (blue): the ego     2: the other vehicle     3: the obstacle     ×: contact", size="medium")
    figure.supxlabel("x [m]")
    figure.supylabel("y [m]")
    return figure


def _heat_map(panel: Axes, experiment: Experiment, time: float) -> None:
    scene = experiment.at(time)
    threats = experiment.risk("exact", time).threats
    times: dict[int | str, float] = {threat.other or threat.kind: threat.t_c for threat in threats}
    for side in ("left", "right"):
        _draw_edge(panel, experiment, side, times.get(f"road_{side}", math.inf))
    path = experiment.monitor("exact").forecast(scene).states(0, np.linspace(0, 10, 50))
    panel.plot(path["x"], path["y"], color=OWN, linewidth=0.8, linestyle="--")
    labels = {"1": (6, -14), "2": (-8, 6), "3": (9, -13)}  # offsets in points
    for actor, (name, offset) in zip(scene, labels.items(), strict=True):
        face = _heat(times[actor.id]) if actor.id in times else "white"
        if actor.id == EGO:
            face = OWN
        radius = actor.shape.width / 2 if actor.shape else 0
        panel.add_patch(Circle((actor.x, actor.y), radius, facecolor=face, edgecolor=INK, zorder=3))
        panel.annotate(name, (actor.x, actor.y), offset, textcoords="offset points", fontsize=9, color=INK, ha="center")
    caption = "\n".join(f"{THREAT_NAMES[threat.kind]}: {threat.t_c:.2f} s" for threat in threats) or "no contact"
    backing = {"facecolor": "white", "edgecolor": "none", "pad": 2}
    panel.text(0.04, 0.96, caption, transform=panel.transAxes, va="top", color=INK, bbox=backing)
    for threat in threats:
        panel.plot(*threat.point, "x", color=INK, markersize=5, zorder=4)
    _frame(panel, [*scene.rows[["x", "y"]][:2].tolist(), *(threat.point for threat in threats)])
    panel.set(title=f"T = {time} s", aspect="equal")


def _frame(panel: Axes, points: Sequence[tuple[float, float]]) -> None:
    low = np.min(points, axis=0)
    high = np.max(points, axis=0)
    x, y = (low + high) / 2
    half = max(*(high - low), 24) / 2 + 12
    panel.set(xlim=(x - half, x + half), ylim=(y - half, y + half))
