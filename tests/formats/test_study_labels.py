import pytest

from phonomark._formats.study.study_labels import FILE_NAME, read_study_labels, write_study_labels
from phonomark._model.errors import FileError
from phonomark._model.marking.vocabulary import StudyLabel

LABELS = (StudyLabel("sibilância", "span", "Heard on breathing out"), StudyLabel("knock"))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_labels_hold_for_subfolders_also_after_an_editor_saved_them(tmp_path, encoding):
    assert read_study_labels(tmp_path) == ()
    path = write_study_labels(tmp_path, LABELS)
    path.write_bytes(path.read_text("utf-8").replace("\n", "\r\n").encode(encoding))
    assert read_study_labels(tmp_path / "ward" / "2") == LABELS


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ('{"labels": [', "line 1"),
        ("[]", "Expected `object`"),
        ('{"labels": [{"name": "knock", "kind": "dot"}]}', "dot"),
        ('{"labels": [{"name": "Click"}]}', "built-in"),
        ('{"labels": [{"name": "knock"}, {"name": "Knock"}]}', "twice"),
    ],
)
def test_a_faulty_file_is_named_with_its_cause(tmp_path, content, cause):
    (tmp_path / FILE_NAME).write_text(content)
    with pytest.raises(FileError, match=f"{FILE_NAME}.*{cause}"):
        read_study_labels(tmp_path)
