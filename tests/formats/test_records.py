"""Darwin Core archives, scientific names, and quotation marks. Every file here is synthetic."""

import random
import zipfile
from collections import Counter

import pytest
from connected_reserves.plugin.core.errors import InputError
from connected_reserves.plugin.core.run import Run
from connected_reserves.plugin.formats.record_files import read_record_file
from connected_reserves.plugin.formats.taxonomy import species_in
from connected_reserves.plugin.formats.text import split_rows

TERMS = "http://rs.tdwg.org/dwc/terms/"


@pytest.mark.parametrize(
    ("given", "species"),
    [
        (["Lutra ficta (Auctor, 1758)"], "Lutra ficta"),
        (["Carabus (Megodontus) fictus Auctor"], "Carabus fictus"),
        (["Poa ficta subsp. minor (L.) Auctor", "subspecies"], "Poa ficta"),
        (["Capsella bursa-ficta"], "Capsella bursa-ficta"),
        (["Junco fictus albus/niger", "issf"], "Junco fictus"),
        (["Lutra", "", "Lutra", "ficta"], "Lutra ficta"),
        (["Lutra ficta", "GENUS"], ""),
        (["Sabatieria de Auctor, 1903"], ""),
        (["Lutra Auctor"], ""),
        (["Lutra cf. ficta"], ""),
        (["Daptonema sp.2"], ""),
        (["Anatidae (duck sp.)"], ""),
        (["Larus albus/niger"], ""),
        (["Anas alba x nigra"], ""),
        (["Quercus ×ficta"], ""),
        (["Rubus fictus agg."], ""),
    ],
)
def test_a_name_is_resolved_by_its_rank_and_parts(given, species):
    assert species_in(*given) == species


def part(tag, kind, terms, files=None, extra="", **layout):
    layout = {"fieldsTerminatedBy": "\\t", "fieldsEnclosedBy": "", "ignoreHeaderLines": 0, **layout}
    attributes = " ".join(f'{name}="{value}"' for name, value in layout.items())
    locations = "".join(f"<location>{name}</location>" for name in files or [f"{kind.lower()}.txt"])
    fields = "".join(f'<field index="{at}" term="{TERMS}{term}"/>' for at, term in enumerate(terms.split(), 1))
    key = "id" if tag == "core" else "coreid"
    inside = f'<files>{locations}</files><{key} index="0"/>{fields}{extra}'
    return f'<{tag} rowType="{TERMS}{kind}" {attributes}>{inside}</{tag}>'


def read(tmp_path, parts, files, packed=True):
    files = {"meta.xml": f'<archive xmlns="http://rs.tdwg.org/dwc/text/">{parts}</archive>', **files}
    with zipfile.ZipFile(tmp_path / "download.zip", "w") as archive:
        for name, content in files.items():
            archive.writestr(f"inner/{name}", content)
        archive.extractall(tmp_path)
    table = read_record_file(tmp_path / ("download.zip" if packed else "inner/meta.xml"), Run())
    return [dict(zip(table.header, cells)) for _, cells, _ in table.rows], table


@pytest.mark.parametrize("packed", [True, False])
def test_an_archive_is_read_as_it_says(tmp_path, packed):
    layout = {"fieldsTerminatedBy": "|", "fieldsEnclosedBy": "'", "ignoreHeaderLines": 2, "encoding": "ISO-8859-1"}
    default = f'<field term="{TERMS}year" default="1999"/>'
    core = part("core", "Occurrence", "scientificName locality", ["a.dat", "b.dat"], default, **layout)
    files = {
        "a.dat": "title\nx|y|z\n1|Avis una|'Köln|\nWest'\n2|cut short\n".encode("latin-1"),
        "b.dat": '\n\n3|Avis duo|"',
    }
    rows, table = read(tmp_path, core, files, packed)
    assert [list(row.values()) for row in rows] == [["Avis una", "Köln|\nWest", "1999"], ["Avis duo", '"', "1999"]]
    assert table.damaged == [4]


def test_an_occurrence_has_the_position_of_its_event_or_of_that_one_s_parent(tmp_path):
    position = "decimalLongitude decimalLatitude"
    parts = part("core", "Event", f"eventID parentEventID {position}")
    parts += part("extension", "Occurrence", f"scientificName {position}")
    events = "k1\tstation\t\t5\t6\nk2\tsample\tstation\t\t\nk3\tloop\tloop\t\t\n"
    rows, _ = read(
        tmp_path, parts, {"event.txt": events, "occurrence.txt": "k2\ta\t\t\nk1\tb\t7\t8\nk3\tc\t\t\nk9\td\t\t\n"}
    )
    assert [row["decimalLongitude"] + row["decimalLatitude"] for row in rows] == ["56", "78", "", ""]


def test_archives_that_cannot_be_used_say_why(tmp_path):
    with pytest.raises(InputError) as caught:
        read(tmp_path, part("core", "Taxon", "scientificName"), {"taxon.txt": "1\tAvis una\n"})
    assert caught.value.values["kinds"] == "Taxon"
    with pytest.raises(InputError, match=r"occurrence\.txt cannot be read"):
        read(tmp_path, part("core", "Occurrence", "scientificName"), {})
    with pytest.raises(InputError, match="holds no table of records"):
        read(tmp_path, part("core", "Occurrence", "scientificName", ["../../other.txt"]), {})


def test_a_zip_with_a_password_is_refused(tmp_path):
    with zipfile.ZipFile(path := tmp_path / "owls.zip", "w") as archive:
        archive.writestr("owls.csv", "species\n")
        archive.infolist()[0].flag_bits |= 1
    with pytest.raises(InputError, match="needs a password"):
        read_record_file(path, Run())


def split(text):
    notes = []
    return list(split_rows(text, "t.csv", notes.append)[1]), notes


@pytest.mark.parametrize("closing", ['the "Pond', 'pipe 12"', "none"])
def test_a_stray_quotation_mark_swallows_no_row(closing):
    lines = [["species", "place", "year"], ["a", '"Old Wood', "1"], ["b", "Moor", "2"], ["c", closing, "3"]]
    rows, notes = split("".join("\t".join(line) + "\n" for line in lines))
    assert rows == lines and "in these lines: 2." in notes[0]
    with pytest.raises(InputError) as caught:
        split("".join(",".join(line) + "\n" for line in lines))
    assert caught.value.values["line"] == 2


def test_proper_quoting_holds_line_breaks_and_long_cells():
    outline = "1 2," * 50_000
    rows, notes = split(f'species,note,year\na,6" tall,1\nb,"two\r\nlines, ""so""",2\nc,"{outline}",3\n')
    assert [row[1] for row in rows] == ["note", '6" tall', 'two\r\nlines, "so"', outline] and not notes


def test_a_damaged_archive_gives_records_or_a_clear_error(tmp_path):
    parts = part("core", "Event", "eventID parentEventID decimalLongitude decimalLatitude", encoding="UTF-8")
    parts += part("extension", "Occurrence", "scientificName", fieldsTerminatedBy=",", fieldsEnclosedBy="&quot;")
    files, rng = {"event.txt": "1\te\t\t5\t6\n", "occurrence.txt": '1,"Avis una"\n'}, random.Random(0)
    read(tmp_path, parts, files)
    whole, endings = (tmp_path / "download.zip").read_bytes(), Counter()
    for turn in range(600):
        try:
            if turn % 2:
                at = rng.randrange(len(parts))
                read(tmp_path, parts[:at] + rng.choice(["", "9", "-", "x", "\\", " "]) + parts[at + 1 :], files)
            else:
                at = rng.randrange(len(whole))
                (tmp_path / "bad.zip").write_bytes(whole[:at] + bytes([rng.randrange(256)]) + whole[at + 1 :])
                list(read_record_file(tmp_path / "bad.zip", Run()).rows)
            endings["read"] += 1
        except InputError:
            endings["refused"] += 1
    assert endings["read"] and endings["refused"]


def test_a_table_that_was_edited_is_not_read_by_its_old_description(tmp_path):
    core = part("core", "Occurrence", "decimalLongitude decimalLatitude", ignoreHeaderLines=1)
    with pytest.raises(InputError, match="choose that file itself"):
        read(tmp_path, core, {"occurrence.txt": "id\tdecimalLatitude\tdecimalLongitude\n1\t50\t10\n"})
    table = read_record_file(tmp_path / "inner/occurrence.txt", Run())
    assert dict(zip(table.header, next(iter(table.rows))[1]))["decimalLongitude"] == "10"
    rows, table = read(tmp_path, core, {"occurrence.txt": "id\tx\ty\n1\t10\t50\n2\tshifted\t10\t50\n"})
    assert (len(rows), table.damaged) == (1, [3])
