"""One small module a dialog."""

from typing import TYPE_CHECKING

from phonomark_algorithms._core import lazy_names

if TYPE_CHECKING:
    from phonomark._gui.dialogs.details import DetailsDialog as DetailsDialog
    from phonomark._gui.dialogs.export_study import ExportStudyDialog as ExportStudyDialog
    from phonomark._gui.dialogs.manual import ManualDialog as ManualDialog
    from phonomark._gui.dialogs.plan import PlanDialog as PlanDialog
    from phonomark._gui.dialogs.record import RecordDialog as RecordDialog
    from phonomark._gui.dialogs.release import ReleaseDialog as ReleaseDialog
    from phonomark._gui.dialogs.self_test import SelfTestDialog as SelfTestDialog
    from phonomark._gui.dialogs.study_labels import StudyLabelsDialog as StudyLabelsDialog
    from phonomark._gui.dialogs.study_scores import StudyScoresDialog as StudyScoresDialog
else:
    # With their charts, templates and writers, these take longer to import than the window takes to open.
    __getattr__, __dir__ = lazy_names(
        __name__,
        {
            "DetailsDialog": "details",
            "ExportStudyDialog": "export_study",
            "ManualDialog": "manual",
            "PlanDialog": "plan",
            "RecordDialog": "record",
            "ReleaseDialog": "release",
            "SelfTestDialog": "self_test",
            "StudyLabelsDialog": "study_labels",
            "StudyScoresDialog": "study_scores",
        },
    )
