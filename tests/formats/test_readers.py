"""Files as people save them give the same table; and any bytes give a table or a clear error."""

import gzip
import random
import zipfile

import numpy as np
import pytest
from connected_reserves.plugin.core.errors import InputError
from connected_reserves.plugin.core.run import Run
from connected_reserves.plugin.formats import species_table
from connected_reserves.plugin.formats.ids import IdIndex
from connected_reserves.plugin.formats.marxan_read import read_marxan
from connected_reserves.plugin.formats.reader import read_file
from connected_reserves.plugin.formats.target_table import TARGET_HEADINGS, SpeciesMatcher, read_targets
from connected_reserves.plugin.formats.values import read_numbers

SPECIES = ["sp_Grünspecht", "sp_owl", "sp_vole"]
TARGETS = {"sp_Grünspecht": ("amount", 1.5), "sp_owl": ("percent", 17), "sp_vole": ("amount", 1200)}
PLAIN = "species,target\nsp_Grünspecht,1.5\nsp_owl,17%\nsp_vole,1200\n"
LONG = "pu_id,species,amount\n1,owl,2.5\n2,owl,1\n2,vole,4\n"
MARXAN = {
    "input.dat": "INPUTDIR C:\\old computer\\Input\nPUNAME PU.dat\nSPECNAME spec.dat\n"
    "PUVSPRNAME puvspr.dat\nBOUNDNAME bound.dat\nBLM 1\nNUMREPS 10\n",
    "input/pu.dat": "Status;ID;Cost\n1;10;1,5\n2;20;2\n3;30;0\n",
    "input/spec.dat": "id\tprop\ttarget\ttargetocc\tname\tsepnum\n7\t0.5\t99\t0\towl\t0\n8\t0\t3\t2\tvole\t2\n",
    "input/puvspr.dat": "a,b,c\n7,10,4\n7,30,6\n8,10,2\n8,20,5\n9,20,1\n",
    "input/bound.dat": "10 20 4\n20 10 9\n20 30 4\n10 10 12\n",
}


def targets(path, data, species=SPECIES):
    path.write_bytes(data)
    return read_targets(read_file(path, TARGET_HEADINGS, Run(), expected=species), "amount", species, [], Run())


def amounts(path, data, run=None):
    path.write_bytes(data)
    run, chosen = run or Run(), species_table.ChosenColumns()
    table = read_file(path, species_table.HEADINGS, run)
    names, found = species_table.read_amounts(
        table, IdIndex([1, 2], "units"), 2, species_table.unit_column(table, chosen), chosen, run
    )
    return dict(zip(names, found.toarray().tolist()))


def marxan(folder, run=None, **changed):
    (folder / "input").mkdir(exist_ok=True)
    for name, text in MARXAN.items():
        (folder / name).write_bytes(changed.get(name, text.encode()))
    return read_marxan(folder, run or Run())


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
@pytest.mark.parametrize(
    "text",
    [
        PLAIN,
        PLAIN.replace("\n", "\r\n").replace(",", "\t"),
        PLAIN.replace("\n", "\r"),
        "sep=;\nSPECIES;Target\nSP_GRÜNSPECHT;1,5\n owl ;17 %\nsp_vole;1.200\n",
        'Targets, as agreed in 2024\n\n,,\n"Target" , Species,\n"1,5",sp_Grünspecht,\n\n17%,sp_owl,\n1 '
        "200,sp_vole,\n,,\n",
        "Species\n;name;goal;note\n;sp_Grünspecht;1.5;rare, shy\n;sp_owl;17%\n;sp_vole;1.2e3;\n",
        PLAIN.split("\n", 1)[1],
    ],
)
def test_target_tables_as_saved(tmp_path, text, encoding):
    assert targets(tmp_path / "t.csv", text.encode(encoding)) == TARGETS


def test_a_code_page_is_known_by_the_names_it_gives(tmp_path):
    assert targets(tmp_path / "t.csv", "species;target\nсова;2\n".encode("cp1251"), ["сова"]) == {"сова": ("amount", 2)}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('species,target\nsp_owl,"1,200"\n', "decimals or thousands"),
        ("species,target\nsp_vole,1\nsp_owl,1,5\n", "row 3: there are more cells than columns"),
        ('species,target\n"sp_owl,1\nsp_vole,2\n', "quotation mark"),
        ("species,target\nsp_owl,1\nSP_OWL,2\n", "listed twice"),
        ("species,target,target\nsp_owl,1,2\n", "two columns called 'target'"),
        ("species,target\nsp_owls,1\n", "Did you mean 'sp_owl'"),
        ("species,prop\nsp_owl,0.17\n", "no column for target"),
        ("species,weight\nsp_owl,3\n", "no column for target"),
        ("\n\n", "is empty"),
    ],
)
def test_ambiguous_tables_name_the_cause(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        targets(tmp_path / "t.csv", text.encode())


def test_names_cut_by_a_shapefile():
    matcher = SpeciesMatcher(["sp_pinus_t", "sp_quercus", "sp_querc_1", "sp_owl", "sp_Rattus"])
    assert matcher.candidates("sp_pinus_taeda") == matcher.candidates("Pinus taeda") == ["sp_pinus_t"]
    assert matcher.candidates("sp_quercus_alba") == ["sp_quercus", "sp_querc_1"]
    assert matcher.candidates("sp_owlet") == matcher.candidates("Rattus norvegicus") == []


def xlsx(path):
    def text(cell, value):
        return f'<c r="{cell}" t="inlineStr"><is><t>{value}</t></is></c>'

    rows = [text("A1", "Agreed targets"), "", text("A3", "Species") + text("B3", "Target")]
    for row, (name, style, value) in enumerate(zip(SPECIES, (0, 1, 0), (1.5, 0.17, 1200)), 4):
        rows.append(f'{text(f"A{row}", name)}<c r="B{row}" s="{style}"><v>{value}</v></c>')
    sheet = "".join(f'<row r="{number}">{cells}</row>' for number, cells in enumerate(rows, 1) if cells)
    with zipfile.ZipFile(path, "w") as book:
        book.writestr(
            "[Content_Types].xml",
            "<Types><Override "
            'ContentType="application/vnd.openxmlformats-officedocument.spreadsheetml.worksheet+xml"/></Types>',
        )
        book.writestr(
            "xl/workbook.xml",
            '<workbook xmlns:r="r"><sheets><sheet name="One" sheetId="1" r:id="a"/></sheets></workbook>',
        )
        book.writestr(
            "xl/_rels/workbook.xml.rels",
            '<Relationships><Relationship Id="a" Type="relationships/worksheet" '
            'Target="worksheets/sheet1.xml"/></Relationships>',
        )
        book.writestr(
            "xl/styles.xml", '<styleSheet><cellXfs><xf numFmtId="0"/><xf numFmtId="9"/></cellXfs></styleSheet>'
        )
        book.writestr("xl/worksheets/sheet1.xml", f"<worksheet><sheetData>{sheet}</sheetData></worksheet>")
    return path.read_bytes()


def ods(path):
    def cell(kind, value):
        number = "" if kind == "string" else f' office:value="{value}"'
        return f'<table:table-cell office:value-type="{kind}"{number}><text:p>{value}</text:p></table:table-cell>'

    rows = [cell("string", "species") + cell("string", "target")]
    rows += [
        cell("string", n) + cell(k, v) for n, k, v in zip(SPECIES, ("float", "percentage", "float"), (1.5, 0.17, 1200))
    ]
    table = "".join(f"<table:table-row>{row}</table:table-row>" for row in rows)
    with zipfile.ZipFile(path, "w") as book:
        book.writestr(
            "content.xml",
            '<office:document-content xmlns:office="o" xmlns:table="t" xmlns:text="x"><office:body><office:spreadsheet>'
            f'<table:table table:name="One">{table}</table:table>'
            "</office:spreadsheet></office:body></office:document-content>",
        )
    return path.read_bytes()


@pytest.mark.parametrize("book", [xlsx, ods])
def test_spreadsheets_keep_their_percent_signs(tmp_path, book):
    pytest.importorskip("osgeo", reason="GDAL comes with QGIS, and reads the spreadsheets")
    path = tmp_path / f"t.{book.__name__}"
    assert targets(path, book(path)) == TARGETS


def test_a_spreadsheet_is_read_before_gdal_has_registered_its_driver(tmp_path):
    gdal = pytest.importorskip("osgeo.gdal", reason="GDAL comes with QGIS, and reads the spreadsheets")
    gdal.AllRegister()
    gdal.GetDriverByName("XLSX").Deregister()
    path = tmp_path / "t.xlsx"
    assert targets(path, xlsx(path)) == TARGETS


def test_long_table_counts_unknown_ids_and_repeats(tmp_path):
    run = Run()
    found = amounts(tmp_path / "t.csv.gz", gzip.compress(f"{LONG}002,Owl,1\n1.0,vole,\n9,owl,5\n".encode()), run)
    assert found == {"owl": [2.5, 2], "vole": [0, 4]}
    said = " ".join(run.warnings)
    assert "1 row was left out, because 1 id matches no planning unit: 9" in said
    assert "1 row repeats" in said and "row 5" in said and "Owl = owl" in said


def test_marxan_rules(tmp_path):
    run = Run()
    project = marxan(tmp_path, run)
    assert (project.ids, project.cost.tolist()) == (["10", "20", "30"], [1.5, 2, 0])
    assert (project.locked_in.tolist(), project.locked_out.tolist()) == ([False, True, False], [False, False, True])
    assert dict(zip(project.species, project.targets)) == {"owl": 5, "vole": 3, "vole_occurrences": 2}
    assert project.amounts.toarray().tolist() == [[4, 0, 6], [2, 5, 0], [1, 1, 0]]
    assert (project.outline.lengths.tolist(), project.outline.perimeters.tolist()) == ([4, 4], [16, 8, 4])
    said = " ".join(run.warnings)
    assert "NUMREPS" in said and "not applied here: sepnum" in said and "matches no species in spec.dat: 9" in said


def test_marxan_scenarios_are_chosen_and_never_guessed_among(tmp_path):
    marxan(tmp_path)
    (tmp_path / "input.dat").rename(tmp_path / "input_low.dat")
    run = Run()
    assert read_marxan(tmp_path, run).setting("BLM") == 1 and "input_low.dat was taken" in run.warnings[0]
    (tmp_path / "Input_high.dat").write_text(MARXAN["input.dat"].replace("BLM 1", "BLM 7"))
    for name in ("", "input_hihg.dat"):
        with pytest.raises(InputError, match=r"Input_high\.dat, input_low\.dat"):
            read_marxan(tmp_path, Run(), name)
    assert read_marxan(tmp_path, Run(), "input_high.dat").setting("BLM") == 7


def test_pairs_of_many_units_stay_apart_where_int_has_32_bits(tmp_path, monkeypatch):
    """As on Windows with numpy 1. The two borders' keys differ by exactly 2 ** 32."""
    find, count = IdIndex.find, 2**17
    monkeypatch.setattr(IdIndex, "find", lambda *given: find(*given).astype(np.int32))
    files = {
        "input/pu.dat": "id\n" + "\n".join(map(str, range(count))),
        "input/bound.dat": f"id1,id2,boundary\n0,{count - 1},1\n{2**15},{count - 1},1\n",
    }
    assert len(marxan(tmp_path, **{name: text.encode() for name, text in files.items()}).outline.pairs) == 2


def test_marxan_columns_go_by_position_with_a_warning(tmp_path):
    run = Run()
    project = marxan(tmp_path, run, **{"input/puvspr.dat": b"pu,species,amount\n7,20.0,4\n"})
    assert project.amounts[0].toarray().tolist() == [[0, 4, 0]] and "header says otherwise" in " ".join(run.warnings)


def test_a_column_called_percent_holds_percentages(tmp_path):
    assert targets(tmp_path / "t.csv", b"species,Percent\nsp_owl,50\n") == {"sp_owl": ("percent", 50)}


def test_a_missing_target_is_not_a_target_of_zero(tmp_path):
    assert targets(tmp_path / "t.csv", b"species,target\nsp_owl,NA\nsp_vole,0\n") == {"sp_vole": ("amount", 0)}


def test_numbers_follow_their_column():
    def read(*cells):
        return read_numbers(cells, str, 0.0).tolist()

    assert read("1,234", "2,5") == [1.234, 2.5]
    assert read("1,234", "2.5", "1,000,000") == [1234, 2.5, 1e6]
    assert read("1.234", "0,125", "1'000") == [1234, 0.125, 1000]
    assert read("1.234", " ", None, True, "NA") == [1.234, 0, 0, 1, 0]


def mangled(data, rng):
    data = bytearray(data)
    for _ in range(rng.choice([1, 1, 2, 8])):
        at = rng.randrange(len(data) + 1)
        junk = rng.choice(
            [b"", b'"', b",", b";", b"\n", b"\r", b"\0", b"\xff\xfe", b"-", b"%", b"1e999", b"nan", rng.randbytes(4)]
        )
        data[at : at + rng.choice([0, 1, 5, 500])] = junk
    return bytes(data) if rng.random() < 0.95 else rng.randbytes(rng.randrange(60))


@pytest.mark.parametrize("reader", ["targets", "long", "gzip", "xlsx", "ods", "marxan"])
def test_any_bytes_give_a_result_or_a_clear_error(tmp_path, reader):
    rng, path, outcomes = random.Random(reader), tmp_path / "table", set()
    sample = {"targets": PLAIN.encode(), "long": LONG.encode(), "gzip": gzip.compress(LONG.encode(), mtime=0)}.get(
        reader
    )
    for _ in range(400):
        try:
            if reader == "marxan":
                name = rng.choice(list(MARXAN))
                values = marxan(tmp_path, **{name: mangled(MARXAN[name].encode(), rng)}).targets
            elif reader in ("long", "gzip"):
                values = list(amounts(path, mangled(sample, rng)).values())
            else:
                values = [value for _, value in targets(path, mangled(sample or globals()[reader](path), rng)).values()]
            assert np.isfinite(values).all()
            outcomes.add("result")
        except InputError as error:
            outcomes.add("error" if len(str(error)) > 12 else "unclear error")
    assert outcomes == {"result", "error"}


@pytest.mark.parametrize(("own", "target"), [("3,-1", 3), ("-1,0", 9), ("-1,-1", 9), ("3,0.2", 2)])
def test_a_block_s_prop_serves_only_a_species_with_no_target(tmp_path, own, target):
    files = {**MARXAN, "input/spec.dat": f"id,type,target,prop\n7,4,{own}\n", "input/b.dat": "type,prop\n4,0.9\n"}
    files["input.dat"] += "BLOCKDEFNAME b.dat\n"
    (tmp_path / "input").mkdir()
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    assert read_marxan(tmp_path, Run()).targets.tolist() == [pytest.approx(target)]


def test_marxan_s_table_of_species_as_a_table_of_targets(tmp_path):
    found = targets(tmp_path / "spec.csv", b"id,name,prop,target\n1,owl,0.17,5\n2,vole,0,12\n")
    assert found == {"sp_owl": ("percent", 17), "sp_vole": ("amount", 12)}
    with pytest.raises(InputError, match="prop is a share"):
        targets(tmp_path / "spec.csv", b"name,prop,target\nowl,17,5\n")
