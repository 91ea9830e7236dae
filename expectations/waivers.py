"""Letting findings through on somebody's word. The data is never changed."""

from collections.abc import Sequence
from dataclasses import replace

from expectations.check import Check
from expectations.delivery import Delivery
from expectations.rule_settings import Waiver
from expectations.tables import WAIVERS
from warehouse.findings import Finding
from warehouse.storage.stage import StageWriter


def apply_waivers(delivery: Delivery, found: Sequence[tuple[Check, Finding]], out: StageWriter) -> list[Finding]:
    name = delivery.dataset.name
    context = delivery.context
    findings = [finding for _, finding in found]
    ids = [finding.id_in(f"datasets.{name}") for finding in findings]
    for waiver in (*context.waivers, *context.expired_waivers):
        named = [at for at, finding in enumerate(findings) if _names(waiver, finding, ids[at])]
        if not named and waiver.dataset is None:
            continue  # it is for another dataset, or for none
        usable = [at for at in named if found[at][0].waivable and waiver in context.waivers]
        if waiver in context.expired_waivers:
            status = "expired"
            remark = f" Its waiver expired on {waiver.expiry}."
        elif named and not usable:
            status = "refused"
            remark = " This cannot be waived: no figure would be right without the correction."
        else:
            status = "applied" if usable else "unused"
            remark = ""
        for at in named:
            if at in usable:
                findings[at] = replace(findings[at], waived_by=waiver.who, waiver_reason=waiver.reason)
            elif not findings[at].waived_by:
                findings[at] = replace(findings[at], remark=remark)
        row = waiver.model_dump(include={"finding", "reason", "who", "expiry"})
        out.add(WAIVERS, [row], dataset=name, status=status, findings=len(usable))
    return findings


def _names(waiver: Waiver, finding: Finding, finding_id: str) -> bool:
    places = ((waiver.segment, finding.segment), (waiver.origin, finding.origin), (waiver.age, finding.age))
    return waiver.finding in (finding_id, finding.check_name) and all(asked in (None, own) for asked, own in places)
