"""What was probably meant by a key that does not exist."""

import re
from difflib import get_close_matches

from simulator.config.keys.code_settings import CodeSettings
from simulator.config.keys.section import Section, keys_of
from simulator.config.keys.settings import Settings
from simulator.config.reading.tree import Tree
from simulator.errors import suggest
from simulator.vocabulary import advice_on_key

_LETTERS = {"k": "users", "m": "subcarriers", "l": "length", "z": "zone"}
# Ratios of signal to noise that are spelt much like ebn0_db, but are other quantities.
_OTHER_RATIOS = re.compile(r"e?c(over|to)?n[0o]|s(i?n|ni)r|cnr")


def unknown_key(model: type[Section], name: str, prefix: str, given: Tree) -> str:
    """The message for ``name`` among the ``given`` keys of the section at ``prefix``."""
    known = [*model.all_keys(), *(() if prefix else ("codes", "sweep"))]
    if given[name] is None and re.fullmatch("[0-9]+", name):
        return "a stray number after a comma; write decimals with a point, and lists in [ ]"
    if ":" in name:
        return "unknown key; put a space after the colon"
    if issubclass(model, CodeSettings) and _LETTERS.get(name) in known:
        return f"unknown key; did you mean {_LETTERS[name]!r}?"
    ratio = re.sub("[^a-z0-9]", "", name.rpartition(".")[2].lower())
    if re.match("es(over|to)?n[0o]", ratio):
        return "unknown key; did you mean 'link.esn0_db'?"
    if _OTHER_RATIOS.match(ratio):
        return (
            "unknown key; the noise is set by link.ebn0_db or link.esn0_db, and each is another "
            "quantity, so convert the value: Es is the energy of all the chips of a symbol, and "
            "Eb is that spent on one information bit"
        )
    if prefix.endswith("fec.") and name in ("n", "k", "length", "size"):
        return f"unknown key; {advice_on_key('block_length')}"
    advice = advice_on_key(name.rpartition(".")[2])
    # In an entry, a generator or a code's length is the sequences', and not the decoder's.
    if advice and not (issubclass(model, CodeSettings) and "link.fec" in advice):
        return f"unknown key; {advice}"
    elsewhere = {key.rpartition(".")[2]: key for key, _ in reversed(list(keys_of(Settings)))}
    if not get_close_matches(name[:60], known, 1, 0.8):
        if near := get_close_matches(name[:60].rpartition(".")[2], elsewhere, 1, 0.8):
            return f"unknown key here; did you mean {elsewhere[near[0]]!r}?"
        if issubclass(model, CodeSettings):
            return f"unknown key for this family; {suggest(name[:60], known)}"
    return f"unknown key; {suggest(name[:60], known)}"
