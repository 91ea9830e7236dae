"""One message for all the columns that a header lacks, with the headings that probably hold them."""

from collections.abc import Mapping, Sequence
from functools import reduce
from operator import and_

from keelmark._advice import ANY, Advice, sentence, to_set
from keelmark._wording import nearest, some_of
from warehouse.reading.place import Place
from warehouse.reading.problems import Unreadable, quoted
from warehouse.reading.settings import ReadSettings
from warehouse.reading.synonyms import suggest_columns


class MissingColumns(Unreadable):
    """`lacking` has the choices for each need that is not met. `elsewhere` is what the other files suggest."""

    def __init__(
        self,
        place: Place,
        headings: Sequence[str],
        lacking: Sequence[tuple[str, ...]],
        settings: ReadSettings,
        elsewhere: Mapping[str, str] | None = None,
    ) -> None:
        self.place = place
        self.headings = list(headings)
        self.lacking = list(dict.fromkeys(lacking))
        free = [heading for heading in headings if heading not in settings.columns.values()]
        likely = suggest_columns(settings.kind, free)
        names = [next((name for name in choices if name in likely), choices[0]) for choices in self.lacking]
        self.suggested = {name: likely[name] for name in names if name in likely}
        # A ledger does without its claim id, unless another heading seems to hold it.
        columns = {name: self.suggested.get(name, ANY) for name in names if name in likely or name != "claim_id"}
        advice = to_name_columns((columns or {names[0]: ANY}) | dict(elsewhere or {}))
        told = [choices for choices, name in zip(self.lacking, names, strict=True) if name in columns or not columns]
        if mistaken := [choices[0] for choices in told if choices[0] in settings.columns]:
            theirs = settings.columns[mistaken[0]]
            problem = f"there is no column {quoted(theirs)} to read {mistaken[0]} from. {nearest(theirs, headings)}"
            remedy = f"Correct the header, or {advice}."
        else:
            listed = ", nor ".join(" or ".join(map(quoted, choices)) for choices in told)
            problem = f"there is no column {listed} among: {some_of(headings, 25)}."
            remedy = f"Add it, or {advice} to name it." if len(told) == 1 else f"Add them, or {advice} to name them."
            if ANY not in columns.values() and columns:
                remedy = sentence(f"if these mean the same, {advice}")
        super().__init__(place, f"{problem} {remedy}", check="missing_column", column=told[0][0], advice=advice)


def to_name_columns(columns: Mapping[str, str]) -> Advice:
    return reduce(and_, (to_set("columns", theirs, column=ours) for ours, theirs in columns.items()))
