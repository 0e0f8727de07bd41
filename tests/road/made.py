"""OpenDRIVE text for small maps."""

import carla_ssm as ssm


def geometry(curve="<line/>", length=100, x=0, y=0, heading=0, s=0):
    return f'<geometry s="{s}" x="{x}" y="{y}" hdg="{heading}" length="{length}">{curve}</geometry>'


def lane(number, kind="driving", width=3.5, inner="", attributes=""):
    record = "" if width is None else f'<width sOffset="0" a="{width}" b="0" c="0" d="0"/>'
    return f'<lane id="{number}" type="{kind}" {attributes}>{record}{inner}</lane>'


def section(right=None, left="", s=0, attributes=""):
    right = lane(-1) if right is None else right
    sides = f'<left>{left}</left><center><lane id="0" type="none"/></center><right>{right}</right>'
    return f'<laneSection s="{s}" {attributes}>{sides}</laneSection>'


def elevation(z=0, slope=0, s=0):
    return f'<elevation s="{s}" a="{z}" b="{slope}" c="0" d="0"/>'


def road(road_id=1, plan=None, lanes=None, length=100, profile="", inner="", attributes='junction="-1"'):
    return f"""<road id="{road_id}" length="{length}" {attributes}>{inner}
        <planView>{plan or geometry(length=length)}</planView><elevationProfile>{profile}</elevationProfile>
        <lanes>{lanes or section()}</lanes></road>"""


def document(*parts):
    return f"<OpenDRIVE><header/>{''.join(parts)}</OpenDRIVE>"


def load(*parts):
    return ssm.Road.from_text(document(*parts))
