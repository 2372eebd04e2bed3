"""Check the names of the measures that schemes report, across all the parts of a dataset."""

from collections import defaultdict

from pipeline.errors import InputError
from pipeline.schemes import invalid_names_reason
from pipeline.store import SOLVES, TRACE, PartInfo, Store, column_types


class ReportedNames:
    """Collects the names of the extra measures that each of the user's schemes reports.

    A task sees only the names in its rows, so the driver checks the names of all parts together.
    """

    def __init__(self, store: Store) -> None:
        self._not_reported = {*column_types(SOLVES), TRACE, *store.manifest.axes}
        self._by_scheme: dict[str, set[str]] = defaultdict(set)
        for piece in store.inventory.slices_of(SOLVES):
            self._by_scheme[piece.info.scheme] |= set(piece.part.columns) - self._not_reported

    def add(self, info: PartInfo) -> None:
        """Take note of the names in a part that is about to be stored.

        Raises:
            InputError: Together with the earlier names, they are too many or they clash.
        """
        known = self._by_scheme[info.scheme]
        if info.table != SOLVES or not (new := set(info.columns) - self._not_reported - known):
            return
        everywhere = set().union(*self._by_scheme.values())
        if fault := invalid_names_reason(sorted(known | new), beside=everywhere):
            raise InputError(
                f"The scheme {info.scheme} failed in realizations {info.start} to {info.stop - 1} "
                f"of {info.points[0]}\n{fault}"
            )
        known |= new
