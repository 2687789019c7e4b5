"""What a ledger knows about the rows of a sample."""

import os
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from steadysample.errors import InputError, warn
from steadysample.io.ledger import Labels, Ledger, open_ledger
from steadysample.sample import Sample
from steadysample.workflows.labelling.sampled_keys import SampledKeys
from steadysample.workflows.labelling.validity import Day, Lifespan, Validity
from steadysample.workflows.measuring import Unlabelled

Folder = str | os.PathLike[str] | Ledger


def filled_ledger(folder: Folder) -> Ledger:
    ledger = folder if isinstance(folder, Ledger) else open_ledger(folder)
    if not ledger.parts:
        raise InputError(
            f"--ledger {ledger.folder} holds no labels. Check the path, or add some with "
            "`steadysample labels add`."
        )
    return ledger


def ledger_or_empty(folder: Folder) -> Ledger:
    """A first month has no ledger yet. But a mistyped path would buy every label again."""
    if isinstance(folder, Ledger):
        return folder
    ledger = open_ledger(folder)
    if not ledger.parts:
        warn(f"The ledger {ledger.folder} holds no labels yet, so everything needs one.")
    return ledger


def valid_labels(keys: SampledKeys, ledger: Ledger, validity: Validity, *, pairs: bool) -> Labels:
    """The valid labels of the sampled keys, or with `pairs`, of their documents."""
    stored = ledger.key(len(keys.names) + pairs) or ()
    document = [name for name in stored if name not in keys.names][-1:] or ["docid"]
    key = (*keys.names, *document[: int(pairs)])
    found = ledger.read(key, lambda labels: keys.of_labels(labels) >= 0)
    return validity.select(keys.select(found))


def require_kind(keys: SampledKeys, ledger: Ledger, *, pairs: bool) -> None:
    """Refuse a ledger whose labels are all of another kind of item."""
    if ledger.parts and ledger.key(len(keys.names) + pairs) is None:
        held = _listed(ledger.keys())
        needed = f"{list(keys.names)}{' and a document' if pairs else ''}"
        hint = "" if pairs else " For grades of (query, document) pairs, use `relevance`."
        raise InputError(
            f"--ledger {ledger.folder} holds labels keyed by {held}, but this needs them keyed "
            f"by {needed}. Add such labels, or give another ledger.{hint}"
        )


def holds_only_pairs(keys: SampledKeys, ledger: Ledger) -> bool:
    width = len(keys.names)
    return ledger.key(width) is None and ledger.key(width + 1) is not None


def ledger_grades(
    sample: Sample,
    ledger: Folder,
    *,
    lifespan: Lifespan | None = None,
    as_of: Day | None = None,
    fold: bool = False,
) -> NDArray[np.float64]:
    """The combined grade of each row of the sample; NaN where it has no valid label."""
    validity, keys = Validity.of(sample, lifespan, as_of), SampledKeys.of(sample, fold)
    ledger = filled_ledger(ledger)
    require_kind(keys, ledger, pairs=False)
    labels = valid_labels(keys, ledger, validity, pairs=False).combined()
    if len(labels) < len(keys):
        keys.warn_of_near_misses(ledger.read(keys.names).columns)
    if len(keys) and not len(labels):
        raise no_valid_label(keys, ledger)
    grades = np.full(len(keys), np.nan)
    grades[keys.of_labels(labels)] = labels.grades
    return grades[keys.of_row]


def no_valid_label(keys: SampledKeys, ledger: Ledger) -> Unlabelled:
    return Unlabelled(
        f"--ledger {ledger.folder} has a valid label for none of the sample's {len(keys):,} keys. "
        "`steadysample labels todo` lists what to label."
    )


def has_label(
    sample: Sample, ledger: Folder, *, lifespan: Lifespan | None = None, as_of: Day | None = None
) -> NDArray[np.bool_]:
    """Whether each row of the sample has a valid label.

    In a ledger of (query, document) pairs, a query has one if any of its documents does. To ask
    about several samples, open the ledger once with `ledger_or_empty`.
    """
    validity, keys = Validity.of(sample, lifespan, as_of), SampledKeys.of(sample)
    held = ledger_or_empty(ledger)
    refuse_labels_by_stratum(sample, keys, held)
    return labelled_keys(keys, held, validity)[keys.of_row]


def refuse_labels_by_stratum(sample: Sample, keys: SampledKeys, ledger: Ledger) -> None:
    """They would pass for (query, document) pairs, and one market's label for every market's."""
    stored = ledger.key(len(keys.names) + 1) if holds_only_pairs(keys, ledger) else None
    for name in stored or ():
        if name in sample.manifest["by"] and name not in keys.names:
            raise InputError(
                f"--ledger {ledger.folder} has a label for each {name}, but the sample's strata "
                f"share their keys' labels. Draw with {name} as a --key too, or add the labels "
                "without it."
            )


def labelled_keys(keys: SampledKeys, ledger: Ledger, validity: Validity) -> NDArray[np.bool_]:
    pairs = holds_only_pairs(keys, ledger)
    require_kind(keys, ledger, pairs=pairs)
    labels = valid_labels(keys, ledger, validity, pairs=pairs)
    return np.isin(np.arange(len(keys)), keys.of_labels(labels))


def exported_key(ledger: Ledger, asked: Sequence[str], *, pairs: bool) -> Sequence[str]:
    """The kind of label to export: as asked, the only one, or the one that the format holds."""
    kinds = ledger.keys()
    if asked:
        fitting = [tuple(asked)] if ledger.key(len(asked)) else []
    else:
        fitting = [key for key in kinds if len(kinds) == 1 or not pairs or len(key) == 2]
    if len(fitting) != 1:
        raise InputError(
            f"--key is {list(asked) or 'missing'}, and {ledger.folder} holds labels keyed by "
            f"{_listed(kinds)}. Give --key for each column of the labels to export."
        )
    return fitting[0]


def _listed(keys: Sequence[Sequence[str]]) -> str:
    return " and by ".join(str(list(key)) for key in keys)
