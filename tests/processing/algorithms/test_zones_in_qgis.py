"""Zones through Processing: the tool, comparing two plans, and projects of Marxan with Zones."""

import csv

import pytest
from layers import column, grid, make_layer, opened, real, refusal, run, select, styled_by

AMOUNTS = {"TARGET_KIND": 2, "TARGET": 4, "COST": "price"}
PROJECT = {
    "PUNAME": "id,land,fish\n1,10,0\n2,10,1\n3,10,1\n4,10,0\n",
    "SPECNAME": "id,target,name\n1,4,ray\n2,2,eel\n",
    "PUVSPRNAME": "species,pu,amount\n1,1,4\n2,4,4\n",
    "BOUNDNAME": "id1,id2,boundary\n1,1,50\n1,2,1\n2,3,1\n3,4,1\n",
    "ZONESNAME": "zoneid,zonename\n1,open\n2,partial\n3,full\n",
    "COSTSNAME": "costid,costname\n1,land\n2,fish\n",
    "ZONECOSTNAME": "zoneid,costid,multiplier\n2,1,0.2\n3,1,1\n3,2,5\n",
    "ZONECONTRIB2NAME": "zoneid,fraction\n2,0.5\n3,1\n",
}


def units():
    columns = {"sp_a": [4] + [0] * 9, "sp_b": [0] * 4 + [4] + [0] * 5, "price": [10] * 10, "id": list(range(1, 11))}
    return make_layer(grid(5, 2, 1000), columns, crs="EPSG:32631")


def zones(**more):
    return make_layer(None, zone=["strict", "it's eased"], cost=["", '"price" / 5'], counts=[1.0, 0.5], **more)


def project(folder, **changes):
    tables = {key: text for key, text in {**PROJECT, **changes}.items() if text}
    for key, text in tables.items():
        (folder / f"{key}.dat").write_text(text)
    (folder / "input.dat").write_text("".join(f"{key} {key}.dat\n" for key in tables))
    return {"FOLDER": str(folder), "ZONES": True, "RESERVE": "memory:", "SOLVER": 2}


def test_the_tool_writes_a_styled_plan_that_can_be_compared(tmp_path):
    job = {**AMOUNTS, "ZONE_TABLE": zones(allowed=["", '"id" <> 3']), "TABLE": "memory:"}
    first = select(units(), "selectzones", OUTPUT=str(tmp_path / "first.gpkg"), **job)
    assert (first["TOTAL_COST"], first["STATUS"], column(first["TABLE"], "cost")) == (30, "optimal", [20, 10])
    assert styled_by(first["OUTPUT"]) == "rsv_zone"
    layer = opened(first["OUTPUT"])
    assert [one.label() for one in layer.renderer().categories()] == ["strict", "it's eased"]
    second = select(units(), "selectzones", OUTPUT=str(tmp_path / "second.gpkg"), **{**job, "TARGET": 2})
    report = tmp_path / "both.html"
    both = run(
        "comparereserves",
        FIRST=first["OUTPUT"],
        SECOND=second["OUTPUT"],
        OUTPUT="memory:",
        BY_ZONE="memory:",
        REPORT=str(report),
    )
    rows = [one.attributes() for one in both["BY_ZONE"].getFeatures()]
    assert [row[4] for row in rows if row[1:4] == ["strict", "amount", "sp_a"]] == [4, 0]
    assert "Cost: strict" in report.read_text(encoding="utf-8")
    assert "ZONE_TABLE" in refusal(units(), "selectzones")
    assert "row 3, column allowed" in refusal(
        units(), "selectzones", **{**job, "ZONE_TABLE": zones(allowed=["", "id <"])}
    )


def test_the_sample_has_zones():
    made = run("sampledata", UNITS=40, SPECIES_COUNT=4, OUTPUT="memory:", ZONE_TABLE="memory:")
    found = select(made["OUTPUT"], "selectzones", COST="cost", ZONE_TABLE=made["ZONE_TABLE"], OUTPUT="memory:")
    assert set(column(found["OUTPUT"], "rsv_zone")) == {"Strict reserve", "Easement"}


@pytest.mark.parametrize(
    ("changes", "plan", "said"),
    [
        ({}, "full partial partial partial", "applies to these zones together: partial, full"),
        ({"ZONETARGETNAME": "zoneid,featureid,target\n3,2,1\n"}, "full partial partial full", "taken as amounts"),
        ({"ZONETARGETNAME": "z,f,t,type\n3,2,0.1,3\n"}, "full partial partial full", ""),
        (
            {"ZONETARGETNAME": "z,f,t,type\n2,1,1,0\n", "ZONETARGET2NAME": "z,t,type\n3,0.5,1\n"},
            "full partial partial full",
            "takes the place of",
        ),
        (
            {"PULOCKNAME": "puid,zoneid\n2,3\n", "PUZONENAME": "puid,zoneid\n2,1\n2,2\n3,3\n"},
            "full full full partial",
            "taken as a lock",
        ),
        (
            {"ZONECONTRIB2NAME": "", "ZONECONTRIBNAME": "zoneid,featureid,fraction\n2,1,1\n3,2,1\n"},
            "partial partial partial full",
            "",
        ),
        (
            {"ZONECONTRIB2NAME": "", "ZONECONTRIB3NAME": "zoneid,puid,featureid,fraction\n2,1,1,1\n3,4,2,1\n"},
            "partial partial partial full",
            "",
        ),
        ({"ZONECONTRIB2NAME": ""}, "open open open open", "every zone then counts in full"),
        ({"ZONECOSTNAME": ""}, "full full full full", "only the second zone pays"),
        (
            {"PUNAME": "id,status,land\n1,3,10\n2,0,10\n3,0,10\n4,0,10\n"},
            "full partial partial partial",
            "status of PUNAME.dat was not applied",
        ),
        (
            {"ZONECOSTNAME": "zoneid,costid,multiplier\n1,1,9\n2,1,2\n3,1,3\n", "SPECNAME": "id,target\n1,4\n2,0\n"},
            "full partial partial partial",
            "",
        ),
    ],
)
def test_the_readings_of_a_project(tmp_path, changes, plan, said):
    found = run("importmarxan", **project(tmp_path, **changes))
    assert " ".join(column(found["RESERVE"], "rsv_zone")) == plan and said in found["log"]


def test_border_weights_count_only_with_a_penalty_and_outer_edges_never(tmp_path):
    job = project(tmp_path, ZONEBOUNDCOSTNAME="zoneid1,zoneid2,cost\n3,2,100\n")
    assert run("importmarxan", **job)["TOTAL_COST"] == 16
    found = run("importmarxan", BOUNDARY_PENALTY=1, **job)
    assert found["TOTAL_COST"] == 50 and "The manual says 1" in found["log"]
    assert "(ZONES)" in run("importmarxan", **{**job, "ZONES": False})["log"].warnings[0]
    assert "more than one file" in refusal(None, "importmarxan", **project(tmp_path, ZONECONTRIBNAME="a,b,c\n2,1,1\n"))


def test_an_export_comes_back_as_the_same_problem_and_its_tables_serve_the_tool(tmp_path):
    layer, table = units(), zones(connects=["itself", "yes"], share=[0.5, 0.0], locked=["", '"id" = 7'])
    borders = make_layer(None, zone=["strict", "strict"], other=["none", "it's eased"], weight=["never", "2"])
    job = {**AMOUNTS, "TARGET": 3, "ZONE_TABLE": table, "BORDER_TABLE": borders, "BOUNDARY_PENALTY": 0.001}
    job.update(EXISTING='"id" = 2', LOCKED_IN='"id" = 8')
    cost = select(layer, "selectzones", OUTPUT="memory:", **job)["TOTAL_COST"]
    assert "very high weight" in select(layer, "exportmarxan", OUTPUT=str(tmp_path), **job)["log"]
    tables = dict.fromkeys(("ZONE_TABLE", "CONTRIBUTION_TABLE", "BORDER_TABLE"), "memory:")
    outputs = {"OUTPUT": "memory:", "TARGETS": "memory:", "RESERVE": "memory:", **tables}
    back = run("importmarxan", FOLDER=str(tmp_path), INPUT=layer, ZONES=True, **outputs)
    assert back["TOTAL_COST"] == pytest.approx(cost)
    job = {"SPECIES_PATTERN": "mx_*", "TARGET_TABLE": back["TARGETS"], **{name: back[name] for name in tables}}
    job.update(BOUNDARY_PENALTY=0.001, EXISTING="existing", LOCKED_IN="locked_in", OUTPUT="memory:")
    assert select(back["OUTPUT"], "selectzones", **job)["TOTAL_COST"] == pytest.approx(cost)


@pytest.mark.real_data
def test_rottnest_s_published_plan_gives_its_published_amounts():
    folder = real("marxan/rottnest_zones")
    job = {"FOLDER": folder, "ZONES": True, "SOLUTION": f"{folder}/published/output_best.csv", "COVERAGE": "memory:"}
    found = run("importmarxan", **job)
    with open(f"{folder}/published/output_mvbest.csv", newline="") as file:
        published = sorted(csv.DictReader(file), key=lambda row: int(row["Feature"]))
    assert found["LAND_COST"] == pytest.approx(1806.64) and column(found["COVERAGE"], "met").count(0) == 8
    for ours, theirs in (
        ("held", "Contributing Amount Held"),
        ("in_Partial", "Amount Held partial"),
        ("in_Reserved", "Amount Held reserved"),
    ):
        assert column(found["COVERAGE"], ours) == pytest.approx([float(row[theirs]) for row in published], abs=1e-5)
