"""Control totals: what the sender says that the records add up to."""

from dataclasses import dataclass

from seriatim.errors import InputError
from seriatim.files.settings import Section


@dataclass(frozen=True)
class ControlTotals:
    records: int | None = None
    benefit: float | None = None
    monthly_benefit: float | None = None

    def prove(self, read: int, benefit_cents: int) -> None:
        """Rejected and excluded records count too, since they were sent."""
        found = {"records": read, "benefit": benefit_cents / 100, "monthly_benefit": benefit_cents / 1200}
        for name, stated in vars(self).items():
            if stated is not None and abs(found[name] - stated) >= 0.005:
                places = 0 if name == "records" else 2
                raise InputError(
                    f"control_totals.{name} is {stated:,.{places}f}, but the records read give "
                    f"{found[name]:,.{places}f}. Check that the files are whole and the right ones. "
                    "`seriatim check` lists any amounts that could not be read."
                )


def read_control_totals(job: Section) -> ControlTotals:
    section = job.section("control_totals")
    section.allow(list(vars(ControlTotals())))
    amounts = (section.number(name, 0, 1e15) for name in ("benefit", "monthly_benefit"))
    return ControlTotals(section.whole("records", 0, 10**15), *amounts)
