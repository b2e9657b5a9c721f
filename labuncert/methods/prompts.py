"""The figures that a method leaves for the laboratory to set."""

from django.utils.translation import gettext as _

from .definition import Definition
from .stages import Determination, Origin


def missing_figures(definition: Definition) -> list[str]:
    """A sentence for each kind of figure that its results lack, with what follows from that."""
    results = list(definition.results.values())
    no_limit = _(
        "This method has no repeatability limit. Portions are not assessed, and repeatability "
        "comes from their scatter, which makes U large and unsteady. Set the laboratory's own "
        "limit in the next version."
    )
    no_uncertainty = _(
        "Results are reported with their uncertainty not evaluated. In the next version, give the "
        "laboratory's own validated uncertainty, absolute or in per cent of the result, and any "
        "detection limit."
    )
    lacking = {
        no_limit: [stage for stage in results if stage.lacks_limit and not stage.is_derived],
        no_uncertainty: [stage for stage in results if _lacks_uncertainty(stage)],
    }
    sentences = []
    for text, stages in lacking.items():
        if stages and definition.determination.outputs:
            names = "; ".join(_(stage.component) for stage in stages)
            sentences.append(f"{text} {_('This concerns: %(names)s.') % {'names': names}}")
        elif stages:
            sentences.append(text)
    return sentences


def _lacks_uncertainty(stage: Determination) -> bool:
    """Whether one typed value is all there is: no scatter, limit or stated figure."""
    unstated = any(not item.uncertainty for item in stage.inputs_from(Origin.TYPED))
    by_limit = stage.limits and stage.repeatability != "scatter"
    return (
        unstated and stage.portions == 1 and not (stage.validated or stage.components or by_limit)
    )
