"""A lesson's ages and contacts: India's, or else a small set labelled as illustrative."""

from dataclasses import dataclass

import pandas as pd
from IPython.display import display

from epilib.course.results import source_metadata
from epilib.data import datasets
from epilib.display.markup import Rendered, Safe, escape, notice

# Made up, with the broad features of measured matrices: like meets like, and the old meet the fewest.
_ILLUSTRATIVE_SHARES = {"0-14": 0.3, "15-29": 0.28, "30-59": 0.34, "60+": 0.08}
_ILLUSTRATIVE_CONTACTS = {
    "home": [[1.8, 0.9, 1.6, 0.3], [1.0, 1.5, 1.4, 0.3], [1.4, 1.2, 1.3, 0.3], [1.1, 1.0, 1.3, 0.6]],
    "school": [[6.0, 0.6, 0.3, 0.0], [0.6, 2.5, 0.2, 0.0], [0.3, 0.2, 0.1, 0.0], [0.0, 0.0, 0.0, 0.0]],
    "work": [[0.0, 0.0, 0.0, 0.0], [0.0, 2.0, 2.0, 0.1], [0.0, 1.6, 3.0, 0.1], [0.0, 0.3, 0.4, 0.1]],
    "community": [[3.5, 1.0, 1.2, 0.3], [1.1, 3.5, 1.5, 0.3], [1.1, 1.2, 2.5, 0.4], [1.1, 1.0, 1.7, 0.8]],
}


@dataclass(frozen=True, eq=False, repr=False)
class LessonContacts:
    """Made by `lesson_contacts`."""

    shares: pd.Series  # of the population, by age band
    matrices: dict[str, pd.DataFrame]  # by setting; a row is one person's daily contacts with each band
    label: str  # for the title of every figure
    illustrative: bool

    def __repr__(self) -> str:
        return f"{self.label}: {len(self.shares)} age groups; contacts for {', '.join(self.matrices)}."


def lesson_contacts() -> LessonContacts:
    """India's ages and contact matrices, with a note of their source. Offline, an illustrative set."""
    try:
        ages = datasets.age_distribution()
        matrices = {setting: datasets.contact_matrix(setting) for setting in _ILLUSTRATIVE_CONTACTS}
    except datasets.DataUnavailable:
        shares = pd.Series(_ILLUSTRATIVE_SHARES).rename_axis("age")
        others = shares.index.rename("contact's age")
        matrices = {
            name: pd.DataFrame(rows, shares.index, others) for name, rows in _ILLUSTRATIVE_CONTACTS.items()
        }
        found = LessonContacts(shares, matrices, "Illustrative population", illustrative=True)
        source = "made-up ages and contacts, not measurements"
        heading = "ILLUSTRATIVE DATA: these ages and contacts are made up."
        words = (
            "India's matrices are not on this computer and could not be downloaded. "
            "The methods are the same, "
            "but the numbers in the text will not match yours. Run `epilib data` while online to get them."
        )
        html = Safe(f'<strong style="font-size:1.3em">{heading}</strong><br>{escape(words)}')
        shown = Rendered(notice(html, "#D55E00", role="alert"), f"{heading}\n{words}")
    else:
        found = LessonContacts(ages / ages.sum(), matrices, "India", illustrative=False)
        source = "synthetic contact matrices of Prem and others (2021), as packaged in epydemix-data"
        words = f"{found!r} Source: {source}."
        shown = Rendered(notice(words, "#0072B2"), words)
    display(shown, metadata=source_metadata(f"{found.label}: {source}", found.illustrative))
    return found
