"""A second version of the XRF method with simulated figures, and its control chart for iron."""

import random

from labuncert.bench.entry import Entry
from labuncert.core.moments import this_minute
from labuncert.methods import services as methods
from labuncert.methods.definition import Definition
from labuncert.methods.models import Method
from labuncert.methods.selectors import version_in_force
from labuncert.quality.control import services as control
from labuncert.quality.models import ControlLimits
from labuncert.registry.models import Crm

from ..laboratory import SIMULATED, days_ago, portions
from ..people import Staff
from ..timeline import Story
from .bench import approve, measure

_CONTROLS = 8


def story(staff: Staff) -> Story:
    """Publish the version, and run a control sample by it each morning."""
    yield days_ago(_CONTROLS, 0)
    content = version_in_force(Method.objects.get(code="xrf")).definition.dump()
    content["description"] = "Its uncertainties and detection limits are simulated, for the demo."
    for output in content["determination"]["outputs"]:
        level = {"value": "0.4"} if output["symbol"] == "Fe" else {"value": "5", "relative": True}
        output["validated"] = {"kind": "expanded", "levels": [level]}
        output["detection_limit"] = "0.01"
    by = staff.metrologist
    draft = methods.import_definition(definition=Definition.in_lowest_format(content), by=by)
    version = methods.publish(version=draft, by=by, reason="Simulated uncertainties and limits")

    method, crm = version.method, Crm.objects.get(code="CRM-FE-62")
    limits = ControlLimits(
        method=method,
        crm=crm,
        variant="Total iron",
        centre="62",
        sigma="0.15",
        valid_from=this_minute(),
        basis=SIMULATED,
    )
    control.set_limits(limits=limits, by=by)
    draw, samples = random.Random(9516), []  # noqa: S311
    for day in range(_CONTROLS - 1, -1, -1):
        yield days_ago(day, 6)
        sample = control.register_control(method=method, crm=crm, by=staff.analyst)
        readings = portions("Fe", f"{draw.gauss(62, 0.1):.2f}")
        measure(staff, sample, "xrf", Entry(readings, remarks=SIMULATED))
        samples.append(sample)
        if day % 2:
            approve(staff, *samples)
