"""What PuLP's comment `*SENSE:Maximize` says about the objective of an MPS file.

PuLP 3 writes the costs as they are, and PuLP 4 negates them under the same comment. The two differ
only in how they write an exponent: 3 as in 1.000000000000e+00, and 4 as in 1.000000000000e0.
"""

import re

from anytime_sbb.io.models.draft import Draft
from anytime_sbb.io.syntax import ParseError

COMMENT = "*SENSE:MAXIMIZE"

# From e-10 down they are alike.
_BY_PULP_3 = re.compile(r"\.[0-9]{12}e(?:\+[0-9]|-0[0-9])")
_BY_PULP_4 = re.compile(r"\.[0-9]{12}e(?:[0-9]|-[1-9]\s)")
_REMEDY = (
    "write the file with writeMPS(..., with_objsense=True), or replace the comment by OBJSENSE MAX "
    "for costs as they are, or by OBJSENSE MIN for negated ones"
)


def apply_comment(draft: Draft, text: str, line: int, *, has_sense: bool, is_linear: bool) -> None:
    """Make the objective that of the PuLP model. With `has_sense`, OBJSENSE has set the sense."""
    is_by_3, is_by_4 = (bool(form.search(text)) for form in (_BY_PULP_3, _BY_PULP_4))
    if has_sense:
        if is_by_4 and draft.sense == "max":
            cause = "OBJSENSE MAX counts, but under *SENSE:Maximize PuLP 4 has negated the costs"
            draft.doubt(f"{cause}; remove OBJSENSE, or the comment if the signs are right", line)
        return
    draft.sense = "max"
    if not any(draft.costs.values()) or (is_by_3 and not is_by_4):
        return
    unclear = "under *SENSE:Maximize PuLP 4 negates the costs and PuLP 3 does not"
    if not is_by_4:
        cause = f"{unclear}, and no number shows which wrote this; they are maximized as they are"
        draft.doubt(f"{cause}. To be sure, {_REMEDY}", line)
    elif is_by_3:
        raise ParseError(f"{unclear}, and the file has numbers of both; {_REMEDY}", line)
    elif draft.offset or not is_linear:
        cause = "PuLP 4 has negated the costs, but a constant or a quadratic term was added since"
        raise ParseError(f"{cause}, whose sign is unclear; {_REMEDY}", line)
    else:
        draft.costs = {column: 0.0 - cost for column, cost in draft.costs.items()}
        cause = "the file looks written by PuLP 4, which negates the costs under *SENSE:Maximize"
        draft.doubt(f"{cause}, so their signs are turned back. To be sure, {_REMEDY}", line)
