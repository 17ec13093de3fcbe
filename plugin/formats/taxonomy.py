"""The species that a scientific name belongs to, by its rank and its parts. Synonyms are not looked up."""

from __future__ import annotations

import re

from .table import name_key

RANKS_WITHIN_A_SPECIES = {"species", "subspecies", "variety", "subvariety", "form", "subform", "forma", "varietas"}
RANKS_WITHIN_A_SPECIES |= {"infraspecificname", "infrasubspecificname", "cultivar", "morph", "strain", "aberration"}
HIGHER_RANK = re.compile(
    r"(super|sub|infra|parv)?(domain|kingdom|phylum|division|class|order|family|tribe|genus|section|series)"
    r"|complex|aggregate|speciesaggregate|hybrid|spuh|slash"
)
GENUS = re.compile(r"[^\W\d_]{2,}(-[^\W\d_]+)?")
EPITHET = re.compile(r"[a-zë]+(-[a-zë]+)*")
SUBGENUS = re.compile(r"\([A-Z][a-z]+\)")
QUALIFIERS = {"sp", "spp", "spec", "cf", "aff", "nr", "indet", "undet", "gen", "complex", "group", "agg", "x", "×"}
AUTHORS_PARTICLES = {"de", "del", "della", "den", "der", "di", "da", "do", "du", "la", "le", "van", "von", "ter", "zur"}
PAIRS_AND_HYBRIDS = {"x", "×", "/", "complex", "agg", "(domestic"}  # as the word after the epithet


def species_in(name: str, rank: str = "", genus: str = "", epithet: str = "") -> str:
    """Genus and epithet, without author or subspecies. Empty for a higher taxon, a hybrid or an uncertain name."""
    if name_key(rank) not in RANKS_WITHIN_A_SPECIES and HIGHER_RANK.fullmatch(name_key(rank).rstrip(".")):
        return ""
    words = name.replace("_", " ").split()
    if len(words) > 2 and SUBGENUS.fullmatch(words[1]):
        del words[1]
    if len(words) > 2 and words[2].rstrip(".").lower() in PAIRS_AND_HYBRIDS:
        return ""
    if len(words) > 1 and (words[1].rstrip(".").lower() in QUALIFIERS or "/" in words[1] or "×" in words[1]):
        return ""
    return _binomial(*[*words, "", ""][:2]) or _binomial(genus, epithet)


def _binomial(genus: str, epithet: str) -> str:
    is_name = GENUS.fullmatch(genus) and EPITHET.fullmatch(epithet)
    return f"{genus.capitalize()} {epithet}" if is_name and epithet not in QUALIFIERS | AUTHORS_PARTICLES else ""
