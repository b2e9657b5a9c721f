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

from ..laboratory import SIMULATED, Staff, portions
from .bench import approve, measure

_CONTROLS = 8


def build(staff: Staff) -> None:
    """Publish the version, and run control samples by it."""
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
    # They are run now, because an earlier time would belong to the first version.
    for _run in range(_CONTROLS):
        sample = control.register_control(method=method, crm=crm, by=staff.analyst)
        readings = portions("Fe", f"{draw.gauss(62, 0.1):.2f}")
        measure(staff, sample, "xrf", Entry(readings, remarks=SIMULATED))
        samples.append(sample)
    approve(staff, *samples)
