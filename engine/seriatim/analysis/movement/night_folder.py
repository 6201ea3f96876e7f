"""Which of a folder's entries are the nights to compare, and why the rest are not."""

from collections import defaultdict
from pathlib import Path

from seriatim.analysis.movement.stored import digest, held
from seriatim.errors import InputError
from seriatim.remarks import PassedOver
from seriatim.results.folder import MANIFEST, Results, kind_of

MOST_NIGHTS = 5000


def date_of(results: Results) -> str:
    return str(results.manifest["job"]["valuation_date"])


class NightFolder:
    """`nights` has one result for each date, in order. Only the folder's own entries are looked at."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.warnings: list[str] = []
        self._unused: dict[str, list[str]] = defaultdict(list)
        by_date: dict[str, list[Results]] = defaultdict(list)
        for path in self._entries():
            if results := self._opened(path):
                by_date[date_of(results)].append(results)
        if len(by_date) > MOST_NIGHTS:
            raise InputError(f"{folder} has more than {MOST_NIGHTS:,} nights. Move the oldest to another folder.")
        self.nights = [self._chosen(by_date[day]) for day in sorted(by_date)]
        if not self.nights:
            found = "".join(f" {each.text}." for each in self.passed_over(3))
            raise InputError(f"{folder} has no results directly inside it.{found} Give the folder that holds them.")

    def _entries(self) -> list[Path]:
        if kind := kind_of(self.folder):
            raise InputError(
                f"{self.folder} holds {held(kind)}. Give two results, OLD and NEW, or one folder that holds many."
            )
        try:
            return sorted(self.folder.iterdir())
        except OSError as error:
            raise InputError(f"{self.folder} can't be listed: {error.strerror}. Give a folder of results.") from None

    def _opened(self, path: Path) -> Results | None:
        kind = kind_of(path)
        if path.name.startswith(".") and path.suffix == ".seriatim":
            reason = "the work of a run that has not finished"
        elif kind is None:
            reason = f"no readable {MANIFEST}" if path.is_dir() else "not a folder"
        elif kind != "run":
            reason = held(kind)
        else:
            try:
                results = Results(path)
                digest(results), results.manifest["finished"]
                return results
            except InputError:
                reason = "from a later Seriatim"
            except (KeyError, TypeError):
                reason = f"its {MANIFEST} has been edited"
        self._unused[reason].append(path.name)
        return None

    def _chosen(self, rivals: list[Results]) -> Results:
        """A date that was run again is the later run's, as it would be had they shared a folder."""
        chosen, *others = sorted(rivals, key=lambda results: results.manifest["finished"], reverse=True)
        for other in others:
            if digest(other) == digest(chosen):
                self._unused["the same as another result"].append(other.folder.name)
                continue
            both = f"{chosen.folder} and {other.folder} are different results for {date_of(chosen)}"
            if other.manifest["finished"] == chosen.manifest["finished"]:
                raise InputError(f"{both}, and finished in the same second. Move one out of {self.folder}.")
            self.warnings.append(f"{both}. The first is used, since it finished later. Move out the wrong one.")
            self._unused["its date was run again later"].append(other.folder.name)
        return chosen

    def drop(self, results: Results, why: str) -> None:
        self.nights.remove(results)
        self._unused["damaged"].append(results.folder.name)
        self.warnings.append(f"{date_of(results)} is left out. {why}")

    def passed_over(self, most: int | None = None) -> list[PassedOver]:
        """`most` limits the names for each reason."""
        return [
            PassedOver(str(self.folder), reason, tuple(names[:most]), len(names) - len(names[:most]))
            for reason, names in self._unused.items()
        ]
