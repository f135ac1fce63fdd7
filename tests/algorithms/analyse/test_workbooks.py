"""Tables that were put together from several sheets, blocks or exports."""

import pytest
from osgeo import ogr

from layers import by_statistic, csv_file, run, sample_of


def workbook(path, sheets):
    book = ogr.GetDriverByName("XLSX").CreateDataSource(str(path))
    for title, (header, *rows) in sheets.items():
        sheet = book.CreateLayer(title)
        for name, cell in zip(header, rows[0]):
            sheet.CreateField(ogr.FieldDefn(name, ogr.OFTString if isinstance(cell, str) else ogr.OFTReal))
        for row in rows:
            feature = ogr.Feature(sheet.GetLayerDefn())
            for name, cell in zip(header, row):
                feature[name] = cell
            sheet.CreateFeature(feature)
    return str(path)


def means(result, **wanted):
    rows = (row for row in result.rows() if row["statistic"] == "mean" and wanted.items() <= row.items())
    return {row["variable"]: pytest.approx(row["estimate"]) for row in rows}


def test_pasted_blocks_are_read_by_their_own_headers(tmp_path):
    sample = sample_of(8)
    first, second = sample["site_id"][:4], sample["site_id"][4:]
    rows = [*([site, 2, 15] for site in first), [], ["site_id", "temp", "depth"], *([site, 17, 4] for site in second)]
    found = run("estimate", INPUT=sample, TABLE=csv_file(tmp_path, "site_id,depth,temp", rows))
    assert means(found) == {"depth": 3, "temp": 16}


def test_a_sheet_for_each_crew(tmp_path):
    sample = sample_of(8)
    sheets = {
        "north": [["site_id", "depth", "temp"], *([site, 2, 15] for site in sample["site_id"][:4])],
        "south": [["site_id", "temp", "depth"], *([site, 17, 4] for site in sample["site_id"][4:])],
    }
    assert means(run("estimate", INPUT=sample, TABLE=workbook(tmp_path / "a.xlsx", sheets))) == {"depth": 3, "temp": 16}


def test_a_sheet_for_each_year(tmp_path):
    sample = sample_of(8)
    sheets = {
        str(year): [["site_id", "depth"], *([site, at + rise] for at, site in enumerate(sample["site_id"]))]
        for year, rise in ((2023, 2), (2021, 0))
    }
    found = run("change", INPUT=sample, TABLE=workbook(tmp_path / "a.xlsx", sheets))
    assert (means(found, measure="change"), means(found, measure="trend")) == ({"depth": 2}, {"depth": 1})


def test_an_exports_own_columns_are_left_out_and_named(tmp_path):
    sample = sample_of(8)
    rows = [
        [at + 1, "", site, *(["sampled", at] if at < 7 else ["not target", ""])]
        for at, site in enumerate(sample["site_id"])
    ]
    found = run("estimate", INPUT=sample, TABLE=csv_file(tmp_path, "ObjectID,Status,site_id,visit_status,y", rows))
    assert means(found) == {"y": 3}
    assert by_statistic(found)["total", None]["estimate"] == pytest.approx(21 * sample["weight"][0])
    assert "Statuses: visit_status" in found.info
    assert "ObjectID" in found.info.partition("Left out:")[2]


@pytest.mark.parametrize("titles", [("clean", "raw"), ("2021", "2022")])
def test_sheets_that_repeat_each_other_are_not_mixed(tmp_path, titles):
    sample = sample_of(8)
    sheets = {
        title: [["site_id", "y"], *([site, value] for site in sample["site_id"])]
        for title, value in zip(titles, (2, 6))
    }
    given = {"INPUT": sample, "TABLE": workbook(tmp_path / "a.xlsx", sheets), "SUBPLOTS": 1}
    found = run("estimate", **given)
    assert (means(found), "Only that one was read" in found.warnings) == ({"y": 2}, True)
    if titles[1].isdecimal():
        assert means(run("estimate", **given, OCCASION="2022")) == {"y": 6}


def test_analytes_are_still_added_up_on_request(tmp_path):
    sample = sample_of(8)
    rows = [(site, *each) for site in sample["site_id"] for each in (("NO3", 2), ("NH4", 3))]
    given = {"INPUT": sample, "TABLE": csv_file(tmp_path, "site_id,analyte,value", rows), "TABLE_FIELDS": ["value"]}
    assert means(run("estimate", **given, SUBPLOTS=2)) == {"value": 5}
    assert means(run("estimate", **given)) == {"NO3": 2, "NH4": 3}


def test_an_absent_species_is_no_absent_site(tmp_path):
    sample = sample_of(8)
    rows = [(site, *(("absent", 0) if at < 2 else ("sampled", 4))) for at, site in enumerate(sample["site_id"])]
    given = {"INPUT": sample, "TABLE": csv_file(tmp_path, "site_id,status,count", rows)}
    guessed, told = run("estimate", **given), run("estimate", **given, TABLE_STATUS_FIELD="status")
    assert (means(guessed), means(told)) == ({"count": 3}, {"count": 4})
    assert ("taken as sampled" in guessed.warnings, "Left out the values" in told.warnings) == (True, True)


def test_present_and_absent_are_no_statuses(tmp_path):
    sample = sample_of(8)
    rows = [(site, *(("absent", 0) if at < 2 else ("present", 4))) for at, site in enumerate(sample["site_id"])]
    assert means(run("estimate", INPUT=sample, TABLE=csv_file(tmp_path, "site_id,status,count", rows))) == {"count": 3}


@pytest.mark.parametrize("name", ["layer", "path", "audit"])
def test_a_crews_column_may_share_a_name_with_an_exports(tmp_path, name):
    sample = sample_of(8)
    table = csv_file(tmp_path, f"site_id,{name}", [(site, 3) for site in sample["site_id"]])
    assert means(run("estimate", INPUT=sample, TABLE=table)) == {name: 3}
