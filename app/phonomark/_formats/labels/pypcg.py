"""pyPCG's annotations: `Location` in seconds and `Value`, which is S1 or S2."""

from phonomark._formats.labels.findings import Findings, Target
from phonomark._formats.labels.table import Table


def read(table: Table, target: Target) -> Findings | None:
    rows = table.columns("location", "value")
    if rows is None:
        return None
    findings = Findings(target)
    for line, (location, value) in rows:
        findings.add(line, value, peak=location)
    return findings
