"""Whether the assembled record makes sense: against physics, and site against site."""

import numpy as np

from ..notes import quoted
from ..parse.units import unit_of
from ..understand.assembled import Assembled
from .capacities import check_capacities
from .columns import check_copies, check_counters, holds_measurements
from .findings import DAY, time_text
from .impossible import check_outliers, check_system_limits
from .positions import check_positions
from .pv import check_nights, check_pv, is_power
from .scales import check_irradiance_scale, check_site_scales, check_steady_unit
from .sun import LONGEST_STEP, agrees_with_the_sun, knows_the_sun

_SILENT_STEPS = 30
_MOST_NAMED = 5


def check_record(record: Assembled) -> None:
    """Correct the record in place, add to its notes, or refuse it. Each check relies on those before."""
    check_positions(record)
    if not holds_measurements(record):
        return
    check_copies(record)
    check_counters(record)
    check_steady_unit(record)
    if record.what.is_ghi:
        check_site_scales(record)
        check_irradiance_scale(record)
        if knows_the_sun(record) and record.step <= LONGEST_STEP:
            agrees_with_the_sun(record)
    elif "clear_sky" not in record.covariates:
        pv = check_pv(record)
        if not check_capacities(record, pv=pv):
            check_site_scales(record)
        may_be_solar = is_power(record) or unit_of(record.what.unit) is None
        if may_be_solar and not (pv or record.options.quantity):
            check_nights(record, "To leave them out, give --quantity pv for PV power or --quantity ghi.")
    if not check_outliers(record) and record.description is not None:
        check_system_limits(record)
    _note_silent_sites(record)


def _note_silent_sites(record: Assembled) -> None:
    """No fault in a ranking, where a site takes part while it has readings."""
    # PV loggers may sleep at night, each from its own dusk.
    pv = record.description is not None
    quiet = max(_SILENT_STEPS, int(pv * DAY / record.step))
    silent = np.flatnonzero(np.isnan(record.values[-quiet:]).all(axis=0))
    sentences = []
    for site in silent[:_MOST_NAMED]:
        last = record.times[::-1][np.isfinite(record.values[::-1, site]).argmax()]
        sentences.append(f"{quoted(record.names[site])} after {time_text(record, last)}")
    if sentences:
        more = f" and {len(silent) - _MOST_NAMED:,} more" if len(silent) > _MOST_NAMED else ""
        record.notes.say(f"Silent before the record ends: {', '.join(sentences)}{more}.")
