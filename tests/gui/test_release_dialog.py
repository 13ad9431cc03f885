import csv

from PySide6.QtCore import Qt
from PySide6.QtTest import QTest

from phonomark._gui.dialogs.agreement import AgreementDialog
from phonomark._gui.dialogs.release import ReleaseDialog
from tests.studies import BEATS, rate, record


def test_a_lead_reads_the_agreement_and_releases_what_was_shown(start, tmp_path):
    study = tmp_path / "study"
    for seed, name in enumerate("ab"):
        rate(record(study / f"{name}.wav", seed), "Anna")
    rate(study / "b.wav", "Ben", BEATS[:4])
    (study / "index.csv").write_text("recording,born,person\na,2019-03-02,p\nb,2020-01-01,q")
    app = start(study, view="raters")
    app.button("Tables…")
    tables = app.dialog(AgreementDialog)
    app.wait(tables.save.isEnabled)
    app.choose(tables.group, "person")
    app.wait(tables.save.isEnabled)
    assert [(row[0], round(row[1].value)) for row in tables.tabs.currentWidget().scores.rows] == [("q", 67)]
    app.button("Close", tables)

    app.menu("release")
    dialog = app.dialog(ReleaseDialog)
    app.wait(lambda: "b.wav: its raters differ" in dialog.preview.text())
    app.type(dialog.title, "Hearts")
    app.type(dialog.licence.lineEdit(), "CC0-1.0")
    dialog.columns.setCurrentRow(0)
    QTest.keyClick(dialog.columns, Qt.Key.Key_Space)
    app.wait(lambda: "born looks like a date" in dialog.warnings.text())
    assert not dialog.publish.isEnabled()
    app.press(dialog.switches["leave_out"])
    app.wait(dialog.publish.isEnabled)
    app.press(dialog.publish)
    app.wait((metadata := tmp_path / "data set" / "metadata.csv").exists)
    assert [row["born"] for row in csv.DictReader(metadata.read_text().splitlines())] == ["2019-03-02"]
